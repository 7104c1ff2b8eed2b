"""LearnPrice and LearnLead on the practical schedule: the same descent, with measured step lengths."""

import math
from dataclasses import dataclass

from ..base import Observation, Steps
from ..induce.goal import Goal

_GROWTH = 3.0  # of the step length, from one round to the next


@dataclass
class Pace:
    """A step length, in units of `Span.gains`, that one target hands on to the next."""

    step: float = 0.5


def practical_descent(goal: Goal, here: Observation, pace: Pace, patience: int) -> Steps[Observation]:
    """Descend from a known round until a hit, a block, or `patience` rounds without progress.

    Each length is Barzilai and Borwein's: the inverse of the curvature that the last step met.
    """
    span, step = goal.span, pace.step
    least, idle = math.inf, 0
    while idle < patience:
        gradient, gains = goal.gradient(here), span.gains(here.price, here.action, goal.target)
        there = yield from goal.post(span.step(here.price, -step * gains * gradient))
        if goal.least_miss <= 1 or goal.blocked(there):
            return there
        move, change = there.price - here.price, goal.gradient(there) - gradient
        bend, slope = float(move @ change), float(move @ gradient)
        step = min(_GROWTH * step, bend / float(change**2 @ gains) if bend > 0 else 1e12)
        if bend > 0:
            pace.step = min(max(step, 0.05), 20.0)
        if (slack := goal.slack(there)) < 0.99 * least:
            least, idle = slack, 0
        elif change.any() or not move.any():  # crossing a flat stretch is progress
            idle += 1
        if bend <= -3 * slope or slope == 0:  # otherwise the step ended far uphill, and is taken again
            here = there
    return here
