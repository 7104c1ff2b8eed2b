"""The quasi-Newton step, for a maximum."""

from collections.abc import Callable, Sequence

import numpy as np

from watchlearn.arrays import Matrix, Vector

Operator = Callable[[Vector], Vector]


def inverse_hessian(diagonal: Vector, pairs: Sequence[tuple[Vector, Vector]], coupling: Matrix) -> Operator:
    """L-BFGS on top of the inverse of diag(1 / diagonal) + coupling·couplingᵀ.

    A pair is a step and the fall of the gradient along it, oldest first.
    """
    kept = [
        (step, fall, bend)
        for step, fall in pairs
        if (bend := float(step @ fall)) > 0
        and bend**2 > 1e-3 * float(fall**2 @ diagonal) * float(step**2 @ _reciprocal(diagonal))
    ]

    spread = diagonal[:, None] * coupling
    core = np.linalg.inv(np.eye(coupling.shape[1]) + coupling.T @ spread)

    def apply(gradient: Vector) -> Vector:
        rest, parts = gradient.copy(), []
        for step, fall, bend in reversed(kept):
            parts.append(float(step @ rest) / bend)
            rest -= parts[-1] * fall
        move = diagonal * rest - spread @ (core @ (rest @ spread))
        for (step, fall, bend), part in zip(kept, reversed(parts), strict=True):
            move += (part - float(fall @ move) / bend) * step
        return move

    return apply


def multipliers(
    gradient: Vector, inverse: Operator, rise: Operator, push: Operator, room: Vector, stiffness: Vector
) -> Vector:
    """The multipliers μ ≥ 0 for which the step inverse(gradient − push(μ)) keeps rise(step) ≤ room."""
    minded = np.isfinite(room) & (stiffness > 0)
    found = np.zeros(len(room))
    excess = (rise(inverse(gradient)) - room)[minded]
    if (excess <= 0).all():
        return found
    from scipy.optimize import minimize

    size = float(np.max(excess / np.sqrt(stiffness[minded])))
    unit = size / np.sqrt(stiffness[minded])

    def dual(scaled: Vector) -> tuple[float, Vector]:
        found[minded] = scaled * unit
        held = rise(inverse(push(found)))[minded]
        return float(found[minded] @ (held / 2 - excess)) / size**2, (held - excess) * unit / size**2

    options = {"maxiter": 200, "ftol": 1e-15, "gtol": 1e-8}
    bounds = [(0, None)] * len(unit)
    found[minded] = (
        minimize(dual, 0 * unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x * unit
    )
    return found


def _reciprocal(values: Vector) -> Vector:
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
