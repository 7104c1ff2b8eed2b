"""The regression's terms. Each has a name, its own columns, and what is believed of them before any evidence.

A term has two variances: of the mean that all products share, and of a product about that mean. Both start
from the term's own values, and then follow the evidence by MacKay's update. So an effect that the data don't
show costs little precision, and one that they do show is not held back.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .regression import Effects

TAILS = 4.0  # Student's degrees of freedom: a holiday is one large shock, and an odd good one odd slope


@dataclass(frozen=True, eq=False)
class Term:
    """Standard deviations are in log sales for a unit of the column."""

    name: str
    columns: Matrix  # (period, price, column), or (period, column) where all prices have the same
    shared: Vector | float
    own: Matrix | float  # it may differ by (product, column), and so may `mean`
    mean: Matrix | float = 0.0
    learned: bool = True  # whether the shared variance follows the evidence
    widens: bool = True  # whether the evidence may raise the own variance, or only lower it


class Terms:
    """Side by side, as the regression takes them. Only this class knows their order."""

    def __init__(self, terms: Iterable[Term], products: int) -> None:
        ordered = sorted(terms, key=lambda term: -term.columns.ndim)
        widths = [term.columns.shape[-1] for term in ordered]
        ends = np.cumsum(widths).tolist()
        self.at = {
            t.name: slice(end - width, end) for t, width, end in zip(ordered, widths, ends, strict=True)
        }
        self.columns = {term.name: term.columns for term in ordered}
        self.features = [x for t in ordered if t.columns.ndim == 3 for x in t.columns.transpose(2, 0, 1)]
        self.calendar = np.hstack([t.columns for t in ordered if t.columns.ndim == 2])
        self._terms = {term.name: term for term in ordered}
        self.mean, self._own = np.empty((2, products, ends[-1]))
        self._shared = np.empty(ends[-1])
        for term in ordered:
            at = self.at[term.name]
            self.mean[:, at], self._shared[at], self._own[:, at] = term.mean, term.shared**2, term.own**2

    def split(self, values: Matrix) -> dict[str, Matrix]:
        """An array with a last axis of columns, term by term."""
        return {name: values[..., at] for name, at in self.at.items()}

    def variances(self, scales: dict[str, tuple[float, float]]) -> tuple[Vector, Matrix]:
        """Shared and own, as multiples of those that the terms state."""
        shared, own = self._shared.copy(), self._own.copy()
        for name, at in self.at.items():
            by_shared, by_own = scales.get(name, (1, 1))
            shared[at] *= by_shared
            own[:, at] *= by_own
        return shared, own

    def scales(self, shared: Effects, own: Effects) -> dict[str, tuple[float, float]]:
        """The multiples that the estimated effects ask for."""
        together = shared.value**2 / self._shared, shared.determined
        apart = (own.value**2 / self._own).sum(axis=0), own.determined.sum(axis=0)
        scales = {}
        for name, at in self.at.items():
            by_shared, by_own = (
                float(learned_variance(1, a[at].sum(), b[at].sum())) for a, b in (together, apart)
            )
            # One small estimate is no reason to be surer of a shared mean, but many small waves of drift are.
            by_shared = max(by_shared, at.stop - at.start == 1) if self._terms[name].learned else 1.0
            scales[name] = by_shared, by_own if self._terms[name].widens else min(by_own, 1)
        return scales


def learned_variance(first: Vector | float, squares: Vector, determined: Vector) -> Vector:
    """MacKay's update: the squares of effects over the number that the data determine, `first` being one."""
    return np.asarray((squares + first) / (np.maximum(determined, 0) + 1))
