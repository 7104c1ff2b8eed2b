"""Whether two answers agree, and whether answers are rounded."""

import math
from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from .observation import Observation

# A discrepancy, or the noise as a share of the answer, is put in one of four classes by these three.
SOLVER_ERROR = 1e-5  # what a solver's warm start may change: answers this close are the same
SLIGHT = 2e-3  # what a simulator that stops early may change: averaging it away isn't worth the rounds
GROSS = 0.3  # a slipped decimal point changes an answer by more, and a follower's lapse by less

_SINGLE_DIGITS = 7  # significant digits of single precision, and of most printed numbers
_SCALING_ERROR = 1e-13  # relative: what multiplying a decimal by a power of ten may leave
_SMALLEST = 1e-290  # below it, the power of ten that would scale a number overflows
_RECENT = 50  # rounds that are enough to show rounding


def measured(seen: Observation) -> Mask:
    """The entries of the action that show the follower's choice: neither missing nor sold out."""
    shown = np.ones(len(seen.action), dtype=bool)
    for hidden in (seen.missing, seen.sold_out):
        if hidden is not None:
            shown &= ~hidden
    return shown


def complete(seen: Observation) -> bool:
    return seen.missing is None and seen.sold_out is None


def conditions(seen: Observation) -> bytes:
    """The same for two rounds with the same context, and the same entries missing and sold out.

    A good that isn't there sends its buyers to others, so gaps can move the rest of an answer as context can.
    """
    gaps = [b"" if mask is None else np.flatnonzero(mask).tobytes() for mask in (seen.missing, seen.sold_out)]
    return b"|".join([*gaps, *(values.tobytes() for values in seen.context.values())])


def payoff_size(seen: Observation) -> float:
    """A profit may be near zero, so the money that changes hands counts towards its size."""
    return abs(seen.payoff) + float(np.abs(seen.price) @ np.abs(seen.action))


def discrepancy(one: Observation, other: Observation, weights: Vector | float = 1.0) -> float:
    """The largest relative difference of two answers, in action, link times or payoff.

    Only what both answers measure counts. `weights`, such as the prices, put the goods in one unit. The
    difference is a share of the smaller answer, so it is 9 for one that is ten times the other.
    """
    shared = weights * (measured(one) & measured(other))
    gaps = [_relative(one.action * shared, other.action * shared)]
    if one.latency is not None and other.latency is not None:
        timed = ~np.isnan(one.latency + other.latency)
        gaps.append(_relative(one.latency[timed], other.latency[timed]))
    if complete(one) and complete(other) and math.isfinite(one.payoff - other.payoff):
        gaps.append(_share(abs(one.payoff - other.payoff), min(payoff_size(one), payoff_size(other))))
    return max(gaps)


def agree(
    one: Observation, other: Observation, tolerance: float = SOLVER_ERROR, weights: Vector | float = 1.0
) -> bool:
    return discrepancy(one, other, weights) <= tolerance


def confirmed(
    repeats: Sequence[Observation], tolerance: float = SOLVER_ERROR, weights: Vector | float = 1.0
) -> Observation | None:
    """The earliest of the repeats that the last one agrees with, or None."""
    return next((seen for seen in repeats[:-1] if agree(seen, repeats[-1], tolerance, weights)), None)


def whole(values: Matrix) -> bool:
    """Whether all are whole numbers, up to the error of scaling a decimal."""
    return bool((np.abs(values - np.round(values)) <= _SCALING_ERROR * np.abs(values)).all())


def rounded(rounds: Sequence[Observation]) -> bool:
    """Whether the latest answers have few significant digits. Caps do too, so the answers must vary."""
    actions = np.array([seen.action * measured(seen) for seen in rounds[-_RECENT:]])
    if ((actions > 0) & (actions < actions.max(axis=0))).any(axis=1).sum() < 2:
        return False
    values = np.abs(actions[np.abs(actions) > _SMALLEST])
    return whole(values * 10.0 ** (_SINGLE_DIGITS - 1 - np.floor(np.log10(values))))


def _relative(one: Vector, other: Vector) -> float:
    return _share(math.sqrt((one - other) @ (one - other)), math.sqrt(min(one @ one, other @ other)))


def _share(gap: float, size: float) -> float:
    return gap / size if size else math.inf if gap else 0.0
