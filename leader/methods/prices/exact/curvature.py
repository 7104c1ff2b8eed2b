"""The Lagrangian's curvature in the prices: a diagonal from the response model, improved by L-BFGS."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from watchlearn.arrays import TINY, Mask, Matrix, Vector

from ....models.cost import Slopes
from ...lbfgs import Operator, lbfgs
from .state import Charges, Search

_RANGE = (0.05, 20.0)  # of the curvature over a good's own slope, which is 2 on a line and 1 for logit
_IDLE = 1e-3  # of the turnover: the curvature of a price that matters though its good doesn't respond
_ALIGNED = 1e-3  # the least squared cosine of a past step and its change of gradient, which a kink spoils


@dataclass(frozen=True, eq=False)
class Curvature:
    """Of minus the Lagrangian. A price that is not `free` stays where it is."""

    diagonal: Vector
    free: Mask
    inverse: Operator


def estimate_curvature(search: Search, charges: Charges, secants: bool = True) -> Curvature:
    """Without `secants` it rests on the response model alone."""
    point, limits = search.point, search.task.game.final_limits
    slopes = search.slopes(point)
    jacobian = search.response.at(point.seen, point.responsive)
    gradient = search.gradient(point, charges)
    free = limits.lower < limits.upper
    diagonal = _diagonal(search, slopes, charges, gradient, jacobian.own)
    coupling = np.reshape(
        [jacobian.transposed_times(column) for column in slopes.coupling.T], (-1, len(free))
    ).T
    inverse = np.where(free, 1 / diagonal, 0.0)
    pairs = [
        (step, fall)
        for step, fall in _pairs(search, charges, jacobian.own, free & (point.responsive | (gradient != 0)))
        if secants and step @ fall > np.sqrt(_ALIGNED * (fall**2 @ inverse) * (step**2 @ diagonal))
    ]
    return Curvature(diagonal, free, lbfgs(_woodbury(inverse, coupling), pairs))


def _diagonal(search: Search, slopes: Slopes, charges: Charges, gradient: Vector, own: Vector) -> Vector:
    """The gradient divided by a good's own slope is nearly linear in its price, though sales are not."""
    game, base, scale = search.task.game, search.base, search.scale
    markup = game.sign * charges.margin(slopes, base) + np.divide(
        gradient, own, out=0 * own, where=own > TINY
    )
    share = slopes.share - game.sign * charges.per_money
    diagonal = (share - search.response.markup_growth(base, own) * markup) * own + slopes.by_price
    least, most = np.outer(_RANGE, slopes.unit * own * np.maximum(np.abs(share), 1))
    uncoupled = np.maximum(slopes.curvature - (slopes.coupling**2).sum(axis=1), 0)
    diagonal = np.clip(diagonal, least, most) + uncoupled * own**2
    idle = np.maximum(slopes.by_price, _IDLE * slopes.unit * search.turnover(base) / scale**2)
    return np.asarray(np.where(own > 0, diagonal, idle) + TINY)


def _pairs(search: Search, charges: Charges, own: Vector, free: Mask) -> list[tuple[Vector, Vector]]:
    """Past steps and the fall of the gradient along each, all rescaled to the present own slopes."""
    responsive, gradients = search.point.responsive, []
    for point in search.points:
        then = search.response.at(point.seen, point.responsive).own
        ratio = np.divide(own, then, out=np.ones_like(own), where=(then > 0) & responsive)
        gradients.append(search.gradient(point, charges) * ratio)
    pairs = []
    for (before, old), (after, new) in pairwise(zip(search.points, gradients, strict=True)):
        usable = free & (before.responsive == responsive) & (after.responsive == responsive)
        pairs.append(((after.seen.price - before.seen.price) * usable, (old - new) * usable))
    return pairs


def _woodbury(inverse: Vector, coupling: Matrix) -> Operator:
    """The product with the inverse of diag(1 / inverse) + coupling·couplingᵀ."""
    spread = inverse[:, None] * coupling
    core = np.linalg.inv(np.eye(coupling.shape[1]) + coupling.T @ spread)
    return lambda v: inverse * v - spread @ (core @ (v @ spread))
