"""The nearest action to a target that can't be reached.

The dual's minimum within the limits matches the target in the goods whose prices are free, which is not
the same as being nearest. The squared distance has the gradient H·∇g, with H the dual's symmetric Hessian,
so a small move along ∇g measures it.
"""

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ..base import Steps
from .goal import Goal

_STEPS = 25
_PROBE = 1e-3  # of a price's size


def approach(goal: Goal) -> Steps[None]:
    """Lower the distance from `goal.nearest` by projected gradient steps of Barzilai–Borwein length."""
    assert goal.nearest is not None
    span, here = goal.span, goal.nearest
    metric = span.gains(here.price, here.action, goal.target) ** 2
    slope = yield from _distance_gradient(goal, here)
    length = 0.25
    for _ in range(_STEPS):
        before = goal.least_miss
        for _ in range(4):
            price = span.step(here.price, -length * metric * slope)
            if np.array_equal(price, here.price):
                return
            there = yield from goal.post(price)
            if there is goal.nearest:
                break
            length /= 5
        if goal.least_miss <= 1 or goal.least_miss > before * (1 - 1e-6):
            return
        new_slope = yield from _distance_gradient(goal, there)
        move = there.price - here.price
        bend = float(move @ (new_slope - slope))
        length = float(move @ (move / metric)) / bend if bend > 0 else 4 * length
        here, slope = there, new_slope


def _distance_gradient(goal: Goal, here: Observation) -> Steps[Vector]:
    """H·∇g from two probes that stay within the limits. Fixed prices can't be probed, and count as 0."""
    span, gradient = goal.span, goal.gradient(here)
    size = np.maximum(np.abs(here.price), span.scale)
    reach = max(_PROBE, 2 * float((span.game.limits.step / size).max())) / np.abs(gradient / size).max()
    move = reach * gradient
    fits = (here.price + move >= span.lower) & (here.price + move <= span.upper)
    ahead, behind = yield [here.price + move * fits, here.price - move * ~fits]
    return (goal.gradient(ahead) - goal.gradient(behind)) / float(reach)
