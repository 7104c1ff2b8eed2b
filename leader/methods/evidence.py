"""What repeated rounds say about a price: means without wild values, and 95% intervals."""

import math
from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Vector

from ..data.observation import Interval, Observation
from ..data.outliers import inlier_rounds
from ..data.repeats import by_price
from .base import Recommendation

_FEW = 8  # repeats


def appraise(
    at_price: Sequence[Observation], at_start: Sequence[Observation], others: Sequence[Observation] = ()
) -> Recommendation:
    """A recommendation from repeats of one price, and its gain over repeats of the start.

    The intervals hold only if the price was chosen before these rounds were seen. Where they are few,
    repeats of other prices among `others` help to gauge the noise.
    """
    kept, start = inlier_rounds(at_price), inlier_rounds(at_start)
    payoffs, start_payoffs = (np.array([seen.payoff for seen in rounds]) for rounds in (kept, start))
    spare = _spare_repeats(others, kept[:1] + start[:1]) if min(len(kept), len(start)) < _FEW else (0.0, 0)
    payoff = float(payoffs.mean())
    start_payoff = float(start_payoffs.mean()) if start else None
    gain_interval = None
    if start and np.array_equal(kept[0].price, start[0].price):
        start_payoff, gain_interval = payoff, (0.0, 0.0)
    elif start_payoff is not None:
        gain_interval = _interval(payoff - start_payoff, spare, payoffs, start_payoffs)
    action = np.mean([seen.action for seen in kept], axis=0)
    return Recommendation(
        kept[0].price, payoff, action, start_payoff, _interval(payoff, spare, payoffs), gain_interval
    )


def _spare_repeats(rounds: Sequence[Observation], used: Sequence[Observation]) -> tuple[float, int]:
    """The payoffs' sum of squares and its degrees of freedom, within repeats of prices not `used`."""
    groups = by_price(rounds)
    for seen in used:
        groups.pop(seen.price.tobytes(), None)
    samples = [
        np.array([seen.payoff for seen in inlier_rounds(group)]) for group in groups.values() if group[1:]
    ]
    return sum(float(s.var()) * len(s) for s in samples), sum(len(s) - 1 for s in samples)


def _interval(center: float, spare: tuple[float, int], *samples: Vector) -> Interval | None:
    """Welch's interval for a sum or difference of the samples' means, or Student's with `spare` repeats."""
    from scipy.special import stdtrit

    if spare[1]:
        pooled = spare[1] + sum(len(sample) - 1 for sample in samples)
        variance = (spare[0] + sum(float(sample.var()) * len(sample) for sample in samples)) / pooled
        half = float(stdtrit(pooled, 0.975)) * math.sqrt(
            variance * sum(1 / len(sample) for sample in samples)
        )
        return center - half, center + half
    if min(len(sample) for sample in samples) < 2:
        return None
    variances = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    total = float(variances.sum())
    if total == 0:
        return center, center
    freedom = 1 / sum((v / total) ** 2 / (len(s) - 1) for v, s in zip(variances, samples, strict=True))
    half = float(stdtrit(freedom, 0.975)) * math.sqrt(total)
    return center - half, center + half
