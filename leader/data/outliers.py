"""Which values are outliers: so far from the rest that no noise explains them."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from .agreement import GROSS, SOLVER_ERROR, complete, conditions, measured, whole
from .observation import Observation

_USUAL = 0.85  # the quantile that is the usual distance; the median would cut a skewed population's tail
_FAR = 12.0  # times the usual distance: beyond the tail of any noise that is worth averaging
_FEW = 4  # with this many values the usual distance is so unsure that the limit is doubled
_MAJORITY = 3  # the fewest values among which one can be outvoted


def outliers(distances: Vector, floor: float = 0.0) -> Mask:
    """Which of some distances or residuals are far beyond the usual one, and beyond `floor` too."""
    if len(distances) < _MAJORITY:
        return np.zeros(len(distances), dtype=bool)
    sizes = np.abs(distances)
    return np.asarray(sizes > max(_FAR * (1 + _FEW / len(sizes)) * _usual(sizes), floor))


def inliers(values: Matrix) -> Mask:
    """Which rows, among repeats of one price, are not outliers. NaN stands for a value that wasn't seen."""
    values = values[:, ~np.isnan(values).all(axis=0)]
    if len(values) < _MAJORITY:
        return np.ones(len(values), dtype=bool)
    unseen = np.isnan(values)
    middle = np.nanmedian(values, axis=0) if unseen.any() else np.median(values, axis=0)
    values = np.where(unseen, middle, values)
    common = _common_row(values)
    middle = middle if common is None else common
    distances, size = np.linalg.norm(values - middle, axis=1), float(np.linalg.norm(middle))
    # Counts are often equal by chance, and then differ by a unit or two.
    floor = _FAR if whole(values[~unseen]) else 0.0
    if common is None:
        # Two of three are often close by chance, so there the third must be far for its size too.
        return ~outliers(distances, max(floor, GROSS * size * (len(values) == _MAJORITY)))
    # Half of the answers are equal. Another is a rare kind of buyer if it recurs, or if most buy nothing.
    _, kind, counts = np.unique(values, axis=0, return_inverse=True, return_counts=True)
    return np.asarray((distances <= max(floor, GROSS * size)) | (counts[kind.ravel()] > 1) | (size == 0))


def may_have_outliers(values: Matrix) -> bool:
    """A quick test that is false only where `inliers` would keep every row. No value may be NaN."""
    if len(values) < _MAJORITY:
        return False
    middle = (len(values) - 1) // 2
    squares = np.sort(((values - np.sort(values, axis=0)[middle]) ** 2).sum(axis=1))
    return bool(squares[-1] > _FAR**2 * squares[middle])


def inlier_rounds(repeats: Sequence[Observation]) -> list[Observation]:
    """The repeats of one price whose action and payoff are inliers, or whose conditions may explain them."""
    if len(repeats) < _MAJORITY:
        return list(repeats)
    payoffs = np.array([[seen.payoff if complete(seen) else np.nan] for seen in repeats])
    keep = inliers(measured_actions(repeats)) & inliers(payoffs)
    if keep.all():
        return list(repeats)
    usual = {conditions(seen) for seen, kept in zip(repeats, keep, strict=True) if kept}
    return [seen for seen, kept in zip(repeats, keep, strict=True) if kept or conditions(seen) not in usual]


def measured_actions(rounds: Sequence[Observation]) -> Matrix:
    """A row for each round, with NaN where an entry is missing or sold out."""
    return np.array(
        [seen.action if complete(seen) else np.where(measured(seen), seen.action, np.nan) for seen in rounds]
    )


def mean_of_known(rows: Sequence[Vector] | Matrix) -> Vector:
    """By column, without its NaNs. It is NaN where all are."""
    known = np.isfinite(rows).sum(axis=0)
    return np.asarray(np.nansum(rows, axis=0) / np.where(known > 0, known, np.nan))


def _common_row(values: Matrix) -> Vector | None:
    """A row that half of them agree with. Sorted in any direction, such rows reach the middle."""
    order = np.argsort(marks(values))
    for row in values[order[[(len(values) - 1) // 2, len(values) // 2]]]:
        same = np.linalg.norm(values - row, axis=1) <= SOLVER_ERROR * np.linalg.norm(row)
        if 2 * same.sum() >= len(values):
            return np.asarray(row)
    return None


def marks(values: Matrix) -> Vector:
    """A number for each row. Unequal weights give rows that differ different ones."""
    return np.asarray(values @ np.sqrt(np.arange(2, values.shape[1] + 2)))


def _usual(distances: Vector) -> float:
    return float(np.quantile(distances, _USUAL, method="lower"))
