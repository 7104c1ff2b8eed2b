"""On coarse price steps or endings, try the next allowed value of each price until none is better."""

import numpy as np

from watchlearn.arrays import Vector

from ...base import Steps
from .state import Search

_PREDICTED, _MEASURED = 1.5, 0.5  # a move is tried unless it loses this many times its loss at the optimum
_HELD = 1e-3  # the scale of the price that is moved, so that a rule makes the others give way


def search_neighbours(search: Search) -> Steps[None]:
    """The most promising moves come first. One that came close is tried again after others have gained."""
    step, limits = search.step, search.task.game.final_limits
    assert step is not None
    if not limits.step.any() or (step.rounding_loss <= search.resolution and not search.excess(search.best)):
        return
    # Row 0 is a move down, and row 1 a move up. Losses are in units of a move's loss at the optimum.
    moves = np.array(limits.neighbours(search.best.price)) - search.best.price
    unit = step.model.diagonal * np.where(moves != 0, moves, 1.0) ** 2 / 2
    point = search.point
    slope = search.gradient(point) + step.model.slope(search.best.price) - step.model.gradient
    losses = np.where((moves != 0) & point.responsive, 1 - slope * moves / unit, np.inf) - _PREDICTED
    before = None
    while search.best is not before:
        before, order = search.best, np.argsort(losses, axis=None)
        for way, good in zip(*np.unravel_index(order[losses.flat[order] < 0], losses.shape), strict=True):
            last = search.best
            seen = yield from search.oracle.post(_neighbour(search, way, good))
            loss = (last.payoff - seen.payoff) / unit[way, good]
            yield from search.keep_unprobed(seen)
            losses[way, good] = loss - _MEASURED
            if search.best is not last:
                losses[1 - way, good] = -loss - _MEASURED


def _neighbour(search: Search, way: int, good: int) -> Vector:
    limits, price = search.task.game.final_limits, search.best.price
    moved = np.arange(len(price)) == good
    scale = search.axis.scale(price) * np.where(moved, _HELD, 1.0)
    return limits.nearest(np.where(moved, limits.neighbours(price)[way], price), scale)
