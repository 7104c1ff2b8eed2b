"""Followers who compare a price with the usual one, or with a rival's."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from .habit import Habit, Moment, Respond, feel

_FULLEST = 3.0  # the most that she stores, in usual stocks


@dataclass(frozen=True, eq=False)
class Reference(Habit[Vector]):
    """She feels p + κ(p − r), where r is the usual price and κ is `loss` or `gain`, as p is worse or not."""

    gain: Vector
    loss: Vector
    keep: Vector

    def settled(self, price: Vector, action: Vector) -> Vector:
        return price

    def play(self, usual: Vector, now: Moment, price: Vector, respond: Respond) -> tuple[Vector, Vector]:
        weight = np.where(now.worse(price, usual) > 0, self.loss, self.gain)
        return respond(feel(price, weight * (price - usual))), price + self.keep * (usual - price)


@dataclass(frozen=True, slots=True, eq=False)
class Pantry:
    usual_price: Vector
    usual_stock: Vector
    stock: Vector


@dataclass(frozen=True, eq=False)
class Stockpile(Habit[Pantry]):
    """She uses what she would choose, and buys ahead or lives on her stock as the price is low or high."""

    cover: Vector  # her usual stock, in rounds of her use at the start
    response: Vector  # the share more that she stores, for each share by which the price is below the usual
    keep: Vector

    def settled(self, price: Vector, action: Vector) -> Pantry:
        stock = self.cover * np.maximum(action, 0.0)
        return Pantry(price, stock, stock)

    def play(self, pantry: Pantry, now: Moment, price: Vector, respond: Respond) -> tuple[Vector, Pantry]:
        use, usual = respond(price), pantry.usual_price
        wanted = pantry.usual_stock * np.clip(1 - self.response * now.worse(price, usual), 0, _FULLEST)
        added = np.maximum(wanted - pantry.stock, -np.maximum(use, 0.0))  # she can't sell her stock back
        usual = price + self.keep * (usual - price)
        return use + added, Pantry(usual, pantry.usual_stock, pantry.stock + added)


@dataclass(frozen=True, eq=False)
class Rival(Habit[Vector]):
    """A rival replies to the posted price, after the round. The state is how far her own price has moved."""

    start: Vector
    pull: Vector  # a unit off the rival's price does what this much on ours would
    follows_cuts: Vector
    follows_rises: Vector
    speed: Vector
    every: int

    def settled(self, price: Vector, action: Vector) -> Vector:
        return self._reply(price)

    def play(self, moved: Vector, now: Moment, price: Vector, respond: Respond) -> tuple[Vector, Vector]:
        action = respond(feel(price, -self.pull * moved))
        if now.number % self.every:
            return action, moved
        return action, moved + self.speed * (self._reply(now.posted) - moved)

    def lasting_price(self, price: Vector) -> Vector:
        return feel(price, -self.pull * self._reply(price))

    def _reply(self, price: Vector) -> Vector:
        return np.where(price > self.start, self.follows_rises, self.follows_cuts) * (price - self.start)
