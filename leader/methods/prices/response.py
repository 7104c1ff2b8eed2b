"""A rough model of J = ∂x/∂p from exact answers.

It scales the steps and fills in what a probe could not reach. The gradient itself is measured, so a wrong
model costs rounds and not accuracy.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Vector

from ...data.observation import Observation
from ...models.axis import Axis
from .jacobian import LINKS, POWER, IndexJacobian, Jacobian, Link
from .swept import Swept

_TINY = 1e-300


class Response:
    """Until a sweep shows more, each good answers to its own price, and all to one index of prices."""

    def __init__(self, sign: int, axis: Axis) -> None:
        self._sign, self._axis = sign, axis
        self._pairs: deque[tuple[Observation, Observation, Mask, float]] = deque(maxlen=12)
        self._link = POWER
        self._slope: Vector | None = None
        self._common = 0.0
        self._swept: Swept | None = None

    def add(self, before: Observation, after: Observation, responsive: Mask, weight: float = 1.0) -> None:
        """Remember how the `responsive` goods changed between two rounds."""
        if responsive.any() and (before.price != after.price).any():
            self._pairs.append((before, after, responsive, weight))

    def refit(self, at: Observation, responsive: Mask) -> None:
        if self._swept is not None and (responsive & ~self._swept.responsive).any():
            self._swept = None
        if self._swept is not None:
            self._swept.choose_law([pair[:2] for pair in self._pairs if (pair[2] == responsive).all()][-6:])
            self._link = self._swept.link
        elif self._pairs:
            fits = {link: self._fit(link, at) for link in LINKS}
            self._link = min(LINKS, key=lambda link: fits[link][0] * (0.8 if link == self._link else 1))
            _, self._slope, self._common = fits[self._link]

    def complete(
        self, base: Observation, sweep: Sequence[Observation], responsive: Mask, trust: bool
    ) -> None:
        """Take all effects from rounds that each moved one price. `trust` evens out a slight asymmetry."""
        measured = np.diag(-self._sign * self.at(base, responsive).own)
        for seen in sweep:
            moved, changed = self.change(base, seen)
            j = int(np.abs(moved / self._axis.scale(base.price)).argmax())
            if moved[j]:
                measured[:, j] = changed / moved[j]
        self._swept = Swept(self._sign, self._axis, base, responsive, measured, trust)
        self.refit(base, responsive)

    def at(self, seen: Observation, responsive: Mask) -> Jacobian:
        if self._swept is not None:
            return self._swept.at(seen, responsive)
        rows, columns = self._link.units(self._axis, seen.price, seen.action)
        own = (2.0 if self._slope is None else self._slope) * rows * columns * responsive
        shared = rows * responsive if self._link.log_action else own
        total = float(shared @ (shared / np.maximum(own, _TINY)))
        return IndexJacobian(self._sign, own, self._common / total if total else 0.0, shared)

    @property
    def swept(self) -> bool:
        return self._swept is not None

    @property
    def asymmetry(self) -> float:
        """How far the last sweep found J from symmetric, relative to its size; infinite before a sweep."""
        return np.inf if self._swept is None else self._swept.asymmetry

    def predict(self, base: Observation, price: Vector, responsive: Mask) -> Vector:
        """The action at a far price."""
        moved = self.change(base, replace(base, price=price))[0]
        changed = self.at(base, responsive).times(moved)
        if not self._link.log_action:
            return np.maximum(base.action + changed, 0)
        return base.action * np.exp(np.clip(changed / np.maximum(np.abs(base.action), _TINY), -30, 5))

    def change(self, base: Observation, seen: Observation) -> tuple[Vector, Vector]:
        """The changes of price and of action, straightened so that a wide probe acts like a narrow one."""
        moved, changed = seen.price - base.price, seen.action - base.action
        if self._link.log_action:
            ratio = np.divide(changed, base.action, out=np.zeros_like(changed), where=base.action > 0)
            mild = (base.action > 0) & (np.abs(ratio) < 0.6)
            changed = np.where(mild, base.action * np.log1p(ratio * mild), changed)
        if self._link.log_price:
            moved = (self._axis.level(seen.price) - self._axis.level(base.price)) * self._axis.scale(
                base.price
            )
        return moved, changed

    def drift(self, seen: Observation, own: Vector) -> Vector:
        """How fast action ÷ own slope grows with the price, relative to itself."""
        if not self._link.log_action:
            return -self._sign * own / np.maximum(np.abs(seen.action), _TINY)
        return seen.price / self._axis.scale(seen.price) ** 2 * self._link.log_price

    def _fit(self, link: Link, at: Observation) -> tuple[float, Vector, float]:
        """Weighted least squares in elasticities at `at`: the misfit, the slopes and the common factor."""
        p0, p1, x0, x1 = (
            np.array([getattr(pair[end], name) for pair in self._pairs])
            for name in ("price", "action")
            for end in (0, 1)
        )
        used = np.array([pair[2] for pair in self._pairs])
        scale = self._axis.scale(at.price)
        size = np.where(at.action != 0, np.abs(at.action), np.abs(x1).max(axis=0)) + _TINY
        turnover = size * scale / float(size @ scale)
        rows, columns = link.units(self._axis, at.price, size)
        to_slope = size / scale / (rows * columns)
        moved = self._axis.level(p1) - self._axis.level(p0) if link.log_price else (p1 - p0) / scale
        if link.log_action:
            used = used & (x0 > 0) & (x1 > 0)
            changed = np.log(np.where(used, x1, 1) / np.where(used, x0, 1))
        else:
            changed = np.clip((x1 - x0) / size, -1e6, 1e6)
        moved, changed = moved * used, -self._sign * changed * used
        middle = np.abs(x0 + x1) / 2

        reach = np.sqrt((moved**2).sum(axis=1) / np.maximum(used.sum(axis=1), 1)) + 1e-12
        away = np.sqrt((((p0 + p1) / 2 - at.price) / scale) ** 2 @ turnover)
        weight = np.array([pair[3] for pair in self._pairs]) / reach**2 / (1 + (away / 0.1) ** 2)
        weight = weight[:, None] * used
        squares = (weight * moved**2).sum(axis=0)
        products = (weight * moved * changed).sum(axis=0)
        usual = abs(float(products @ turnover)) / (float(squares @ turnover) + _TINY) or 2.0
        elasticity, common = np.full(len(size), usual), 0.0
        # Each good leans on the usual elasticity as much as the model misses its own answers.
        lean = np.full(len(size), 1e-2 * float(squares.mean())) + _TINY
        importance = np.sqrt(turnover)
        for _ in range(3):
            if link.log_action:
                norm = (middle * self._axis.scale((p0 + p1) / 2) if link.log_price else middle * scale) * used
                norm = norm @ (1 / elasticity)
                index = ((middle * (p1 - p0) * used).sum(axis=1) / (norm + _TINY))[:, None] * used
            else:
                own = elasticity * size / scale * used
                index = ((own * (p1 - p0)).sum(axis=1) / (own.sum(axis=1) + _TINY))[:, None] * own / size
            mixed = (weight * moved * index).sum(axis=0)
            alone = (products + lean * usual) / (squares + lean)
            tied = mixed / (squares + lean)
            spread = (weight * index**2).sum(axis=0)
            pull = ((weight * changed * index).sum(axis=0) - mixed * alone) @ importance
            common = -float(pull) / (float((spread * 1.001 - mixed * tied) @ importance) + _TINY)
            common = min(max(common, -50.0), 0.98)
            elasticity = alone + common * tied
            usual = max(float(np.median(elasticity[squares > 0])), 1e-3) if squares.any() else usual
            elasticity = np.maximum(elasticity, 0.1 * usual if link.log_action else 1e-2 * usual)
            missed = changed - elasticity * moved + common * index
            misfit = (weight * missed**2).sum(axis=0) / ((weight * changed**2).sum(axis=0) + _TINY)
            lean = (np.minimum(misfit, 1) * squares + 1e-6 * float(squares.mean())) * 0.3 + _TINY
        return float(np.minimum(misfit, 1) @ importance), elasticity * to_slope, common
