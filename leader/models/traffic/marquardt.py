"""Levenberg-Marquardt steps on normal equations.

SciPy's least squares wants residuals and their Jacobian. Here the misfit need not be a sum of squares,
and the Jacobian would have rounds × links rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from watchlearn.arrays import Matrix, Vector

T = TypeVar("T")

_ATTEMPTS = 8  # the damping has then grown so much that the step is too short to matter
_EASING, _STIFFENING = 3.0, 4.0  # of the damping, after a step that worked and one that didn't
_LEAST_AFTER_FAILURE = 0.3  # about the prior's own curvature: less would not shorten the step
_RIDGE = 1e-10  # of the diagonal, against rounding in the factorisation
_WORTH_A_STEP = 2e-3  # of the cost


@dataclass
class Marquardt:
    damping: float = 1.0

    def step(
        self, hessian: Matrix, gradient: Vector, cost: float, attempt: Callable[[Vector], T | None]
    ) -> T | None:
        """The result of the first step that `attempt` accepts, or None if no step is worth taking.

        `hessian` and `gradient` are those of half the cost. `attempt` may add to `hessian` what a failure
        has taught. No unknown moves by more than 1.
        """
        from scipy.linalg import cho_factor, cho_solve

        for _ in range(_ATTEMPTS):
            damped = hessian.copy()
            np.fill_diagonal(damped, hessian.diagonal() * (1 + _RIDGE) + self.damping)
            factor = cho_factor(damped, overwrite_a=True, check_finite=False)
            step = -cho_solve(factor, gradient, check_finite=False)
            if -gradient @ step < _WORTH_A_STEP * cost:
                break
            if (found := attempt(step / max(1.0, np.abs(step).max()))) is not None:
                self.damping /= _EASING
                return found
            self.damping = max(_STIFFENING * self.damping, _LEAST_AFTER_FAILURE)
        return None
