"""Quasi-Newton descent on the dual, for a follower who answers the same price the same way.

The dual's value is never seen, so a step is judged by the slope at its end, as in Wolfe's second condition.
"""

import math

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ..base import Steps
from .curvature import Curvature
from .goal import Goal

LONGEST = 1e12  # times the model's step: enough to cross any flat stretch, and far from overflow
_FLAT = 0.8  # share of the slope left after a step that was far too short
_OVERSHOT = 0.9  # share of the slope regained, uphill, after a step that was too long
_BACKTRACKS = 6  # of one step; each at least halves it
_SHORTEST_BACKTRACK, _LONGEST_BACKTRACK = 0.1, 0.5  # of the step: the usual safeguards of the secant rule
_PROGRESS = 0.98  # of the least miss so far: a round that comes no nearer is idle


def descend(goal: Goal, here: Observation) -> Steps[Observation]:
    """Return the last iterate: a hit, one that limits block, or one after which nothing improved."""
    model = Curvature(goal)
    patience = goal.tuning.patience + min(len(goal.target), 100)
    least, idle, stretch = math.inf, 0, 1.0
    while goal.least_miss > 1 and not goal.blocked(here) and idle < patience:
        idle += 1
        if (slack := goal.slack(here)) < _PROGRESS * least:
            least, idle = slack, 0
        elif idle % max(goal.tuning.patience // 2, 1) == 0:  # the pairs may mislead
            model.forget()
        price = propose(goal, model, here, stretch)
        if price is None:
            break
        here, stretch = yield from _line_search(goal, model, here, price, stretch)
    return here


def propose(goal: Goal, model: Curvature, here: Observation, stretch: float) -> Vector | None:
    """The model's next price, downhill and allowed. None where no allowed price is downhill."""
    span, gradient, face = goal.span, goal.gradient(here), goal.face(here)
    if not face.free.any():
        return None
    move = model.direction(here, gradient, face)
    # Hold the prices that the move itself would push against a limit.
    narrower = span.face(here.price, gradient, -move)
    if narrower.free.any() and ((narrower.free != face.free).any() or narrower.rules != face.rules):
        move = model.direction(here, gradient, narrower)
    downhill = np.where(move * gradient < 0, move, 0.0)
    one_notch = (np.where(gradient > 0, *span.limits.neighbours(here.price)) - here.price) * (gradient != 0)
    shorter = move / goal.tuning.expansion
    for tried in (stretch * move, shorter, shorter / goal.tuning.expansion, downhill, one_notch):
        price = span.step(here.price, tried)
        if gradient @ (price - here.price) < 0:
            return price
    return None


def _line_search(
    goal: Goal, model: Curvature, here: Observation, price: Vector, stretch: float
) -> Steps[tuple[Observation, float]]:
    """The first round towards `price` that doesn't end steeply uphill, and the next step's stretch."""
    for backtracks_left in reversed(range(_BACKTRACKS + 1)):
        there = yield from goal.post(price)
        model.learn(here, there)
        model.learn_latencies(here, there)
        left = _slope_left(goal, here, there)
        if left >= -_OVERSHOT or goal.least_miss <= 1 or not backtracks_left:
            break
        share = min(max(1 / (1 - left), _SHORTEST_BACKTRACK), _LONGEST_BACKTRACK)
        price, stretch = goal.span.limits.nearest(here.price + share * (there.price - here.price)), 1.0
    return there, min(goal.tuning.expansion * stretch, LONGEST) if left > _FLAT else 1.0


def _slope_left(goal: Goal, here: Observation, there: Observation) -> float:
    """The dual's slope at the end of a step, as a share of that at its start. 0 is a perfect step."""
    move = there.price - here.price
    slope = float(goal.gradient(here) @ move)
    return float(goal.gradient(there) @ move) / slope if slope < 0 else 0.0
