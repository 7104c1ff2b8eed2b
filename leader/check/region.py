"""The prices that an audit may post."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Vector

from ..data.observation import Observation
from ..game import Game
from ..game.allowed import Limits, multiples

SPREAD = 0.2


@dataclass(frozen=True, eq=False)
class Region:
    """A box round the start, inside the limits, and so narrow that any move within it is allowed."""

    limits: Limits
    center: Vector
    reach: Vector  # from the centre, either way

    def at(self, offset: Vector) -> Vector:
        """The allowed price nearest to the centre plus `offset`, which is in units of the reach."""
        return self.limits.nearest(self.center + offset * self.reach)


def region_around(
    game: Game, first: Observation, measurable: Mask, spread: float, rng: np.random.Generator
) -> Region:
    """A price whose entry is never `measurable` stays at the start: half of its effect could not be seen."""
    limits, start = game.limits, game.start
    width = np.minimum(spread * _price_scale(game, first), limits.max_move / 2)
    width = np.maximum(_on_grid(width, limits.step), limits.step) * measurable
    low = np.maximum(limits.lower, start - width)
    high = np.minimum(limits.upper, np.minimum(start + width, low + _on_grid(limits.max_move, limits.step)))
    box = Limits(limits.nearest(low), limits.nearest(high), limits.step, limits.max_move)
    # Round numbers often put a good exactly at its cap, where the response has a kink: keep off them.
    center = box.nearest(low + (high - low) * rng.uniform(0.45, 0.55, game.size))
    return Region(box, center, np.minimum(center - box.lower, box.upper - center))


def _on_grid(length: Vector, step: Vector) -> Vector:
    return np.where(step > 0, multiples(np.floor, length, step), length)


def _price_scale(game: Game, first: Observation) -> Vector:
    """Each starting price or, where that is zero, the best hint at its size."""
    start, span = np.abs(game.start), game.limits.upper - game.limits.lower
    traffic = float(np.abs(first.action).sum())
    if game.kind == "tolling" and first.latency is not None and first.latency.any():
        return np.fmax(start, np.abs(first.latency))
    if game.kind == "tolling" and abs(first.payoff) > 0 and traffic > 0:
        return np.maximum(start, abs(first.payoff) / traffic)
    usual = np.median(start[start > 0]) if start.any() else np.where(np.isfinite(span), span, 1.0)
    return np.where(start > 0, start, usual)
