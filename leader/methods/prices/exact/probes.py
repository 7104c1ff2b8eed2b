"""Small changes of price around the base, all within the allowed prices."""

import numpy as np

from watchlearn.arrays import TINY, Mask, Matrix, Vector

from ....data.observation import Observation
from ...base import Steps
from .state import Search

_STEPS = 6  # price steps in a usual entry of a probe, so that rounding keeps its direction
_WIDEST = 0.1  # in levels: those steps may not take a probe further, unless one step does
_OF_REACH = 1 / 3  # of the move limit, so that the probe before needs no round in between


def probe(search: Search, prices: list[Vector]) -> Steps[list[Observation]]:
    """The answers to prices near the base. They may show the base to be an outlier, and so replace it."""
    truth, probes = yield from search.oracle.near(search.base, prices)
    search.correct(search.base, truth)
    return probes


def along(search: Search, direction: Vector) -> list[Vector]:
    """One price, or two where limits or rules block both ways, whose moves span the direction."""
    limits, price = search.task.game.limits, search.base.price
    direction = limits.tangent(direction)
    if not direction.any():
        return []
    move = direction * _length(search, direction)
    for way in (move, -move):
        if limits.longest_step(price, way) >= 1:
            return [limits.nearest(price + way, search.scale)]
    center, (moved,) = limits.trials(price, move[None])
    return [found for found in (center, moved) if (found != price).any()]


def scattered(search: Search, width: float) -> Vector:
    """A move of every price, with random signs."""
    limits, scale = search.task.game.limits, search.scale
    signs = search.task.rng.permutation(np.resize([1.0, -1.0], len(scale)))
    size = np.minimum(
        max(width, search.oracle.least_width) * scale, _OF_REACH * limits.reach(search.base.price)
    )
    return inwards(search, signs * np.maximum(size, limits.step))


def one_at_a_time(search: Search, chosen: Mask, width: float) -> tuple[Vector, Matrix]:
    """A centre at or near the base, and a move of each chosen price from there.

    The moves go against the follower, so as to stay clear of her caps.
    """
    game, price = search.task.game, search.base.price
    size = np.minimum(max(width, search.oracle.least_width) * search.scale, game.limits.reach(price))
    moves = np.zeros((int(chosen.sum()), game.size))
    moves[np.arange(len(moves)), chosen.nonzero()[0]] = inwards(
        search, game.sign * np.maximum(size, game.limits.step)
    )[chosen]
    return game.limits.trials(price, moves)


def inwards(search: Search, move: Vector) -> Vector:
    """The move, turned round in each price that has more room the other way."""
    limits, price = search.task.game.limits, search.base.price
    room = np.minimum([limits.upper - price, price - limits.lower], np.abs(move))
    ahead, behind = np.where(move > 0, room, room[::-1])
    return np.asarray(np.sign(move) * np.where(ahead >= behind, ahead, -behind))


def _length(search: Search, direction: Vector) -> float:
    """The multiple of `direction` that moves prices by the probes' width, or by enough price steps."""
    limits, size = search.task.game.limits, np.abs(direction)
    levels = float((size / search.scale).max())
    length = max(search.width, search.oracle.least_width) / levels
    if (stepped := (limits.step > 0) & (size > 0)).any():
        one_step = float(np.median(limits.step[stepped] / size[stepped]))
        length = max(length, one_step, min(_STEPS * one_step, _WIDEST / levels))
    return min(length, 1 / float((size / limits.reach(search.base.price)).max(initial=TINY)))
