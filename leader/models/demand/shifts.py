"""Sudden and lasting changes of demand that neither prices nor the context explain.

The periods between two shifts are an era. Each earlier era has levels of its own, so no sales are compared
across a shift. It has slopes of its own too, which may differ from today's the more, the larger the shift
was. So a small shift, or one that is none, costs little of what was learned.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from watchlearn.arrays import Matrix, Vector

from .curve import Curve
from .terms import Term

LEVEL, SLOPE, RIVALS = "level before a shift", "slope before a shift", "rivals before a shift"
_WINDOW = 3  # periods on each side, which must all lie apart: one or two odd weeks are no shift
_SURE = 5.0  # standard deviations of that difference
_SMALLEST = 0.15  # in log sales; drift takes up a smaller one
_PRICED = 0.12  # the standard deviation of what a change of prices did, as a share of the fitted effect
_MOST = 4


def find(level: Matrix, variance: Matrix, priced: Matrix, weights: Vector) -> list[int]:
    """The first period of each later era.

    The tables are (period, product): log sales apart from prices and context, the least variance of those,
    and the part of log sales that was laid to prices, which may be off.
    """
    if len(level) < 2 * _WINDOW:
        return []
    mean = weights / weights.sum()
    level, priced = (np.column_stack([table, table @ mean]) for table in (level, priced))
    before, after = _sides(level)
    apart = np.maximum(after.min(axis=-1) - before.max(axis=-1), before.min(axis=-1) - after.max(axis=-1))
    if 2 * apart.max() < _SMALLEST:
        return []
    variance = np.column_stack([variance, variance @ mean**2])
    # For normal noise, the median square of a change is 0.91 of the variance.
    variance = np.maximum(variance, np.median(np.diff(level, axis=0) ** 2, axis=0) / 0.91)
    variance *= 1 + (2 * _WINDOW / len(level)) ** 2  # a few periods may be quiet by chance
    step = np.minimum(
        np.abs(np.median(after, axis=-1) - np.median(before, axis=-1)), 2 * np.maximum(apart, 0)
    )
    unsure = sum(side.mean(axis=-1) for side in _sides(variance)) * 1.35 / _WINDOW
    unsure = unsure + (np.subtract(*(side.mean(axis=-1) for side in _sides(priced))) * _PRICED) ** 2
    score = np.minimum(step**2 / unsure / _SURE**2, step**2 / _SMALLEST**2)
    score = np.maximum(score[:, :-1] @ mean, score[:, -1])
    # Medians are alike a period early or late, so the shift is placed where the means differ most.
    sharp = ((after - before).mean(axis=-1) ** 2)[:, :-1] @ mean * (score > 1)
    found: list[int] = []
    while sharp.any() and len(found) < _MOST:
        at = int(sharp.argmax())
        sharp[max(at - _WINDOW + 1, 0) : at + _WINDOW] = 0
        found.append(at + _WINDOW)
    return sorted(found)


def terms(
    shifts: list[int], level: Matrix, weights: Vector, curve: Curve, columns: dict[str, Matrix]
) -> Iterator[Term]:
    """`level` and `weights` are as `find` took them, and `columns` are the curve's."""
    eras = np.eye(len(shifts) + 1)[np.searchsorted(shifts, np.arange(len(level)), "right"), :-1]
    apart = eras.T @ level / eras.sum(axis=0)[:, None] - level[shifts[-1] :].mean(axis=0)
    change = curve.steepness.mean() * (np.sqrt(np.average(apart**2, axis=1, weights=weights)) + 1e-3)
    yield Term(LEVEL, eras, 1.0, 0.4, learned=False)
    yield Term(SLOPE, columns["own"] * eras[:, None], change, change / 2, learned=False)
    yield Term(RIVALS, columns["rivals"] * eras[:, None], change / 2, change / 4, learned=False)


def _sides(table: Matrix) -> tuple[Matrix, Matrix]:
    windows = sliding_window_view(table, _WINDOW, axis=0)
    return windows[:-_WINDOW], windows[_WINDOW:]
