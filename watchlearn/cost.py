"""The `[cost]` table, which a game file states and a follower file hides."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.config import Section


@dataclass(frozen=True, eq=False)
class QuadraticCost:
    """c(x) = linear·x + ½ Σ quadratic·x² + ½ xᵀ·cross·x."""

    linear: Vector
    quadratic: Vector
    cross: Matrix | None = None

    def __call__(self, bundle: Vector) -> float:
        return float((self.linear + self.gradient(bundle)) @ bundle) / 2

    def gradient(self, bundle: Vector) -> Vector:
        own = self.linear + self.quadratic * bundle
        return own if self.cross is None else own + self.cross @ bundle

    @property
    def curvature(self) -> Vector:
        """The diagonal of the Hessian."""
        return self.quadratic if self.cross is None else self.quadratic + np.diag(self.cross)


def read_cost(section: Section, size: int) -> QuadraticCost:
    section.only("linear", "quadratic", "cross")
    linear, quadratic = (
        section.vector("linear", size, 0.0),
        section.vector("quadratic", size, 0.0, at_least=0),
    )
    if "cross" not in section:
        return QuadraticCost(linear, quadratic)
    cross = section.matrix("cross", size, size)
    cross = (cross + cross.T) / 2
    eigenvalues = np.linalg.eigvalsh(cross + np.diag(quadratic))
    if eigenvalues[0] < -1e-9 * abs(eigenvalues[-1]):
        section.fail("cross", "makes the cost non-convex; shrink it, or raise quadratic")
    return QuadraticCost(linear, quadratic, cross)
