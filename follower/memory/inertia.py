"""Followers who take time to reach their best response."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from .habit import Habit, Moment, Respond

_PRECISION, _TOLERABLE = 1e-13, 1e-7  # of a gradient step's equation, relative to its terms
_MOST_DENSE = 300  # goods, for a method that builds the Jacobian


@dataclass(frozen=True, eq=False)
class Adjustment(Habit[Vector]):
    """Each round she closes the share `speed` of the gap between her last action and her choice."""

    speed: Vector

    def settled(self, price: Vector, action: Vector) -> Vector:
        return action

    def play(self, last: Vector, now: Moment, price: Vector, respond: Respond) -> tuple[Vector, Vector]:
        action = last + self.speed * (respond(price) - last)
        return action, action


@dataclass(frozen=True, eq=False)
class Delay(Habit[tuple[Vector, ...]]):
    """She responds to the price of `rounds` rounds ago."""

    rounds: int

    def settled(self, price: Vector, action: Vector) -> tuple[Vector, ...]:
        return (price,) * self.rounds

    def play(
        self, unnoticed: tuple[Vector, ...], now: Moment, price: Vector, respond: Respond
    ) -> tuple[Vector, tuple[Vector, ...]]:
        noticed, *rest = *unnoticed, price
        return respond(noticed), tuple(rest)


@dataclass(frozen=True, eq=False)
class GradientSteps(Habit[tuple[Vector, Vector]]):
    """She climbs her utility by implicit gradient steps: x′ = x + step·(∇v(x′) − p), within her limits.

    Her marginal value ∇v(x′) is the price to which x′ is the best response. Solving for that price needs
    nothing of a model but its best response, and is stable at any step. The state is x and ∇v(x).
    """

    step: Vector

    def settled(self, price: Vector, action: Vector) -> tuple[Vector, Vector]:
        return action, price

    def play(
        self, state: tuple[Vector, Vector], now: Moment, price: Vector, respond: Respond
    ) -> tuple[Vector, tuple[Vector, Vector]]:
        from scipy.optimize import root

        (last, marginal), tastes = state, now.tastes
        scale = float(np.linalg.norm(np.abs(price) + np.abs(marginal) + np.abs(last) / self.step)) or 1.0
        best, least = marginal, np.inf

        def residual(value: Vector) -> Vector:
            nonlocal best, least
            try:
                miss = value - price - tastes.sign * (tastes.best_response(value) - last) / self.step
            except InputError:  # no best response there, so the search must turn back
                return np.full(len(price), 1e50 * scale)
            if (size := float(np.linalg.norm(miss))) < least:
                best, least = value.copy(), size
            return miss

        def spectral(evaluations: int) -> None:
            options = {"ftol": 0.0, "fatol": _PRECISION * scale, "maxfev": evaluations}
            root(residual, best, method="df-sane", options=options)

        with np.errstate(all="ignore"):
            spectral(100)
            if least > _PRECISION * scale and len(price) <= _MOST_DENSE:
                root(residual, best, method="hybr", tol=_PRECISION)
            if least > _TOLERABLE * scale:
                spectral(10_000)
        if not least <= _TOLERABLE * scale:
            raise InputError("no response could be computed at this price; narrow its limits")
        return respond(best), (tastes.best_response(best), best)
