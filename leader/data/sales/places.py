"""The round and the good of each row of a table."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector

_DECIMALS = 10  # of a mean: enough for any price, and too few for the error of a sum


@dataclass(frozen=True, eq=False)
class Places:
    """Where in the grid each row of a table belongs."""

    rounds: Indices
    goods: Indices
    shape: tuple[int, int]
    days: Indices | None = None

    @property
    def entries(self) -> Indices:
        return self.rounds * self.shape[1] + self.goods

    @property
    def moments(self) -> Indices:
        """Each row's day, or its round where the rows have no dates."""
        return self.rounds if self.days is None else self.days

    def take(self, rows: Indices) -> "Places":
        days = None if self.days is None else self.days[rows]
        return Places(self.rounds[rows], self.goods[rows], self.shape, days)

    def total(self, values: Vector | Mask) -> Matrix:
        sums = np.bincount(self.entries, values, self.shape[0] * self.shape[1])
        return sums.astype(float).reshape(self.shape)

    def mean(self, values: Vector, weights: Vector | None = None) -> Matrix:
        """Of the values that are given, and NaN where none is. An entry's only value stays exact."""
        given = ~np.isnan(values)
        weights = given * (1.0 if weights is None else weights)
        with np.errstate(invalid="ignore"):
            means = np.round(self.total(np.nan_to_num(values) * weights) / self.total(weights), _DECIMALS)
        return np.where(self.total(given) == 1, self.total(np.nan_to_num(values)), means)
