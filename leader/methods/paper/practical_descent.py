"""LearnPrice and LearnLead on the practical schedule: the same descent, with measured step lengths."""

import math
from dataclasses import dataclass

import numpy as np

from ...data.observation import Observation
from ..base import Steps
from ..induce.goal import Goal

_GROWTH = 3.0  # of the step length, from one round to the next
_LONGEST = 1e12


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
    gains, haste = span.gains(here.price, here.action, goal.target), np.ones(len(goal.target))
    while idle < patience:
        gradient = goal.gradient(here)
        there = yield from goal.post(span.step(here.price, -step * haste * gains * gradient))
        if goal.least_miss <= 1 or goal.blocked(there):
            return there
        move, change = there.price - here.price, goal.gradient(there) - gradient
        bend, slope = float(move @ change), float(move @ gradient)
        if (slack := goal.slack(there)) < 0.99 * least:
            least, idle = slack, 0
        elif change.any() or not move.any():  # crossing a flat stretch is progress
            idle += 1
        if bend <= -3 * slope or slope == 0:  # otherwise the step ended far uphill, and is taken again
            here, gains = there, span.gains(there.price, there.action, goal.target)
        # The curvature of the other goods must not hold back one whose response is flat.
        flat = (change == 0) & (move != 0)
        haste = np.where(flat, np.minimum(haste * (_GROWTH if change.any() else 1.0), _LONGEST), 1.0)
        step = min(_GROWTH * step, bend / float(change**2 @ gains) if bend > 0 else _LONGEST)
        if bend > 0:
            pace.step = min(max(step, 0.05), 20.0)
    return here
