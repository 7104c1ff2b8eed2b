"""A target action, seen as the dual problem that every inducing method solves.

A follower who maximises φ(x) − sign·⟨p, x⟩ plays the target x̂ at the price that minimises the convex
dual g(p) = max φ(x) − sign·⟨p, x − x̂⟩. One round at p gives its gradient, sign·(x̂ − x*(p)).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Vector

from ...data.observation import Observation
from ..base import Recommendation, Steps, Task, post
from .span import Span


@dataclass(eq=False)
class Goal:
    """A target, how near is near enough in each coordinate, and the nearest round so far."""

    span: Span
    target: Vector
    tolerance: Vector | float  # the paper's ε
    report: Callable[[Recommendation], None] = lambda _: None
    nearest: Observation | None = None
    least_miss: float = math.inf

    @classmethod
    def of(cls, task: Task, share: float) -> "Goal":
        """The run's own target. Without an `epsilon`, `share` of the target's length is near enough."""
        target = task.settings.target
        assert target is not None

        def recommend(recommendation: Recommendation) -> None:
            task.recommendation = recommendation

        epsilon = task.settings.epsilon or share * (float(np.linalg.norm(target)) or 1.0)
        return cls(Span(task.game), target, epsilon, recommend)

    def post(self, price: Vector) -> Steps[Observation]:
        seen = yield from post(price)
        if (miss := self.miss(seen)) < self.least_miss * (1 - 1e-9):
            self.nearest, self.least_miss = seen, miss
            self.report(Recommendation.of(seen))
        return seen

    def gradient(self, seen: Observation) -> Vector:
        return self.span.game.sign * (self.target - seen.action)

    def length(self, move: Vector) -> float:
        """The length of a change in action, in tolerances."""
        scaled = move / self.tolerance
        return math.sqrt(scaled @ scaled)

    def miss(self, seen: Observation) -> float:
        """The distance from the target, in tolerances: 1 or less is a hit."""
        return self.length(self.target - seen.action)

    def free(self, seen: Observation) -> Mask:
        """The prices that no limit keeps from moving the way that the gradient asks."""
        return self.span.free(seen.price, self.gradient(seen))

    def slack(self, seen: Observation) -> float:
        """The part of `miss` that prices are still free to close."""
        return self.length(self.gradient(seen) * self.free(seen))

    def blocked(self, seen: Observation) -> bool:
        """Whether this price minimises the dual within the limits, and yet misses the target."""
        miss = self.miss(seen)
        return miss > 1 and self.slack(seen) <= max(0.25, 1e-3 * miss)
