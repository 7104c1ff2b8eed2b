"""Best responses on a polytope or a ball, by Newton's method on their shadow prices.

A constraint acts as a surcharge. Every trial point is the valuation's own maximiser on the box, so it is
exact on the box's faces and where the gradient is infinite, and only the surcharge has to be found. That
minimises the convex dual. The search reads only the dual's slope, which stays accurate after its value
has stopped changing.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.sets import ActionSet, Ball, Box, Polytope

from .box_qp import BoxQp
from .valuation import EPSILON, Valuation

_FAR = 1e12  # stands in for a missing upper limit
_ROUNDS = 300
_TOLERABLE = 1e-7  # relative; rounding keeps the error this high at extreme prices


def maximiser(valuation: Valuation, actions: ActionSet) -> Callable[[Vector], Vector]:
    """The map from a charge to the maximiser of φ(x) − ⟨charge, x⟩ on `actions`."""
    if isinstance(actions, Box):
        return partial(valuation.maximise, box=actions)
    if isinstance(actions, Ball):
        reach = 2 * actions.radius
        box = Box(
            np.maximum(actions.box.lower, actions.center - reach),
            np.minimum(actions.box.upper, actions.center + reach),
        )
        return partial(_on_ball, valuation, Ball(box, actions.center, actions.radius))
    lengths = np.linalg.norm(actions.rows, axis=1)
    kept = lengths > 0
    rows, limits = actions.rows[kept] / lengths[kept, None], actions.limits[kept] / lengths[kept]
    box = Box(actions.box.lower, _loose_caps(actions.box, rows, limits))
    return partial(_on_polytope, valuation, Polytope(box, rows, limits))


def _loose_caps(box: Box, rows: Matrix, limits: Vector) -> Vector:
    """Finite upper limits that cut nothing off the polytope, so that a free good has a trial point."""
    upper = np.minimum(box.upper, box.lower + _FAR)
    for _ in range(3):
        slack = limits - np.minimum(rows * box.lower, rows * upper).sum(axis=1)
        room = np.divide(slack[:, None], rows, out=np.full(rows.shape, math.inf), where=rows > 0)
        upper = np.minimum(upper, box.lower + 2 * np.maximum(room.min(axis=0, initial=math.inf), 0.0))
    return upper


def _on_polytope(valuation: Valuation, polytope: Polytope, charge: Vector) -> Vector:
    box, rows, limits = polytope.box, polytope.rows, polytope.limits
    action = valuation.maximise(charge, box)
    least_scale = 1e-3 * (float(np.abs(limits[limits != 0]).min()) if limits.any() else 1.0)

    def trial(shadow: Vector) -> tuple[Vector, Vector]:
        x = valuation.maximise(charge + shadow @ rows, box)
        return x, limits - rows @ x

    def error(shadow: Vector, x: Vector, slack: Vector) -> float:
        miss = np.where(shadow > 0, np.abs(slack), -slack)
        return float(miss.max() / max(np.abs(x).max(), np.abs(limits[miss.argmax()]), least_scale))

    def direction(shadow: Vector, x: Vector, slack: Vector) -> Vector:
        live, free = (shadow > 0) | (slack < 0), _free(x, box)
        pushes = rows[live][:, free].T
        curvature = _firm(pushes.T @ valuation.give(x, free, pushes), slack[live], charge + shadow @ rows)
        step = np.zeros(len(shadow))
        step[live] = BoxQp(curvature).minimise(-slack[live], -shadow[live], np.full(live.sum(), math.inf))
        return step

    if (rows @ action > limits).any():
        action = _descend(np.zeros(len(rows)), trial, direction, error)
    return np.where(action - box.lower < _FAR / 4, action, math.inf)


def _on_ball(valuation: Valuation, ball: Ball, charge: Vector) -> Vector:
    box, center, radius = ball.box, ball.center, ball.radius
    action = valuation.maximise(charge, box)
    if np.linalg.norm(action - center) <= radius:
        return action
    outward = (action - center) / np.linalg.norm(action - center)

    def trial(shadow: Vector) -> tuple[Vector, Vector]:
        x = valuation.maximise(charge + shadow, box)
        return x, center - x + radius * (shadow / np.linalg.norm(shadow) if shadow.any() else outward)

    def error(shadow: Vector, x: Vector, slope: Vector) -> float:
        return float(np.abs(slope).max() / (radius + np.abs(center).max()))

    def direction(shadow: Vector, x: Vector, slope: Vector) -> Vector:
        if not shadow.any():
            step: Vector = outward * (float(np.abs(charge).max()) or 1.0)
            while trial(step)[1] @ step < 0 and np.abs(step).max() < 1e100:
                step = 8 * step
            return step
        length, free = np.linalg.norm(shadow), _free(x, box)
        curvature = radius / length * (np.eye(len(x)) - np.outer(shadow, shadow) / length**2)
        curvature[np.ix_(free, free)] += valuation.give(x, free, np.eye(free.sum()))
        return np.asarray(-np.linalg.solve(_firm(curvature, slope, charge + shadow), slope))

    return _descend(np.zeros(len(charge)), trial, direction, error)


def _descend(
    shadow: Vector,
    trial: Callable[[Vector], tuple[Vector, Vector]],
    direction: Callable[[Vector, Vector, Vector], Vector],
    error: Callable[[Vector, Vector, Vector], float],
) -> Vector:
    """The action at the dual's minimum. `trial` gives the action and the dual's gradient at a point."""
    from scipy.optimize import brentq

    action, slope = trial(shadow)
    best, least, stalled = action, math.inf, 0
    for _ in range(_ROUNDS):
        miss = error(shadow, action, slope)
        stalled = stalled + 1 if least < _TOLERABLE and miss > least / 2 else 0
        if miss < least:
            best, least = action, miss
        if least <= 2 * EPSILON or stalled >= (2 if least < 1e-11 else 10):
            break
        step = direction(shadow, action, slope)
        if not slope @ step < 0:
            break
        length = 1.0
        action, slope = trial(shadow + step)
        if slope @ step > 0:
            length = brentq(
                lambda t, start, step: trial(start + t * step)[1] @ step,
                0.0,
                1.0,
                args=(shadow, step),
                xtol=1e-300,
                rtol=1e-4,
                maxiter=300,
                disp=False,
            )
            action, slope = trial(shadow + length * step)
        shadow = shadow + length * step
    if not least < _TOLERABLE:
        raise InputError("no best response could be computed at this price; narrow its limits")
    return best


def _free(action: Vector, box: Box) -> Mask:
    return (action > box.lower + 1e-150) & (action < box.upper)


def _firm(curvature: Matrix, slope: Vector, charge: Vector) -> Matrix:
    """The dual's Hessian, made definite where no free good answers to a shadow price."""
    curvature = np.nan_to_num((curvature + curvature.T) / 2, posinf=1e100, neginf=-1e100)
    flat = 1e-6 * np.abs(slope).max() / (np.abs(charge).max() or 1.0)
    return np.asarray(curvature + np.diag(1e-11 * np.abs(curvature).sum(axis=1) + flat))
