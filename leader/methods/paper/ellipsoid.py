"""The ellipsoid method on the dual: the update ELLIPSOID(E, c, w), and the loop of LearnPE and LearnTE."""

import math

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ..base import Steps
from ..induce.goal import Goal
from .price_set import PriceSet
from .schedule import Inducer, whole

_RESOLUTION = 1e-14


class Ellipsoid:
    """{center + axes·u : ‖u‖ ≤ 1}. A coordinate whose radius is 0 never moves.

    Updating `axes`, and not the matrix axes·axesᵀ, keeps that positive definite whatever the rounding.
    """

    def __init__(self, center: Vector, radii: Vector) -> None:
        self.center = center
        self.axes = np.diag(radii)[:, radii > 0]
        self.size = self.axes.shape[1]

    def cut(self, normal: Vector, depth: float = 0.0) -> bool:
        """Shrink around the part with ⟨normal, p − center⟩ ≤ −depth. False where nothing is left to cut."""
        unit = normal @ self.axes
        width, n = math.hypot(*unit), self.size
        if width <= max(depth, _RESOLUTION * float(np.abs(normal) @ np.abs(self.center)), 1e-150):
            return False
        deep = depth / width
        if deep > -1 / n:
            unit /= width
            self.center = self.center - (1 + n * deep) / (n + 1) * (self.axes @ unit)
            across = n * math.sqrt((1 - deep**2) / (n**2 - 1)) if n > 1 else 0.0
            self._stretch(unit, n * (1 - deep) / (n + 1), across)
        return True

    def trim(self, reach: float) -> None:
        """Cut an overlong axis down, given that whatever matters is within `reach` of the centre.

        Flows say nothing about some directions of tolls. Each cut lengthens those, without end.
        """
        n = self.size
        if n < 2 or np.abs(self.axes).max() < 100 * n * reach:
            return
        _, lengths, units = np.linalg.svd(self.axes, full_matrices=False)
        share = reach / lengths[0]
        self._stretch(units[0], share * math.sqrt(n), math.sqrt(n * (1 - share**2) / (n - 1)))

    def _stretch(self, unit: Vector, along: float, across: float) -> None:
        self.axes = across * self.axes + np.outer((along - across) * (self.axes @ unit), unit)


def ellipsoid_method(prices: PriceSet, length: float) -> Inducer:
    """T = ⌈length⌉ rounds, each at the centre of an ellipsoid that holds the best price."""
    steps = max(math.ceil(length), 1)

    def run(goal: Goal) -> Steps[Observation]:
        movable = prices.limits.lower < prices.limits.upper
        region = Ellipsoid(np.where(movable, 0.0, prices.origin), np.where(movable, prices.radius, 0.0))
        for _ in range(steps):
            while (normal := prices.separate(region.center)) is not None and region.cut(normal):
                pass
            seen = yield from goal.post(prices.project(region.center))
            region.cut(goal.gradient(seen))
            region.trim(2 * prices.radius)
        return goal.nearest

    return Inducer(run, steps, f"T = {whole(steps)}, prices up to a length of {prices.radius:.3g}")
