"""Quadratic buyers and agents."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.config import Section
from watchlearn.sets import Box

from .box_qp import BoxQp
from .individual import AGENT_KEYS, BUYER_KEYS, Individual, read_actions, read_buyer
from .market import is_matrix, read_size
from .valuation import Valuation


@dataclass(frozen=True, eq=False)
class DiagonalQuadratic:
    """φ(x) = ⟨linear, x⟩ − ½ Σ quadratic·x²."""

    linear: Vector
    quadratic: Vector

    def __call__(self, action: Vector) -> float:
        return float((self.linear - self.quadratic * action / 2) @ action)

    def maximise(self, charge: Vector, box: Box) -> Vector:
        return np.minimum(np.maximum((self.linear - charge) / self.quadratic, box.lower), box.upper)

    def give(self, action: Vector, free: Mask, pushes: Matrix) -> Matrix:
        return pushes / self.quadratic[free, None]


@dataclass(frozen=True, eq=False)
class FullQuadratic:
    """φ(x) = ⟨linear, x⟩ − ½ xᵀ·matrix·x."""

    linear: Vector
    problem: BoxQp

    def __call__(self, action: Vector) -> float:
        return float((self.linear - self.problem.matrix @ action / 2) @ action)

    def maximise(self, charge: Vector, box: Box) -> Vector:
        return self.problem.minimise(self.linear - charge, box.lower, box.upper)

    def give(self, action: Vector, free: Mask, pushes: Matrix) -> Matrix:
        return self.problem.solve(free, pushes)


def read_quadratic(file: Section) -> Individual:
    file.only(*BUYER_KEYS, "linear", "quadratic")
    size = read_size(file, "linear", "quadratic")
    valuation = _read_valuation(file, file.vector("linear", size))
    return read_buyer(file, valuation, read_actions(file, size, -np.inf))


def read_quadratic_agent(file: Section) -> Individual:
    file.only(*AGENT_KEYS, "linear", "quadratic")
    size = read_size(file, "linear", "quadratic")
    valuation = _read_valuation(file, -file.vector("linear", size, 0.0))
    return Individual(valuation, read_actions(file, size, -np.inf), sign=-1)


def _read_valuation(file: Section, linear: Vector) -> Valuation:
    size, cause = len(linear), "so the utility is not strictly concave"
    if not is_matrix(file, "quadratic"):
        diagonal = file.vector("quadratic", size)
        if diagonal.min() <= 0:
            file.fail("quadratic", f"has the entry {diagonal.min():g}, {cause}; keep each above 0")
        return DiagonalQuadratic(linear, diagonal)
    matrix = file.matrix("quadratic", size, size)
    matrix = (matrix + matrix.T) / 2
    try:
        definite = (np.diag(np.linalg.cholesky(matrix)) ** 2 > 1e-12 * np.diag(matrix)).all()
    except np.linalg.LinAlgError:
        definite = np.False_
    if not definite:
        file.fail("quadratic", f"is not positive definite, {cause}; raise its diagonal")
    return FullQuadratic(linear, BoxQp(matrix))
