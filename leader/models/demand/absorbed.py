"""Each store's own unknowns, absorbed as fixed effects are, so that the work grows with the stores' number.

A store's few unknowns meet those of other stores only through the product's shock of each period. So their
information is a small block for each store, less a matrix whose rank is at most the number of periods.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix

_LEAST_LEFT = 1e-13  # the share of a direction's information that the shocks leave, despite rounding error


@dataclass(frozen=True, eq=False)
class Root:
    """R = blocks · (I + left · rightᵀ) for each product, where R·Rᵀ is the inverse of the information.

    Its rows go store by store, and within a store unknown by unknown.
    """

    blocks: Matrix  # (product, store, unknown, unknown)
    left: Matrix  # (product, row, direction)
    right: Matrix

    @classmethod
    def of(cls, blocks: Matrix, less: Matrix) -> "Root":
        """Of the information blocks − less · lessᵀ, where `less` is (product, row, period)."""
        whitening = np.linalg.inv(np.linalg.cholesky(blocks))
        white = _by_blocks(whitening, less)
        if not white.any():
            squares, directions = np.zeros((len(white), 0)), white[..., :0]
        elif white.shape[1] > white.shape[2]:
            squares, rotation = np.linalg.eigh(white.swapaxes(1, 2) @ white)
            directions = white @ rotation
        else:
            squares, directions = np.linalg.eigh(white @ white.swapaxes(1, 2))
            directions = directions * np.sqrt(np.abs(squares))[:, None]
        left = np.sqrt(np.maximum(1 - squares, _LEAST_LEFT))[:, None]
        return cls(whitening.swapaxes(-1, -2), directions / (left * (1 + left)), directions)

    def times(self, columns: Matrix) -> Matrix:
        return _by_blocks(self.blocks, self._widened(columns))

    def transposed_times(self, columns: Matrix) -> Matrix:
        return self._widened(_by_blocks(self.blocks.swapaxes(-1, -2), columns))

    def variances(self) -> Matrix:
        """The diagonal of R·Rᵀ. The directions are orthogonal."""
        left, right = (_by_blocks(self.blocks, side) for side in (self.left, self.right))
        widened = left * (2 * right + left * (self.right**2).sum(axis=1, keepdims=True))
        return np.asarray((self.blocks**2).sum(axis=-1).reshape(len(left), -1) + widened.sum(axis=-1))

    def _widened(self, columns: Matrix) -> Matrix:
        return np.asarray(columns + self.left @ (self.right.swapaxes(1, 2) @ columns))


def _by_blocks(blocks: Matrix, columns: Matrix) -> Matrix:
    return np.asarray((blocks @ columns.reshape(*blocks.shape[:3], columns.shape[-1])).reshape(columns.shape))
