"""ZOO's queries on the practical schedule: warm-started, and only as accurate as the temperature needs."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ...data.observation import Observation
from ...data.repeats import Pool
from ..base import Recommendation, Steps, Task, post
from ..evidence import appraise
from ..induce.goal import Goal
from ..induce.noisy import repeat
from .inducing import Practical
from .practical_averaging import practical_averaging
from .practical_descent import Pace

_REMEMBERED = 512
_PATIENCE = 8
_FEWEST = 16  # rounds in a mean


class Queries(ABC):
    """Prices the actions that ZOO names, starting each from the nearest one priced before."""

    share: float  # of the payoff's spread: the default α
    care: float  # of the strands' spread: how near an induced action must be
    blur: float  # a payoff's error, in temperatures
    strict: bool  # an induced action must be inside the set, however near its boundary the target is

    def __init__(self, task: Task) -> None:
        self.task = task
        self._known: list[Observation] = []
        self._actions = np.empty((_REMEMBERED, task.game.size))
        self._count = 0
        self._best = -math.inf

    @abstractmethod
    def begin(self) -> Steps[Observation]:
        """Play the start price."""

    @abstractmethod
    def price(self, goal: Goal, accuracy: float) -> Steps[Observation]:
        """A price for the goal, with its action and its payoff to within about `accuracy`."""

    def end(self, mean: Goal, accuracy: float) -> Steps[None]:
        """Settle the recommendation, if the best round can't be it. `mean` is that of the final strands."""
        yield from ()

    def _remember(self, seen: Observation, doubt: float = 0.0) -> Observation:
        slot = self._count % _REMEMBERED
        self._known[slot : slot + 1] = [seen]
        self._actions[slot] = seen.action
        self._count += 1
        if seen.payoff - doubt > self._best:
            self._best = seen.payoff - doubt
            self.task.recommendation = Recommendation.of(seen)
        return seen

    def _nearest(self, goal: Goal) -> Observation:
        misses = (self._actions[: len(self._known)] - goal.target) / goal.tolerance
        return self._known[int(np.einsum("ij,ij->i", misses, misses).argmin())]


class ExactQueries(Queries):
    share, care, blur, strict = 1e-3, 0.1, 0.0, True

    def __init__(self, practical: Practical, task: Task) -> None:
        super().__init__(task)
        self._practical, self._pace = practical, Pace()

    def begin(self) -> Steps[Observation]:
        return self._remember((yield from post(self.task.game.start)))

    def price(self, goal: Goal, accuracy: float) -> Steps[Observation]:
        patience = _PATIENCE + 2 * self.task.game.size
        last = yield from self._practical(goal, self._nearest(goal), self._pace, patience)
        return self._remember(last if goal.blocked(last) else goal.nearest)


class NoisyQueries(Queries):
    """Halving a tolerance takes four times the rounds here, so none is tighter than it must be."""

    share, care, blur, strict = 5e-2, 1.0, 1.5, False

    def begin(self) -> Steps[Observation]:
        start = yield from repeat(self.task.game.start, 4 * _FEWEST)
        return self._remember(Pool.of(start).mean, 2 * _error(start))

    def price(self, goal: Goal, accuracy: float) -> Steps[Observation]:
        rounds = yield from self._rounds(goal, accuracy)
        return self._remember(Pool.of(rounds).mean, 3 * _error(rounds))

    def end(self, mean: Goal, accuracy: float) -> Steps[None]:
        """The best value seen is partly luck. By concavity the strands' mean is as good as they are."""
        rounds = yield from self._rounds(mean, accuracy / 2)
        fresh = yield from repeat(rounds[0].price, len(rounds))
        start = yield from repeat(self.task.game.start, len(rounds))
        self.task.recommendation = appraise(fresh, start)

    def _rounds(self, goal: Goal, accuracy: float) -> Steps[list[Observation]]:
        price = yield from practical_averaging(goal, self._nearest(goal).price, 0.3)
        rounds = yield from repeat(price, _FEWEST)
        while (error := _error(rounds)) > accuracy:
            more = min(len(rounds) * ((error / accuracy) ** 2 - 0.9), 4 * len(rounds))
            rounds += yield from repeat(price, math.ceil(more))
        return rounds


def _error(rounds: list[Observation]) -> float:
    """The standard error of the mean payoff."""
    return float(np.std([seen.payoff for seen in rounds], ddof=1)) / math.sqrt(len(rounds))
