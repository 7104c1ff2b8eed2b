"""A quadratic model of the payoff, and its best prices under the rules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .rules import Rules, Sparse


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The payoff at `price` + d is greater by gradient·d − ½ d·curvature·d.

    `curvature` is a diagonal, or a dense or sparse matrix; it is positive semidefinite. `rows` is further
    rules on prices that belong to the model, such as the rules on sales made linear at `price`.
    """

    price: Vector
    gradient: Vector
    curvature: Vector | Matrix | Sparse
    rows: Rules | None = None

    @classmethod
    def distance(cls, price: Vector, scale: Vector | None = None) -> "Quadratic":
        """The model whose best price is the one nearest to `price`, in units of `scale`."""
        return cls(price, np.zeros(len(price)), np.ones(len(price)) if scale is None else 1 / scale**2)

    @property
    def separable(self) -> bool:
        return bool(self.curvature.ndim == 1)

    @cached_property
    def diagonal(self) -> Vector:
        """Positive, also for a price on which the model doesn't depend."""
        diagonal = np.asarray(self.curvature if self.separable else self.curvature.diagonal(), dtype=float)
        least = np.finfo(float).eps * (diagonal.max() if diagonal.any() else 1.0)
        return np.where(diagonal > 0, diagonal, least)

    def gain(self, price: Vector) -> float:
        return float((self.gradient + self.slope(price)) @ (price - self.price)) / 2

    def slope(self, price: Vector) -> Vector:
        move = price - self.price
        slope: Vector = self.gradient - (self.curvature * move if self.separable else self.curvature @ move)
        return slope


@dataclass(frozen=True, eq=False)
class Optimum:
    """A multiplier is the payoff for each unit by which a limit is raised: positive at a max."""

    price: Vector
    gain: float  # by the model, over its own price
    multipliers: Vector  # of the model's rows
    rule_multipliers: Vector  # of the rules on prices
