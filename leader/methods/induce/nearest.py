"""The nearest action to a target that can't be reached.

The dual's minimum among the allowed prices matches the target along the moves that are free, which is not
the same as being nearest. The squared distance has the gradient H·∇g, with H the dual's symmetric Hessian,
so a small move along ∇g measures it. Where prices are tied together that move isn't allowed, and each
direction that is allowed is tried in turn.
"""

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Observation
from ..base import Steps
from .goal import Goal
from .span import Span

_STEPS = 25  # a smooth distance settles in about ten
_PROBE = 1e-3  # of a price's size: above a solver's error, and below the response's curvature
_FIRST_LENGTH = 0.25  # Newton's step where the elasticity is two
_BACKTRACKS, _CONTRACTION = 4, 5.0  # together they try step lengths over two orders of magnitude
_EXPANSION = 4.0  # of the length, after a step that met no curvature
_PROGRESS = 1e-6  # of the distance: a step that gains less is the last


def approach(goal: Goal) -> Steps[None]:
    """Lower the distance from `goal.nearest` by projected gradient steps of Barzilai–Borwein length."""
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
            length /= _CONTRACTION
        if goal.least_miss <= 1 or goal.least_miss > before * (1 - _PROGRESS):
            return
        new_slope = yield from _distance_gradient(goal, there)
        move = there.price - here.price
        curvature = float(move @ (new_slope - slope))
        length = float(move @ (move / metric)) / curvature if curvature > 0 else _EXPANSION * length
        here, slope = there, new_slope


def _distance_gradient(goal: Goal, here: Observation) -> Steps[Vector]:
    """H·∇g. Fixed prices can't be probed, and count as 0."""
    span, gradient = goal.span, goal.gradient(here)
    size = np.maximum(np.abs(here.price), span.scale)
    width = max(_PROBE, 2 * float((span.limits.step / size).max()))

    def scaled(direction: Vector) -> Vector:
        return direction * width / float(np.abs(direction / size).max())

    def change(one: Vector, other: Vector) -> Steps[tuple[Vector, Vector]]:
        ahead, behind = (yield from goal.ask(one)), (yield from goal.ask(other))
        return ahead.price - behind.price, goal.gradient(ahead) - goal.gradient(behind)

    if not gradient.any():
        return gradient
    if (directions := _tied_directions(span)) is None:
        _, pair = span.limits.trials(here.price, np.outer([1, -1], scaled(gradient) / 2))
        move, response = yield from change(*pair)
        return response * float(move @ gradient / (move @ move or 1.0))
    moves, rises = [], []
    for direction in map(scaled, directions):
        move, response = yield from change(
            span.step(here.price, direction), span.step(here.price, -direction)
        )
        moves.append(move)
        rises.append(response @ gradient)
    return np.asarray(np.linalg.lstsq(np.array(moves), np.array(rises), rcond=None)[0], dtype=float)


def _tied_directions(span: Span) -> Matrix | None:
    """Rows that span the allowed moves, where charges or equal prices tie some prices to others."""
    if span.game.scheme is not None:
        return span.game.scheme.weights.T
    rules = span.limits.rules
    if rules is None or (rules.lower < rules.upper).all():
        return None
    from scipy.linalg import orth

    return np.asarray(orth(span.limits.tangent(np.eye(span.game.size))).T)
