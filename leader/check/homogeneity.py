"""The degree of homogeneity, from three prices on one ray.

If a valuation or an effort cost is homogeneous of degree k, then x(t·p) = t^e·x(p) with e = 1 / (k − 1).
"""

import math
from collections.abc import Callable

import numpy as np

from watchlearn.arrays import Vector

from ..data.noise import Noise
from ..data.observation import Observation
from ..data.outliers import measured_actions
from ..data.repeats import Pool
from ..game import Game
from .findings import BROKEN, HOLDS, UNKNOWN, Finding, percent
from .region import Region

_ROUNDING = 1e-6
_REPEATS = 3  # of each price, under noise
_TELLING = 0.25  # the largest doubt, as a share of the change along the ray


def probe_homogeneity(
    play: Callable[[Vector], Observation], game: Game, region: Region, noise: Noise
) -> Finding:
    center, priced = region.center, region.center != 0
    if game.kind == "tolling":
        return _unknown("It has no bearing on tolls, since the number of trips is fixed.")
    room = min(0.5, float((region.reach[priced] / np.abs(center[priced])).min())) if priced.any() else 0.0
    repeats, factors = _REPEATS if noise.random else 1, np.array([1 - room, 1.0, 1 + room])
    prices = [region.limits.nearest(factor * center) for factor in factors]
    # Steps, endings and rules may move a price off the ray.
    stray = float(np.abs(np.array(prices)[:, priced] / center[priced] - factors[:, None]).max(initial=0.0))
    if room <= 4 * stray:
        return _unknown("The limits leave no room to scale all prices together.")
    # Sums of money, so that no good counts for more because of its unit.
    sums = measured_actions([Pool.of([play(p) for _ in range(repeats)]).mean for p in prices]) * center
    sums[:, np.isnan(sums).any(axis=0)] = 0.0
    totals = sums.sum(axis=1)
    if not (totals > 0).all():
        return _unknown("Too little is traded at these prices to tell.")
    exponent = math.log(totals[2] / totals[0]) / math.log(factors[2] / factors[0])
    predicted = np.outer(factors**exponent, sums[1])
    length = float(np.linalg.norm(sums[1]))
    misfit = float(np.linalg.norm(sums - predicted, axis=1).max()) / length
    jitter = float(np.linalg.norm(noise.deviation * center)) / length / math.sqrt(repeats)
    doubt = _ROUNDING + 4 * jitter * float((factors**exponent).max()) + 4 * max(abs(exponent), 1.0) * stray
    if noise.counts:  # rounded to whole units
        doubt += float(np.linalg.norm(center)) / length * float((factors**exponent).max())
    change = float(np.linalg.norm(sums[2] - sums[0])) / length
    figures: dict[str, float | str] = {"elasticity": exponent, "misfit": misfit, "doubt": doubt}
    scaling = f"Raising all prices by 1% changes the action by {exponent:+.3g}%"
    if misfit > doubt:
        text = f"{scaling}, but not alike for all goods and prices: the misfit is {percent(misfit)}."
        return Finding("homogeneity", BROKEN, f"{text} An action at its limit looks the same.", figures)
    if doubt > _TELLING * change:
        return _unknown("Scaling all prices moves the action too little to tell.")
    degree = 1 + 1 / exponent if exponent else math.inf
    if not (1e-4 < degree < 1 if game.sign > 0 else 1 < degree < math.inf):
        cause = "as a fixed budget would" if abs(degree) <= 1e-4 else "which no homogeneous utility gives"
        return Finding("homogeneity", BROKEN, f"{scaling}, {cause}.", figures)
    owner = "valuation" if game.sign > 0 else "effort cost"
    text = f"{scaling}, alike for all goods: the {owner} is homogeneous of degree {degree:.3g}."
    return Finding("homogeneity", HOLDS, text, figures | {"degree": degree})


def _unknown(text: str) -> Finding:
    return Finding("homogeneity", UNKNOWN, text)
