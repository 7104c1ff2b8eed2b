"""A rough model of J = ∂x/∂p from exact answers.

It scales the steps and fills in what a probe could not reach. The gradient itself is measured, so a wrong
model costs rounds and not accuracy.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ..base import Observation
from .axis import Axis

_TINY = 1e-300


@dataclass(frozen=True)
class _Link:
    """The scales on which a good's action is a straight line in its own price."""

    log_action: bool
    log_price: bool


_LINKS = (_Link(True, True), _Link(True, False), _Link(False, False))


@dataclass(frozen=True, eq=False)
class Jacobian:
    """−sign·(diag(own) − common·shared·sharedᵀ) + diag(rows)·rest·diag(columns)."""

    sign: int
    own: Vector
    common: float
    shared: Vector
    rows: Vector
    columns: Vector
    rest: Matrix | None

    def times(self, v: Vector) -> Vector:
        plain = self._symmetric(v)
        return plain if self.rest is None else plain + self.rows * (self.rest @ (self.columns * v))

    def transposed_times(self, v: Vector) -> Vector:
        plain = self._symmetric(v)
        return plain if self.rest is None else plain + self.columns * ((self.rows * v) @ self.rest)

    def _symmetric(self, v: Vector) -> Vector:
        return -self.sign * (self.own * v - self.common * self.shared * float(self.shared @ v))


class Response:
    """Each good answers to its own price, and all answer to one index of prices."""

    def __init__(self, sign: int, axis: Axis) -> None:
        self._sign, self._axis = sign, axis
        self._pairs: deque[tuple[Observation, Observation, Mask, float]] = deque(maxlen=12)
        self._link = _LINKS[0]
        self._slope: Vector | None = None
        self._common = 0.0
        self._rest: Matrix | None = None

    def add(self, before: Observation, after: Observation, responsive: Mask, weight: float = 1.0) -> None:
        """Remember how the `responsive` goods changed between two rounds."""
        if responsive.any() and (before.price != after.price).any():
            self._pairs.append((before, after, responsive, weight))

    def refit(self, at: Observation) -> None:
        if self._pairs:
            fits = [self._fit(link, at) for link in _LINKS]
            best = min(range(len(fits)), key=lambda k: fits[k][0] * (0.8 if _LINKS[k] == self._link else 1))
            self._link, (_, self._slope, self._common) = _LINKS[best], fits[best]

    def complete(self, base: Observation, sweep: Sequence[Observation], responsive: Mask) -> None:
        """Take every cross effect from rounds that each moved one price."""
        size = len(base.price)
        self._rest = None
        model = self.at(base, responsive)
        rest = np.zeros((size, size))
        for seen in sweep:
            moved, changed = self.change(base, seen)
            j = int(np.abs(moved * model.columns).argmax())
            if moved[j]:
                missed = (changed - model.times(moved)) / (moved[j] * model.columns[j])
                rest[:, j] = np.where(responsive, missed / np.maximum(model.rows, _TINY), 0)
        # Own effects are refitted after every step, so a remainder kept for them would go stale.
        np.fill_diagonal(rest, 0)
        self._rest = rest

    def at(self, seen: Observation, responsive: Mask) -> Jacobian:
        rows, columns = self._units(self._link, seen.price, seen.action)
        rows = rows * responsive
        slope = 2.0 if self._slope is None else self._slope
        own = slope * rows * columns
        shared = rows if self._link.log_action else own
        total = float(shared**2 @ (1 / np.maximum(own, _TINY)))
        common = self._common / total if total else 0.0
        return Jacobian(self._sign, own, common, shared, rows, columns, self._rest)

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

    def _units(self, link: _Link, price: Vector, action: Vector) -> tuple[Vector, Vector]:
        ones = np.ones_like(price)
        return np.abs(action) if link.log_action else ones, 1 / self._axis.scale(
            price
        ) if link.log_price else ones

    def _fit(self, link: _Link, at: Observation) -> tuple[float, Vector, float]:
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
        rows, columns = self._units(link, at.price, size)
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
