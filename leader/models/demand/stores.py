"""How far the stores of a chain differ in their response to price.

A store's whole response to a product's prices is the chain's, times 1 + d. Part of d is common to the store's
goods in that category, since its customers are thrifty or well off, and the rest is the product's own. Both
variances are weighed by the evidence, with half of the prior on stores that are alike. Each d is then drawn
towards what the store's other goods suggest, so no system of all stores is solved.

Past prices were no experiment, so stores may have differed there in what came with a cut, such as a display.
Trials show which share of those differences lasts.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .layout import Partition

_ALIKE, _CHANCE = 1e-3, 0.5  # the standard deviation of d where stores are alike, and the chance of that
_USUAL = 0.2  # where they are not; it may well be a few times more or less
_FACTORS = np.linspace(-2.4, 1.5, 14)  # logarithms of those
_COMMON = np.array([0.05, 0.5, 0.9])  # shares of the variance that a store's goods have in common
_LASTS = 0.5  # the standard deviation of the share that lasts, about 1


@dataclass(frozen=True, eq=False)
class Unlikeness:
    """The prior of d for each price."""

    mean: Vector
    variance: Vector

    @classmethod
    def first(cls, size: int) -> "Unlikeness":
        return cls(np.zeros(size), np.full(size, _USUAL**2))

    def revised(self, markets: Partition, value: Vector, determined: Vector) -> "Unlikeness":
        """From each d as estimated under this prior, and the share of its variance that the data removed."""
        left = self.variance * np.clip(1 - determined, np.finfo(float).eps, 1)
        precision, told = 1 / left - 1 / self.variance, value / left - self.mean / self.variance
        chances = np.exp(-(_FACTORS**2) / 2)
        chances = np.r_[_CHANCE, (1 - _CHANCE) * chances / chances.sum()].repeat(len(_COMMON))
        variances = np.r_[_ALIKE, _USUAL * np.exp(_FACTORS)] ** 2
        common, own = (np.outer(variances, share).reshape(-1, 1) for share in (_COMMON, 1 - _COMMON))

        kept = 1 / (1 + own * precision)
        weight, pull = markets.sums(precision * kept), markets.sums(told * kept)
        evidence = (own * told**2 * kept + np.log(kept)).sum(axis=1)
        evidence += (common * pull**2 / (1 + common * weight) - np.log1p(common * weight)).sum(axis=1)
        chances *= np.exp((evidence - evidence.max()) / 2)
        common, own = (chances @ variance / chances.sum() for variance in (common, own))

        weight, pull = (markets.totals(x) - x for x in (y / (1 + own * precision) for y in (precision, told)))
        unsure = common / (1 + common * weight)
        return Unlikeness(unsure * pull, own + unsure)


def lasting_share(share: float, effect: Matrix, residual: Matrix, precision: Matrix) -> float:
    """A Newton step. The tables are the trials', by period first, and `effect` is that of the whole d."""
    level = (precision * effect).sum(axis=0) / np.maximum(precision.sum(axis=0), np.finfo(float).tiny)
    pull = precision * (effect - level)
    information, told = np.vdot(pull, effect), np.vdot(pull, residual)
    return float(np.clip((information * share + told + _LASTS**-2) / (information + _LASTS**-2), 0, 1))
