"""A model with habits and changing tastes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector

from ..model import Model
from .habit import Habit, Moment
from .tastes import Altered, Tastes

States: TypeAlias = tuple[Any, ...]  # one for each habit
Choose: TypeAlias = Callable[[Model, Vector], Vector]  # a model's action at a price, perhaps not her best


class _Schedule(Model):
    """The part of the drivers' payoff that their flows don't show, such as arriving late, in each entry."""

    def __init__(self, drivers: Model) -> None:
        self.size, self._drivers = drivers.size, drivers

    def best_response(self, price: Vector) -> Vector:
        return np.full(self.size, self._drivers.report(price, np.zeros(self.size)).payoff or 0.0)


class Remembering(Model):
    """`base` with memory. As a model it is the lasting response of round 1; `play` gives the passing one.

    The first habit is the outermost: it sees the posted price, and has the last word on the action.
    """

    def __init__(self, tastes: Tastes, habits: Sequence[Habit[Any]], start: Vector | None) -> None:
        self.base = base = tastes.own
        self.size, self.sign, self.lowest_price = base.size, base.sign, base.lowest_price
        self.notes = base.notes
        self.tastes, self._habits, self._start = tastes, habits, start

    def lasting(self, round: int) -> Model:
        moving = [habit for habit in self._habits if type(habit).lasting_price is not Habit.lasting_price]
        if self.tastes.steady and not moving:
            return self.base
        return self._settled(self.tastes.at(round, self.tastes.for_good))

    def best_response(self, price: Vector) -> Vector:
        return self.lasting(1).best_response(price)

    def report(self, price: Vector, action: Vector) -> Answer:
        return self.base.report(price, action)

    def payoff_slope(self, price: Vector, action: Vector) -> Vector:
        return self.base.payoff_slope(price, action)

    def schedule(self) -> "Remembering":
        """For drivers: their costs off the road, which lag behind the tolls as their flows do."""
        return Remembering(replace(self.tastes, own=_Schedule(self.base)), self._habits, self._start)

    def begin(self, round: int, first_price: Vector) -> States:
        """Her memory before a run's first round: she is used to the file's start, or else to this price."""
        price = first_price if self._start is None else self._start
        tastes = self.tastes.at(max(round - 1, 0), self.tastes.chooser(round))
        action = self._settled(tastes).best_response(price)
        return tuple(habit.settled(price, action) for habit in self._habits)

    def play(self, states: States, round: int, posted: Vector, choose: Choose) -> tuple[Vector, States]:
        """Her action in this round, and her memory after it."""
        tastes = self.tastes.at(round, self.tastes.chooser(round))
        now, after = Moment(round, posted, tastes), list(states)

        def respond(depth: int, price: Vector) -> Vector:
            if depth == len(states):
                return tastes.demand * choose(tastes.chooser, tastes.felt(price))
            habit = self._habits[depth]
            action, after[depth] = habit.play(states[depth], now, price, lambda p: respond(depth + 1, p))
            return action

        return respond(0, posted), tuple(after)

    def _settled(self, tastes: Altered) -> Model:
        def felt(price: Vector) -> Vector:
            for habit in self._habits:
                price = habit.lasting_price(price)
            return tastes.felt(price)

        return Altered(self.base, tastes.chooser, felt, tastes.demand)
