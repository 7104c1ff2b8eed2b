"""The prices that an audit may post."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Vector

from ..data.observation import Observation
from ..game import Game
from ..game.allowed.limits import Limits

SPREAD = 0.2


@dataclass(frozen=True, eq=False)
class Region:
    """A box round the start, so narrow that a move within it seldom needs a walk."""

    limits: Limits
    center: Vector
    reach: Vector  # from the centre, either way

    def at(self, offset: Vector) -> Vector:
        """The allowed price nearest to the centre plus `offset`, which is in units of the reach."""
        return self.limits.nearest(self.center + offset * self.reach)

    def ends(self, signs: Vector | float = 1.0) -> tuple[Vector, Vector]:
        """Low prices and high ones, either of which may follow the other. A sign of −1 swaps an entry's."""
        limits, ones = self.limits, signs * np.ones(len(self.center))
        high = self.at(ones)
        low = limits.towards(high, self.at(-ones))
        high = limits.towards(low, high)
        return (low, low) if limits.too_far(high, low) else (low, high)


def region_around(
    game: Game, first: Observation, measurable: Mask, spread: float, rng: np.random.Generator
) -> Region:
    """A price whose entry is never `measurable` stays at the start: half of its effect could not be seen."""
    limits, start = game.limits, game.start
    width = np.minimum(spread * _price_scale(game, first), limits.reach(start) / 2)
    # A move limit in percent allows least from the box's lowest price.
    width = np.minimum(width, limits.reach(start - width) / 2)
    width = np.maximum(width, limits.step) * measurable
    low = np.maximum(limits.lower, limits.up(start - width))
    high = np.minimum(limits.upper, limits.down(start + width))
    # Round numbers often put a good exactly at its cap, where the response has a kink: keep off them.
    center = low + (high - low) * rng.uniform(0.45, 0.55, game.size)
    if limits.rows is not None:  # on a rule's edge, only one of two opposite probes is allowed
        center = limits.within(low, high).interior(center)
    center = limits.nearest(center)
    return Region(limits, center, np.maximum(np.minimum(center - low, high - center), 0.0))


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
