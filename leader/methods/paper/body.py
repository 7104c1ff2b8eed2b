"""A convex body known by a membership oracle, with uniform hit-and-run and rounding."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Matrix, Vector

_BISECTIONS = 12
_PHASES = 3
_SAMPLES = 40  # for each dimension, in a phase of rounding
_MOST_ROUNDED = 12  # dimensions; a larger body keeps the coordinates that it came with


@dataclass(frozen=True, eq=False)
class Body:
    """The actions `center + basis·z` that `holds`. It is full-dimensional in z, with z = 0 inside."""

    center: Vector
    basis: Matrix
    holds: Callable[[Vector], bool]
    costly: bool = False  # a call of `holds` takes milliseconds

    @property
    def size(self) -> int:
        return int(self.basis.shape[1])

    def action(self, point: Vector) -> Vector:
        return self.center + self.basis @ point

    def contains(self, point: Vector) -> bool:
        return self.holds(self.action(point))

    def shrunk(self, delta: float) -> "Body":
        """C_δ = (1 − 2δ)·C + 2δ·center. On the unit box that is the paper's (1 − 2δ)·C + δ·𝟏."""
        keep = 1 - 2 * delta
        return replace(
            self, basis=keep * self.basis, holds=lambda x: self.holds(self.center + (x - self.center) / keep)
        )

    def reach(self, point: Vector, direction: Vector) -> float:
        """How far the body goes from `point`, in `direction`s, to about a part in 4,000 and never beyond."""
        inside, outside = self._bracket(point, direction)
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            inside, outside = (
                (middle, outside) if self.contains(point + middle * direction) else (inside, middle)
            )
        return inside

    def wander(self, point: Vector, steps: int, rng: np.random.Generator) -> Vector:
        """Hit-and-run towards the uniform distribution."""
        for _ in range(steps):
            direction = rng.standard_normal(self.size)
            direction *= 2 / np.linalg.norm(direction)
            low, high = -self._bracket(point, -direction)[1], self._bracket(point, direction)[1]
            while not self.contains(point + (t := rng.uniform(low, high)) * direction):
                low, high = (t, high) if t < 0 else (low, t)
            point = point + t * direction
        return point

    def rounded(self, rng: np.random.Generator) -> "Body":
        """The same set in coordinates where uniform points have about mean 0 and covariance I.

        A body in that position lies between two balls whose radii differ by a factor of about its
        dimension, and all but a sliver of it within the √n that ZOO asks for (Lovász and Vempala).
        """
        body = self
        for _ in range(0 if self.costly or self.size > _MOST_ROUNDED else _PHASES):
            points = [np.zeros(body.size)]
            for _ in range(_SAMPLES * body.size):
                points.append(body.wander(points[-1], 1, rng))
            spread = np.atleast_2d(np.cov(points, rowvar=False))
            center = body.action(np.mean(points, axis=0))
            body = replace(body, center=center, basis=body.basis @ np.linalg.cholesky(spread))
        return body

    def _bracket(self, point: Vector, direction: Vector) -> tuple[float, float]:
        inside, outside = 0.0, 1.0
        while self.contains(point + outside * direction):
            inside, outside = outside, 2 * outside
        return inside, outside
