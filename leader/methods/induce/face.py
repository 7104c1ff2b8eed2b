"""The active set: the limits and rules that hold prices back, and the moves that they leave."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ...game.allowed.limits import Limits
from ...game.scheme import Scheme


@dataclass(frozen=True, eq=False)
class Face:
    """A face of the allowed prices. `tangent` projects a move, or each row of a matrix, onto it."""

    free: Mask  # the prices that can move within it
    tangent: Callable[[Vector], Vector]
    rules: tuple[str, ...] = ()  # the names of those that hold


def _unheld(limits: Limits, price: Vector, gradients: Sequence[Vector]) -> Mask:
    """The prices that no min or max keeps from moving against any of the gradients."""
    free = limits.lower < limits.upper
    for gradient in gradients:
        free &= np.where(gradient > 0, price > limits.lower, price < limits.upper)
    return free


def face_of_rules(limits: Limits, price: Vector, gradients: Sequence[Vector]) -> Face:
    """The face on which a move against any of the gradients is held."""
    binding = limits.rows and limits.rows.select(limits.rows.at_limit(price))
    if not binding:
        free = _unheld(limits, price, gradients)
        return Face(free, lambda move: move * free)
    from scipy.linalg import orth
    from scipy.optimize import lsq_linear

    # A row for each price and then for each binding rule, with the sides on which each is at its limit.
    rows = np.vstack([np.eye(len(price)), binding.weights.toarray()])
    equal, values = binding.lower == binding.upper, binding.values(price)
    high = binding.upper - values < values - binding.lower
    at_max, at_min = (
        np.append(price >= limits.upper, high | equal),
        np.append(price <= limits.lower, ~high | equal),
    )
    sides = np.concatenate([np.flatnonzero(at_max), np.flatnonzero(at_min)])
    outward = np.vstack([rows[at_max], -rows[at_min]])
    held = at_max & at_min
    for gradient in filter(np.any, gradients):
        # Not `nnls`, which in SciPy 1.12 fails on rows that depend on each other.
        push = -gradient / np.abs(gradient).max()
        held[sides[lsq_linear(outward.T, push, (0, np.inf), method="bvls").active_mask == 0]] = True
    free, holding = ~held[: len(price)], held[len(price) :]
    normals = orth((rows[len(price) :] * holding[:, None] * free).T)
    names = tuple(dict.fromkeys(name for name, holds in zip(binding.names, holding, strict=True) if holds))
    return Face(free, lambda move: move * free - move @ normals @ normals.T, names)


def face_of_scheme(scheme: Scheme, toll: Vector, gradients: Sequence[Vector]) -> Face:
    """The tolls that the charges can give, without those charges that their limits hold."""
    by_charge = [gradient @ scheme.weights for gradient in gradients]
    weights: Matrix = scheme.weights[:, _unheld(scheme.limits, scheme.levels(toll), by_charge)]
    basis = np.linalg.qr(weights)[0]
    return Face(np.asarray(weights.any(axis=1)), lambda move: move @ basis @ basis.T)
