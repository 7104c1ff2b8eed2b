"""Models of J = ∂x/∂p at one round, as operators."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from watchlearn.arrays import TINY, Matrix, Vector

from ..axis import Axis

_PARALLEL = 1e-2  # the difference of two probes at a smaller angle shows mostly their own errors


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


@dataclass(frozen=True, eq=False)
class ProbedJacobian:
    """A model Ĵ, corrected by what a few probes showed.

    A follower who maximises a utility has a symmetric J, so a probe along v measures Jᵀv too. Hence
    Jᵀv = Ĵᵀv + (measured − predicted response), as far as v is a sum of the probes' moves. The rest of v,
    left by fixed prices or price steps, has only the model.
    """

    model: Jacobian
    coordinates: Matrix  # times v, the multiples of the probes' moves whose sum is nearest to v
    surprises: Matrix  # for each probe, the measured less the predicted response

    @classmethod
    def of(cls, model: Jacobian, moves: Matrix, responses: Matrix) -> "ProbedJacobian":
        root = np.sqrt(model.own)  # puts the goods in one unit
        lengths = np.linalg.norm(moves * root, axis=1, keepdims=True) + TINY
        coordinates = np.linalg.pinv(moves * root / lengths, rcond=_PARALLEL).T * root / lengths
        predicted = np.array([model.times(move) for move in moves]).reshape(moves.shape)
        return cls(model, coordinates, responses - predicted)

    @property
    def own(self) -> Vector:
        return self.model.own

    def times(self, v: Vector) -> Vector:
        return self.model.times(v) + (self.surprises @ v) @ self.coordinates

    def transposed_times(self, v: Vector) -> Vector:
        return self.model.transposed_times(v) + (self.coordinates @ v) @ self.surprises
