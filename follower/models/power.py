"""An agent whose effort cost is a power of each contribution."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.config import Section
from watchlearn.sets import Box

from .individual import AGENT_KEYS, Individual, read_actions
from .market import read_size


@dataclass(frozen=True, eq=False)
class PowerEffort:
    """φ(x) = −Σ effort·x^degree / degree, with every degree above 1."""

    effort: Vector
    degree: Vector

    def __call__(self, action: Vector) -> float:
        return -float((self.effort / self.degree) @ np.maximum(action, 0.0) ** self.degree)

    def maximise(self, charge: Vector, box: Box) -> Vector:
        wanted = (np.maximum(-charge, 0.0) / self.effort) ** (1 / (self.degree - 1))
        return np.minimum(np.maximum(wanted, box.lower), box.upper)

    def give(self, action: Vector, free: Mask, pushes: Matrix) -> Matrix:
        degree = self.degree[free]
        return (action[free] ** (2 - degree) / (self.effort[free] * (degree - 1)))[:, None] * pushes


def read_power_agent(file: Section) -> Individual:
    file.only(*AGENT_KEYS, "effort", "degree")
    size = read_size(file, "effort", "degree")
    degree = file.vector("degree", size)
    if degree.min() <= 1:
        cause = f"{degree.min():g} makes the effort cost not strictly convex, so the utility is not concave"
        file.fail("degree", f"{cause}; keep each degree above 1")
    effort = PowerEffort(file.vector("effort", size, 1.0, above=0), degree)
    return Individual(effort, read_actions(file, size), sign=-1)
