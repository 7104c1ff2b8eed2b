"""LearnPE and LearnTE on the practical schedule: the same cuts, in a ball that grows until it suffices."""

import math

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ..base import Steps
from ..induce.goal import Goal
from .ellipsoid import Ellipsoid
from .practical_descent import Pace

_ROOM = 3.0  # the first radius, in guessed distances to the price
_EDGE = 0.7  # of the radius: a centre this far out shows that the ball was too small
_GROWTH = 3.0


def practical_ellipsoid(goal: Goal, here: Observation, pace: Pace, patience: int) -> Steps[Observation]:
    """Cut from a known round until a hit, a block, or a long run of rounds without progress."""
    span, first = goal.span, here
    movable = span.limits.lower < span.limits.upper
    patience += 4 * int(movable.sum()) ** 2
    least, idle = math.inf, 0
    guess = span.gains(here.price, here.action, goal.target) * goal.gradient(here) * goal.free(here)
    radius = _ROOM * pace.step * math.hypot(*(guess / _level(goal, here)))
    while True:
        anchor, radii = here.price, min(max(radius, 1e-9), 1e3) * _level(goal, here) * movable
        radii = np.maximum(radii, 4 * span.game.limits.step)
        region = Ellipsoid(anchor, radii)
        while True:
            # A centre outside the limits is posted at them. That cuts as deep as a separating plane.
            normal = goal.gradient(here) * goal.free(here)
            alive = region.cut(normal, float(normal @ (region.center - here.price)))
            region.trim(2 * float(radii.max()))
            before, here = here, (yield from goal.post(span.step(here.price, region.center - here.price)))
            if goal.least_miss <= 1 or goal.blocked(here):
                if moved := math.hypot(*((here.price - first.price) / span.scale)):
                    ratio = moved / (math.hypot(*(guess / span.scale)) or moved)
                    pace.step = min(max(math.sqrt(pace.step * ratio), 0.05), 20.0)
                return here
            if (slack := goal.slack(here)) < 0.99 * least:
                least, idle = slack, 0
            elif (here.action != before.action).any() or (here.price == before.price).all():
                idle += 1
            if idle >= patience:
                return here
            if math.hypot(*((region.center - anchor)[movable] / radii[movable])) > _EDGE:
                radius *= _GROWTH
                break
            if not alive:
                idle += 1
                break


def _level(goal: Goal, here: Observation) -> Vector:
    """The unit in which each price's radius is counted."""
    span = goal.span
    if span.game.kind == "tolling":
        return span.scale
    return np.maximum(np.abs(here.price), 0.1 * span.scale)
