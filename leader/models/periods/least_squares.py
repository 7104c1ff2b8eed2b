"""Levenberg-Marquardt steps within bounds, for many small problems at once or for one large one.

SciPy's least squares takes one problem, with weights that stay the same.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from watchlearn.arrays import Matrix, Vector

# For each problem JᵀJ, Jᵀr and rᵀr; and the function that gives rᵀr elsewhere, under the same weights.
Linearised: TypeAlias = tuple[Matrix, Matrix, Vector, Callable[[Matrix], Vector]]

_ATTEMPTS = 6
_LONGEST = 1.5  # standard deviations, in one step
_EASING, _STIFFENING = 5.0, 8.0  # of the damping, after a step that worked and one that didn't
_WORTH_A_STEP = 1e-2  # of the sum of squares


def least_squares(
    linearise: Callable[[Matrix], Linearised], start: Matrix, lower: Matrix, upper: Matrix, steps: int
) -> tuple[Matrix, Vector]:
    """The unknowns, a row for each problem, and their sums of squares.

    Unknowns count in standard deviations from their prior mean. The prior's own squares are added here.
    """
    found, damping, identity = np.clip(start, lower, upper), np.ones(len(start)), np.eye(start.shape[1])
    cost, going = np.full(len(start), np.inf), np.ones(len(start), dtype=bool)
    for _ in range(steps):
        hessian, gradient, cost, misfit = linearise(found)
        cost, gradient = cost + (found**2).sum(axis=1), gradient + found
        free = ~(((found <= lower) & (gradient > 0)) | ((found >= upper) & (gradient < 0)))
        hessian, before, waiting = hessian * free[:, None] * free[:, :, None], cost, going.copy()
        for _ in range(_ATTEMPTS):
            damped = hessian + (1 + damping)[:, None, None] * identity
            step = -np.linalg.solve(damped, (gradient * free)[..., None])[..., 0]
            step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST, 1.0)
            tried = np.clip(found + step, lower, upper)
            reached = misfit(tried) + (tried**2).sum(axis=1)
            better = waiting & (reached < cost)
            found, cost = np.where(better[:, None], tried, found), np.where(better, reached, cost)
            waiting &= ~better
            damping = np.where(
                better, damping / _EASING, np.where(waiting, _STIFFENING * (damping + 1), damping)
            )
            if not waiting.any():
                break
        going &= np.where(
            waiting, damping < hessian.max(axis=(1, 2)), before - cost > _WORTH_A_STEP * (1 + cost)
        )
        if not going.any():
            break
    return found, cost
