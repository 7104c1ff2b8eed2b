"""Quasi-Newton descent on the dual, for a follower who answers the same price the same way.

The dual's value is never seen, so a step is judged by the slope at its end.
"""

import math

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ..base import Steps
from .curvature import Curvature
from .goal import Goal

_FLAT = 0.8  # share of the slope left after a step that was far too short
_OVERSHOT = 0.9  # share of the slope regained, uphill, after a step that was too long


def descend(goal: Goal, here: Observation) -> Steps[Observation]:
    """Return the last iterate: a hit, one that limits block, or one after which nothing improved."""
    model = Curvature(goal)
    patience = 30 + min(len(goal.target), 100)
    least, idle, boost = math.inf, 0, 1.0
    while goal.least_miss > 1 and not goal.blocked(here) and idle < patience:
        idle += 1
        if (slack := goal.slack(here)) < 0.98 * least:
            least, idle = slack, 0
        elif idle % 15 == 0:
            model.forget()
        gradient = goal.gradient(here)
        price = propose(goal, model, here, gradient, boost)
        if price is None:
            break
        there = yield from goal.post(price)
        for _ in range(6):
            left = _slope_left(goal, here, there)
            if left >= -_OVERSHOT or goal.least_miss <= 1:
                break
            model.learn(here, there)
            share = min(max(1 / (1 - left), 0.1), 0.5)
            there = yield from goal.post(here.price + share * (there.price - here.price))
            boost = 1.0
        model.learn(here, there)
        boost = min(4 * boost, 1e12) if _slope_left(goal, here, there) > _FLAT else 1.0
        here = there
    return here


def propose(goal: Goal, model: Curvature, here: Observation, gradient: Vector, boost: float) -> Vector | None:
    """The model's next price, downhill and within the limits. None where no allowed price is downhill."""
    span = goal.span
    free = span.free(here.price, gradient)
    if not free.any():
        return None
    move = model.direction(here, gradient, free)
    # Hold the prices that the move itself would push against a limit.
    unheld = free & span.free(here.price, -move)
    if unheld.any() and (unheld != free).any():
        move = model.direction(here, gradient, unheld)
    downhill = np.where(move * gradient < 0, move, 0.0)
    one_notch = -np.sign(gradient) * span.game.limits.step
    for tried in (boost * move, move / 4, move / 16, downhill, one_notch):
        price = span.step(here.price, tried)
        if gradient @ (price - here.price) < 0:
            return price
    return None


def _slope_left(goal: Goal, here: Observation, there: Observation) -> float:
    """The dual's slope at the end of a step, as a share of that at its start. 0 is a perfect step."""
    move = there.price - here.price
    slope = float(goal.gradient(here) @ move)
    return float(goal.gradient(there) @ move) / slope if slope < 0 else 0.0
