"""Repeated rounds at one price, for a follower whose answers are noisy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...data.repeats import tame
from ..base import Steps

_BATCH = 4096


@dataclass(frozen=True, eq=False)
class Sample:
    """The mean of repeats, and the variance of that mean in each coordinate of the action."""

    mean: Observation
    variance: Vector

    @classmethod
    def of(cls, rounds: Sequence[Observation]) -> "Sample":
        actions = np.array([seen.action for seen in rounds])
        keep = tame(actions)
        if keep.mean() < 0.9 or not np.ptp(actions[keep], axis=0).any():
            keep[:] = True  # what looks wild among equal answers is the noise itself
        payoff = float(np.array([seen.payoff for seen in rounds])[keep].mean())
        mean = Observation(rounds[0].price, actions[keep].mean(axis=0), payoff)
        return cls(mean, actions[keep].var(axis=0, ddof=1) / keep.sum())

    def miss_range(self, error: Vector, tolerance: Vector | float) -> tuple[float, float]:
        """Bounds, two standard errors wide, on the true length of a measured `error`, in tolerances."""
        squares, variance = (error / tolerance) ** 2, self.variance / tolerance**2
        unbiased = float(squares.sum() - variance.sum())
        doubt = 2 * math.sqrt(2 * variance @ variance + 4 * squares @ variance)
        return math.sqrt(max(unbiased - doubt, 0.0)), math.sqrt(max(unbiased, 0.0) + doubt)


def repeat(price: Vector, count: int) -> Steps[list[Observation]]:
    rounds: list[Observation] = []
    while len(rounds) < count:
        rounds += yield np.tile(price, (min(count - len(rounds), _BATCH), 1))
    return rounds
