"""Tastes that depend on the round's number alone: shifts, drift, and the imitation of another follower."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector

from ..model import Model

_MOST_DRIFT = math.log(1e3)  # either way, so that it stays finite in a round of any number


@dataclass(frozen=True, eq=False)
class Shift:
    """From `round` on, and in equal steps `over` that many rounds, `worth` and `demand` apply."""

    round: int
    over: int
    worth: Vector
    demand: Vector

    def done(self, round: int) -> float:
        return min(max((round - self.round + 1) / self.over, 0.0), 1.0)


class Altered(Model):
    """`chooser` at the price `felt(p)`, with `demand` times her action. `reporter` keeps the books."""

    def __init__(
        self, reporter: Model, chooser: Model, felt: Callable[[Vector], Vector], demand: Vector
    ) -> None:
        self.size, self.sign = reporter.size, reporter.sign
        self._reporter, self.chooser, self.felt, self.demand = reporter, chooser, felt, demand

    def best_response(self, price: Vector) -> Vector:
        return self.demand * self.chooser.best_response(self.felt(price))

    def report(self, price: Vector, action: Vector) -> Answer:
        return self._reporter.report(price, action)

    def payoff_slope(self, price: Vector, action: Vector) -> Vector:
        return self._reporter.payoff_slope(price, action)


@dataclass(frozen=True, eq=False)
class Tastes:
    own: Model
    shifts: tuple[Shift, ...]
    drift: Vector
    imitated: Model | None
    imitates_through: float  # the last round of it, or infinity

    @property
    def steady(self) -> bool:
        """Whether her lasting tastes are those of her own model in every round."""
        return not self.shifts and not self.drift.any() and self.for_good is self.own

    @property
    def for_good(self) -> Model:
        return self.chooser(math.inf)

    def chooser(self, round: float) -> Model:
        return self.imitated if self.imitated and round <= self.imitates_through else self.own

    def at(self, round: int, chooser: Model) -> Altered:
        """A worth of w multiplies a buyer's valuation or an agent's effort, and so divides the price."""
        worth = np.exp(np.clip(max(round - 1, 0) * np.log1p(self.drift), -_MOST_DRIFT, _MOST_DRIFT))
        demand = np.ones(self.own.size)
        for shift in self.shifts:
            worth = worth * (1 + shift.done(round) * (shift.worth - 1))
            demand = demand * (1 + shift.done(round) * (shift.demand - 1))
        return Altered(self.own, chooser, lambda price: price / worth, demand)
