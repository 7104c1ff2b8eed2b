"""Whether J = ∂x/∂p is symmetric, from aᵀJb and bᵀJa along a few directions."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..data.agreement import whole
from ..data.observation import Observation
from ..data.outliers import measured_actions
from .findings import BROKEN, HOLDS, UNKNOWN, Finding, percent
from .region import Region

# Wide probes rise above noise, and narrow ones stay clear of curvature and kinks.
_WIDTHS = (1.0, 0.1, 0.002)
_DIRECTIONS = 4
_ROUNDING = 1e-5
_TELLING = 0.1  # the largest doubt under which symmetry is said to hold
SLIGHT = 0.02  # an asymmetry below this is put down to inexact answers


class Asymmetry(NamedTuple):
    doubt: float  # how much of `share` noise and curvature could explain
    share: float  # an estimate of ‖J − Jᵀ‖ / ‖2J‖


def probe_symmetry(
    play: Callable[[Vector], Observation], region: Region, rng: np.random.Generator
) -> Finding:
    movable = region.reach > 0
    count = int(movable.sum())
    if count < 2:
        if len(movable) == 1:
            return Finding("symmetry", HOLDS, "With one price, the response is symmetric by definition.")
        return Finding("symmetry", UNKNOWN, "The limits leave fewer than two prices room to move both ways.")
    found = []
    for width in _WIDTHS:
        directions = np.zeros((min(count, _DIRECTIONS), len(movable)))
        directions[:, movable] = np.linalg.qr(rng.standard_normal((count, len(directions))))[0].T
        ups = [region.at(width * direction / np.abs(direction).max()) for direction in directions]
        ups = [up for up in ups if (up != region.center).any()]
        if len(ups) < 2:
            continue
        downs = [region.limits.nearest(2 * region.center - up) for up in ups]
        actions = measured_actions([play(price) for price in (region.center, *ups, *downs)])
        steps = (np.array(ups) - downs) / 2
        # A hidden entry doesn't matter where its price stands still.
        actions[:, ~steps.any(axis=0)] = 0.0
        middle, above, below = actions[0], *np.split(actions[1:], 2)
        moved = movable | steps.any(axis=0)
        unit = np.where(movable, region.reach, np.abs(steps).max(axis=0))[moved]
        steps = steps[:, moved] / unit
        changes, bends = (above - below)[:, moved] * unit, (above + below - 2 * middle)[:, moved] * unit
        if whole(actions[:, moved]):  # rounding can hide from the second differences by chance
            bends = np.maximum(np.abs(bends), unit)
        if changes.any() and np.isfinite(bends).all():
            found.append(_asymmetry(steps, changes, bends))
    return _describe(found)


def _asymmetry(steps: Matrix, changes: Matrix, bends: Matrix) -> Asymmetry:
    """Second differences vanish for a linear response, so they measure noise, curvature and kinks at once."""
    lengths = np.linalg.norm(steps, axis=1)[:, None]
    steps, changes, bends = steps / lengths, changes / lengths, bends / lengths
    products = steps @ changes.T
    gaps = (products - products.T)[np.triu_indices(len(steps), 1)]
    response = math.sqrt(float((changes**2).sum()) / len(steps))
    share = math.sqrt(float(np.mean(gaps**2)) * (steps.shape[1] - 1)) / (2 * response)
    return Asymmetry(_ROUNDING + 2 * float(np.linalg.norm(bends) / np.linalg.norm(changes)), share)


def _describe(found: list[Asymmetry]) -> Finding:
    if not found:
        return Finding(
            "symmetry", UNKNOWN, "The action did not move, or was hidden, so these rounds can't tell."
        )
    doubt, share = min(found)
    figures = {"asymmetry": share, "doubt": doubt}
    if share > doubt and doubt < 3 * _TELLING:
        cause = "answers that are only nearly best" if share < SLIGHT else "a budget, or with no utility"
        text = f"About {percent(share)} of the response is asymmetric, as with {cause}."
        return Finding("symmetry", BROKEN, text, figures)
    if doubt > _TELLING:
        text = "The response is too noisy or too rough to tell; a larger --spread may help."
        return Finding("symmetry", UNKNOWN, text, figures)
    text = f"For any A and B, A's price moves B as much as B's price moves A, to within {percent(doubt)}."
    return Finding("symmetry", HOLDS, text, figures)
