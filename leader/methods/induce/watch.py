"""Whether the answers on the way to a target last. If they only settle in time, each price is held."""

import math
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ...data.agreement import SLIGHT, agree
from ...data.observation import Observation
from ...words import TERMS
from ..base import Recommendation, Steps, Task
from ..holding import NOISE, Doubt, Holder
from .goal import Goal

_JITTER = 0.1  # of ε: an error this small can't turn a hit into a clear miss
_PRECISION = 0.01  # of the distance that is left: what a held answer needs on the way


class Watch:
    """It repeats the first price that moved the action, and the last. A difference raises `Doubt`."""

    def __init__(self, task: Task, goal: Goal) -> None:
        self._task, self._goal, self._holder = task, goal, Holder(task)
        self._first = goal.nearest.price
        self._again: list[Observation] = []  # the rounds in a row that raised the doubt
        if task.settings.answers == "auto":
            goal.check = self._check_first_move

    def check_nearest(self) -> Steps[None]:
        """Noise may have hidden so far, as it does where nothing sells, and tastes may have shifted."""
        goal, holder, claimed = self._goal, self._holder, self._goal.nearest
        goal.check = None
        if holder.remembers:
            least = holder.tuning.patience + holder.shortest
            hold = yield from holder.settle(claimed.price, least, tolerance=self._tolerance())
            self._again = list(hold.rounds)
            if goal.miss(hold.lasting) > max(1, goal.least_miss * (1 + _JITTER)):
                raise Doubt("noisy", NOISE, claimed)
            goal.recommend(hold.lasting)
        elif self._task.settings.answers == "auto":
            # A follower who ignored the first moves may only be late, which takes longer to see.
            for _ in range(holder.tuning.patience if holder.repeats and goal.least_miss > 1 else 1):
                yield from self._repeat(claimed, 0.0, [])

    def explain(self, seen: Observation) -> Steps[None]:
        """Hold the price of a contradicted answer, and go on from what lasts. Noise raises `Doubt`."""
        goal, holder = self._goal, self._holder
        goal.report(Recommendation(goal.nearest.price))
        remembered = holder.remembers
        hold = yield from holder.settle(seen.price, holder.tuning.patience, self._again)
        if holder.remembers:
            goal.play = self._lasting
        if holder.remembers == remembered and not agree(seen, hold.lasting, SLIGHT):
            self._task.shifted = True
            unit = self._task.game.shop.round or "round"
            self._task.note(
                "shift",
                f"The same {TERMS[self._task.game.kind][1]} brought another answer in {unit} "
                f"{hold.rounds[0].number} than in {unit} {seen.number}, so the run learned anew from there.",
            )
        goal.recommend(hold.lasting)
        if holder.remembers and not np.array_equal(seen.price, self._first):
            yield from goal.post(self._first)  # passing answers may have led far astray

    def _check_first_move(self, seen: Observation) -> Steps[None]:
        """A slow follower is still on her way then, and one who answers late has only just begun."""
        if agree(_action(seen), self._goal.nearest):
            self._holder.repeats |= bool(seen.action.any())
        else:
            self._goal.check = None
            yield from self._repeat(seen, SLIGHT, [seen])

    def _repeat(self, seen: Observation, tolerance: float, before: list[Observation]) -> Steps[None]:
        again = yield from self._goal.ask(seen.price)
        self._again = [*before, again]
        jitter = _JITTER * self._epsilon(seen.action)
        if not agree(seen, _action(again), max(tolerance, jitter)):
            raise Doubt("noisy", NOISE, seen)

    def _lasting(self, price: Vector) -> Steps[Observation]:
        return (yield from self._holder.settle(price, tolerance=self._tolerance())).lasting

    def _tolerance(self) -> float:
        return max(_JITTER, _PRECISION * self._goal.least_miss) * self._epsilon(self._goal.target)

    def _epsilon(self, action: Vector) -> float:
        """As a share of an action's length."""
        return float(np.max(self._goal.tolerance)) / (float(np.linalg.norm(action)) or math.inf)


def _action(seen: Observation) -> Observation:
    return replace(seen, payoff=math.nan, latency=None)
