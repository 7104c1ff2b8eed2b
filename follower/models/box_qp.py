"""Exact minimisation of a positive definite quadratic on a box."""

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from .valuation import EPSILON


class BoxQp:
    """Minimises ½ xᵀ·matrix·x − ⟨linear, x⟩, starting from the last call's active limits and factor."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self._sizes = matrix, np.abs(matrix)
        self._side = np.zeros(len(matrix), dtype=int)  # −1 at the lower limit, +1 at the upper, 0 between
        self._factored, self._factor = b"", None

    def minimise(self, linear: Vector, lower: Vector, upper: Vector) -> Vector:
        """Block principal pivoting, which turns to Murty's finite single pivots when it stalls."""
        side = self._side
        side[np.isinf(np.where(side < 0, lower, upper))] = 0
        fewest, patience = len(side) + 1, 0
        for _ in range(200 + 50 * len(side)):
            free = side == 0
            x = np.where(free, 0.0, np.where(side < 0, lower, upper))
            x[free] = self.solve(free, (linear - self.matrix @ x)[free])
            rounding = 4 * EPSILON * (self._sizes @ np.abs(x) + np.abs(linear))
            pulled_in = (side * (self.matrix @ x - linear) > rounding) & (lower < upper)
            wrong = np.flatnonzero(pulled_in | (x < lower) | (x > upper))
            if not wrong.size:
                break
            fewest, patience = (wrong.size, 5) if wrong.size < fewest else (fewest, patience - 1)
            wrong = wrong if patience > 0 else wrong[-1:]
            side[wrong] = (x[wrong] > upper[wrong]).astype(int) - (x[wrong] < lower[wrong])
        return np.minimum(np.maximum(x, lower), upper)

    def solve(self, free: Mask, right: Matrix) -> Matrix:
        """Solve with the block of the matrix on the `free` entries."""
        from scipy.linalg import cho_factor, cho_solve

        if not free.any():
            return right
        if free.tobytes() != self._factored:
            self._factor = cho_factor(self.matrix[np.ix_(free, free)], check_finite=False)
            self._factored = free.tobytes()
        return np.asarray(cho_solve(self._factor, right, check_finite=False))
