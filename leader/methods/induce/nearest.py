"""The nearest action to a target that can't be reached.

The dual's minimum among the allowed prices matches the target along the moves that are free, which is not
the same as being nearest. The squared distance has the gradient H·∇g, with H the dual's symmetric Hessian,
so a small move along ∇g measures it.
"""

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ..base import Steps
from .gauss_newton import PROBE, GaussNewton
from .goal import Goal

_STEPS = 25  # a smooth distance settles in about ten
_MOST_PROBED = 100  # prices that are worth a round each, for a Jacobian
_FIRST_LENGTH = 0.25  # Newton's step where the elasticity is two
_BACKTRACKS = 4  # they try step lengths over two orders of magnitude
_PROGRESS = 1e-6  # of the distance: a step that gains less is the last


def approach(goal: Goal) -> Steps[None]:
    """Lower the distance from `goal.nearest`."""
    game, limits = goal.span.game, goal.span.limits
    if game.scheme is not None or ((limits.rows or limits.endings) and game.size <= _MOST_PROBED):
        return GaussNewton(goal).approach()
    return _gradient_descent(goal)


def _gradient_descent(goal: Goal) -> Steps[None]:
    """Projected gradient steps of Barzilai–Borwein length."""
    span, here, length = goal.span, goal.nearest, _FIRST_LENGTH
    metric = span.gains(here.price, here.action, goal.target) ** 2
    slope = yield from _distance_gradient(goal, here)
    for _ in range(_STEPS):
        before, face = goal.least_miss, span.face(here.price, slope)
        for _ in range(_BACKTRACKS):
            price = span.step(here.price, -length * face.tangent(metric * face.tangent(slope)))
            if np.array_equal(price, here.price):
                return
            there = yield from goal.post(price)
            if there is goal.nearest:
                break
            length /= goal.tuning.expansion
        if goal.least_miss <= 1 or goal.least_miss > before * (1 - _PROGRESS):
            return
        new_slope = yield from _distance_gradient(goal, there)
        move = there.price - here.price
        curvature = float(move @ (new_slope - slope))
        length = (
            float(move @ (move / metric)) / curvature if curvature > 0 else goal.tuning.expansion * length
        )
        here, slope = there, new_slope


def _distance_gradient(goal: Goal, here: Observation) -> Steps[Vector]:
    """H·∇g from two opposite probes. Fixed prices can't be probed, and count as 0."""
    span, gradient = goal.span, goal.gradient(here)
    if not gradient.any():
        return gradient
    size = np.maximum(np.abs(here.price), span.scale)
    probe = gradient * max(PROBE, float((span.limits.step / size).max())) / np.abs(gradient / size).max()
    _, (up, down) = span.limits.trials(here.price, np.array([probe, -probe]))
    ahead, behind = (yield from goal.ask(up)), (yield from goal.ask(down))
    move = ahead.price - behind.price
    return (goal.gradient(ahead) - goal.gradient(behind)) * float(move @ gradient / (move @ move or 1.0))
