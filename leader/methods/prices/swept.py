"""All of J from a sweep, which moves each price alone, carried along to later prices."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ...data.observation import Observation
from ...models.axis import Axis
from .jacobian import EXPONENTIAL, LINEAR, POWER, FullJacobian, Link

SYMMETRIC = 3e-3  # the asymmetry that finite probes may show in a symmetric J

# How J may change with the price: a link, and whether a cross effect grows with both its goods' actions.
_LAWS = ((POWER, True), (POWER, False), (EXPONENTIAL, True), (EXPONENTIAL, False), (LINEAR, False))


class Swept:
    def __init__(
        self, sign: int, axis: Axis, base: Observation, responsive: Mask, measured: Matrix, trust: bool
    ) -> None:
        self._sign, self._axis, self._base, self.responsive = sign, axis, base, responsive
        self._own = np.abs(np.diag(measured))
        self._cross = measured + np.diag(sign * self._own)
        self._law = _LAWS[0]
        # Columns that were not swept hold only their diagonal.
        known = responsive & (self._own > 0) & self._cross.any(axis=0)
        root = np.sqrt(self._own[known])
        scaled = measured[np.ix_(known, known)] / root / root[:, None]
        self.asymmetry = float(np.linalg.norm(scaled - scaled.T) / (np.linalg.norm(scaled) + 1e-300))
        if self.asymmetry <= SYMMETRIC and trust:
            block = np.ix_(known, known)
            self._cross[block] = (self._cross[block] + self._cross[block].T) / 2

    @property
    def link(self) -> Link:
        return self._law[0]

    def choose_law(self, pairs: Sequence[tuple[Observation, Observation]]) -> None:
        """Take the law that best predicts the changes between these rounds."""

        def misfit(law: tuple[Link, bool]) -> float:
            total = 0.0
            for before, after in pairs:
                scale, moved = self._axis.scale(before.price), after.price - before.price
                middle = (before.price + after.price) / 2, np.sqrt(np.abs(before.action * after.action))
                ends = (before.price, before.action), (after.price, after.action)
                # Simpson's rule along the move.
                predicted = sum(
                    weight / 6 * self._at(law, *point, self.responsive).times(moved)
                    for weight, point in zip((1, 1, 4), (*ends, middle), strict=True)
                )
                changed = (after.action - before.action) * scale
                total += float(
                    np.linalg.norm(changed - predicted * scale) / (np.linalg.norm(changed) + 1e-300)
                )
            return total

        # The other laws would make a symmetric J asymmetric.
        laws = _LAWS if self.asymmetry > SYMMETRIC else [law for law in _LAWS if law[1] or law[0] == LINEAR]
        self._law = min(laws, key=misfit)

    def at(self, seen: Observation, responsive: Mask) -> FullJacobian:
        return self._at(self._law, seen.price, seen.action, responsive)

    def _at(self, law: tuple[Link, bool], price: Vector, action: Vector, responsive: Mask) -> FullJacobian:
        link, mutual = law
        now = link.units(self._axis, price, action)
        then = link.units(self._axis, self._base.price, self._base.action)
        rows, columns = (
            np.divide(a, b, out=np.ones_like(a), where=b > 0) for a, b in zip(now, then, strict=True)
        )
        own = self._own * rows * columns * responsive
        return FullJacobian(self._sign, own, rows * responsive, self._cross, rows if mutual else columns)
