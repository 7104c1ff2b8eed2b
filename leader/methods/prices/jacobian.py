"""Models of J = ∂x/∂p at one round, as operators."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...models.axis import Axis


@dataclass(frozen=True)
class Link:
    """The scales on which a good's action is a straight line in its own price."""

    log_action: bool
    log_price: bool

    def units(self, axis: Axis, price: Vector, action: Vector) -> tuple[Vector, Vector]:
        """What the rows and the columns of J are proportional to."""
        ones = np.ones_like(price)
        return np.abs(action) if self.log_action else ones, 1 / axis.scale(price) if self.log_price else ones


POWER, EXPONENTIAL, LINEAR = LINKS = (Link(True, True), Link(True, False), Link(False, False))


class Jacobian(Protocol):
    @property
    def own(self) -> Vector:
        """Each good's response to its own price, as a positive number."""

    def times(self, v: Vector) -> Vector: ...

    def transposed_times(self, v: Vector) -> Vector: ...


@dataclass(frozen=True, eq=False)
class IndexJacobian:
    """−sign·(diag(own) − common·shared·sharedᵀ)."""

    sign: int
    own: Vector
    common: float
    shared: Vector

    def times(self, v: Vector) -> Vector:
        return -self.sign * (self.own * v - self.common * self.shared * float(self.shared @ v))

    transposed_times = times


@dataclass(frozen=True, eq=False)
class FullJacobian:
    """−sign·diag(own) + diag(rows)·cross·diag(columns)."""

    sign: int
    own: Vector
    rows: Vector
    cross: Matrix
    columns: Vector

    def times(self, v: Vector) -> Vector:
        return self.rows * (self.cross @ (self.columns * v)) - self.sign * self.own * v

    def transposed_times(self, v: Vector) -> Vector:
        return self.columns * ((self.rows * v) @ self.cross) - self.sign * self.own * v
