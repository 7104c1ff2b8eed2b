"""Linear rules on prices and on sales. SciPy loads only where a game has some."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector

from ...words import number, some

Sparse: TypeAlias = Any  # a scipy.sparse.csr_array

TOLERANCE = 1e-11  # the share of a rule's terms by which rounding error may break it
SALES_TOLERANCE = 1e-3  # the share by which sales may pass a limit and still count as keeping it
_AT_LIMIT = 1e-9


def sparse(*args: Any, **options: Any) -> Sparse:
    from scipy.sparse import csr_array

    return csr_array(*args, **options)


@dataclass(frozen=True, eq=False)
class Rules:
    """lower ≤ weights @ price ≤ upper, row by row. Rows that share a name are one rule to the user."""

    names: tuple[str, ...]
    weights: Sparse
    lower: Vector
    upper: Vector

    def __len__(self) -> int:
        return len(self.names)

    def values(self, price: Vector) -> Vector:
        values: Vector = (self.weights @ price.T).T
        return values

    def sizes(self, price: Vector) -> Vector:
        """The sum of the sizes of each row's terms, against which its errors are measured."""
        sizes: Vector = (self._magnitudes @ np.abs(price).T).T
        return sizes

    def excess(self, price: Vector) -> Vector:
        """By how much each row is broken; negative where it has slack."""
        values = self.values(price)
        return np.maximum(values - self.upper, self.lower - values)

    def broken(self, price: Vector) -> Mask:
        return self.excess(price) > TOLERANCE * self.sizes(price)

    def at_limit(self, price: Vector) -> Mask:
        return self.excess(price) >= -_AT_LIMIT * self.sizes(price)

    def select(self, keep: Mask) -> "Rules | None":
        rows = np.flatnonzero(keep)
        names = tuple(self.names[i] for i in rows)
        return Rules(names, self.weights[rows], self.lower[rows], self.upper[rows]) if names else None

    def widened(self, below: Vector, above: Vector) -> "Rules":
        return replace(self, lower=self.lower - below, upper=self.upper + above)

    def tied(self, price: Vector, lower: Vector, upper: Vector) -> Vector:
        """`price`, in which two prices that a rule holds together are equal to the last digit."""
        first, second = self._pairs
        gap = np.abs(price[first] - price[second])
        close = gap <= 2 * TOLERANCE * np.abs(price[first])
        if not gap[close].any():
            return price
        from scipy.sparse.csgraph import connected_components

        links = sparse((np.ones(close.sum()), (first[close], second[close])), shape=(len(price),) * 2)
        count, group = connected_components(links, directed=False)
        shared, floor = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(shared, group, price)
        np.maximum.at(floor, group, lower)
        tied: Vector = np.minimum(np.maximum(shared, floor)[group], upper)
        return tied

    @cached_property
    def _magnitudes(self) -> Sparse:
        return abs(self.weights)

    @cached_property
    def _pairs(self) -> tuple[Indices, Indices]:
        """The goods of the rows that compare one price with one other."""
        starts = self.weights.indptr
        compares = (np.diff(starts) == 2) & (self.weights.sum(axis=1) == 0)
        rows = starts[:-1][compares & ((self.lower == 0) | (self.upper == 0))]
        return self.weights.indices[rows], self.weights.indices[rows + 1]


def join(*parts: Rules | None) -> Rules | None:
    """The rows of all parts, in order."""
    given = [part for part in parts if part is not None]
    if len(given) < 2:
        return given[0] if given else None
    from scipy.sparse import vstack

    return Rules(
        tuple(name for part in given for name in part.names),
        sparse(vstack([sparse(part.weights) for part in given])),
        np.concatenate([part.lower for part in given]),
        np.concatenate([part.upper for part in given]),
    )


@dataclass(frozen=True, eq=False)
class SalesRules:
    """lower ≤ units @ sales + money @ (price · sales) ≤ upper, in expectation. The follower knows of none."""

    names: tuple[str, ...]
    units: Sparse
    money: Sparse
    lower: Vector
    upper: Vector

    def __len__(self) -> int:
        return len(self.names)

    def values(self, price: Vector, sales: Vector) -> Vector:
        values: Vector = self.units @ sales + self.money @ (price * sales)
        return values

    def directions(self, price: Vector) -> Matrix:
        """What one more sale of each good adds to each rule."""
        directions: Matrix = self.units.toarray() + self.money.toarray() * price
        return directions

    def linearised(self, price: Vector, sales: Vector, slopes: Matrix | Sparse) -> Rules:
        """The rules on prices near `price`, where `slopes` is `directions` @ ∂sales/∂price."""
        weights = sparse(sparse(slopes) + self.money.multiply(sales))
        offset = weights @ price - self.values(price, sales)
        return Rules(self.names, weights, self.lower + offset, self.upper + offset)

    def violation(self, price: Vector, sales: Vector) -> Vector:
        """How far each rule is broken, in its own units. A merit function fines this."""
        values = self.values(price, sales)
        return np.asarray(np.abs(values - np.clip(values, self.lower, self.upper)))

    def excess(self, price: Vector, sales: Vector) -> Vector:
        """The share of its limit by which each rule is broken, or of its terms where the limit is 0."""
        values = self.values(price, sales)
        limit = np.clip(values, self.lower, self.upper)
        terms = abs(self.units) @ np.abs(sales) + abs(self.money) @ np.abs(price * sales)
        size = np.where(limit != 0, np.abs(limit), terms)
        return np.abs(values - limit) / np.where(size > 0, size, 1.0)

    def broken(self, price: Vector, sales: Vector) -> list[str]:
        """Each rule that is broken, with its value."""
        values, rows = self.values(price, sales), np.flatnonzero(self.excess(price, sales) > SALES_TOLERANCE)
        return [f"{self.names[i]} at {number(values[i], 4)}" for i in rows]

    def unmet(self, price: Vector, sales: Vector) -> str | None:
        """Why a run that can come no nearer ends as unreachable. None where every rule holds."""
        missed = some(self.broken(price, sales), 3)
        return f"no allowed price keeps every rule on sales; the nearest misses {missed}" if missed else None
