"""Followers who give up some utility to mislead or discipline the leader. `Tastes` holds imitation."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from .habit import Habit, Moment, Respond


@dataclass(frozen=True, eq=False)
class Punishment(Habit[tuple[Vector, Vector]]):
    """She answers a worse price by holding back a share of her action. The state is the last of both."""

    strength: Vector  # the share held back, for each share by which the price got worse
    keep: Vector

    def settled(self, price: Vector, action: Vector) -> tuple[Vector, Vector]:
        return price, np.zeros(len(price))

    def play(
        self, state: tuple[Vector, Vector], now: Moment, price: Vector, respond: Respond
    ) -> tuple[Vector, tuple[Vector, Vector]]:
        last, held = state
        held = np.minimum(self.keep * held + self.strength * np.maximum(now.worse(price, last), 0.0), 1.0)
        return (1 - held) * respond(price), (price, held)


@dataclass(frozen=True, eq=False)
class Withholding(Habit[None]):
    """In the first `rounds` she holds back a `share`: at every price, or at those worse than `beyond`."""

    rounds: int
    share: Vector
    beyond: Vector | None

    def settled(self, price: Vector, action: Vector) -> None:
        return None

    def play(self, state: None, now: Moment, price: Vector, respond: Respond) -> tuple[Vector, None]:
        if now.number > self.rounds:
            return respond(price), None
        refused = True if self.beyond is None else now.worse(price, self.beyond) > 0
        return (1 - self.share * refused) * respond(price), None
