"""What repeated rounds say about a price: means without wild values, and 95% intervals."""

import math
from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from .base import Interval, Observation, Recommendation

_WILD = 12.0  # times the usual distance from the median


def tame(values: Matrix) -> Mask:
    """Which rows, among repeats of one price, are not wild outliers.

    The usual distance is an upper quantile and not the median, so that the rare large sales of a skewed
    population are kept.
    """
    if len(values) < 4:
        return np.ones(len(values), dtype=bool)
    distance = np.linalg.norm(values - np.median(values, axis=0), axis=1)
    usual = np.quantile(distance, 0.85, method="lower")
    return np.asarray(distance <= _WILD * usual * (1 + 4 / len(values)))


def appraise(at_price: Sequence[Observation], at_start: Sequence[Observation]) -> Recommendation:
    """A recommendation from repeats of one price, and its gain over repeats of the start.

    The intervals hold only if the price was chosen before these rounds were seen.
    """
    kept, start = tame_rounds(at_price), tame_rounds(at_start)
    payoffs, start_payoffs = (np.array([seen.payoff for seen in rounds]) for rounds in (kept, start))
    payoff = float(payoffs.mean())
    start_payoff = float(start_payoffs.mean()) if start else None
    gain_interval = None
    if start and np.array_equal(kept[0].price, start[0].price):
        start_payoff, gain_interval = payoff, (0.0, 0.0)
    elif start_payoff is not None:
        gain_interval = _interval(payoff - start_payoff, payoffs, start_payoffs)
    action = np.mean([seen.action for seen in kept], axis=0)
    return Recommendation(
        kept[0].price, payoff, action, start_payoff, _interval(payoff, payoffs), gain_interval
    )


def tame_rounds(rounds: Sequence[Observation]) -> list[Observation]:
    if not rounds:
        return []
    keep = tame(np.array([seen.action for seen in rounds])) & tame(
        np.array([[seen.payoff] for seen in rounds])
    )
    return [seen for seen, kept in zip(rounds, keep, strict=True) if kept]


def _interval(center: float, *samples: Vector) -> Interval | None:
    """Welch's interval for a sum or difference of the samples' means."""
    from scipy.special import stdtrit

    if min(len(sample) for sample in samples) < 2:
        return None
    variances = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    total = float(variances.sum())
    if total == 0:
        return center, center
    freedom = 1 / sum((v / total) ** 2 / (len(s) - 1) for v, s in zip(variances, samples, strict=True))
    half = float(stdtrit(freedom, 0.975)) * math.sqrt(total)
    return center - half, center + half
