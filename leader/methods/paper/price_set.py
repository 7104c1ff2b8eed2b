"""The restricted price set 𝒫 = {p ≥ 0 : ‖p‖ ≤ radius}, with the game's price limits in place of p ≥ 0."""

import math
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ...game import Game
from ...game.allowed.limits import Limits


@dataclass(frozen=True, eq=False)
class PriceSet:
    limits: Limits  # a box: the methods refuse rules
    radius: float

    @classmethod
    def of(cls, game: Game, radius: float) -> "PriceSet":
        prices = cls(game.limits.relaxed, radius)
        if (shortest := _norm(prices.origin)) > radius:
            raise InputError(
                f"{game.source}, constants.lambda: restricts prices to a length of {radius:.3g}, but the "
                f"shortest within the limits has {shortest:.3g}; raise lambda or lower price.min"
            )
        return prices

    @property
    def origin(self) -> Vector:
        """The paper's first price: zero, or the allowed price nearest to it."""
        return self.limits.nearest(np.zeros(len(self.limits.lower)))

    def project(self, price: Vector) -> Vector:
        """Π_𝒫. By the optimality conditions it is clip(t·price) for the largest t ≤ 1 that fits the ball."""
        clipped = self.limits.nearest(price)
        if (length := _norm(clipped)) <= self.radius:
            return clipped
        scaled = self.limits.nearest(price * (self.radius / length))
        if abs(_norm(scaled) - self.radius) <= 1e-13 * self.radius:
            return scaled
        low, high = 0.0, 1.0
        while high - low > 1e-14 * high and high > 1e-300:
            middle = (low + high) / 2
            low, high = (
                (middle, high) if _norm(self.limits.nearest(middle * price)) <= self.radius else (low, middle)
            )
        return self.limits.nearest(low * price)

    def separate(self, price: Vector) -> Vector | None:
        """A w with ⟨w, p − price⟩ ≤ 0 for all p in 𝒫, or None where `price` is in 𝒫."""
        outside = price - self.limits.nearest(price)
        if outside.any():
            return outside
        return price if _norm(price) > self.radius else None


def _norm(vector: Vector) -> float:
    return math.hypot(*vector)
