"""What the paper's schedules assume, and the round count that follows from it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from watchlearn.errors import InputError
from watchlearn.sets import Ball, box_of

from ...data.observation import Observation
from ...game import Game
from ..base import Steps, Stop, Task
from ..induce.goal import Goal

_FORECAST = "The paper's schedule takes"
_PLAYABLE = 10**10  # rounds: beyond this a larger budget is no advice
_MEANINGS = {
    "lambda": "the Lipschitz or Hölder constant of the follower's valuation",
    "lambda_leader": "the Lipschitz constant of the leader's cost or payoff",
    "sigma": "the strong concavity of the follower's valuation",
    "gamma": "a bound on the length of the follower's actions",
}


@dataclass(frozen=True)
class Inducer:
    """One of the inducing algorithms with its constants filled in."""

    run: Callable[[Goal], Steps[Observation]]  # returns a round at the output price p̂
    rounds: int
    shown: str  # its schedule, for people


@dataclass(frozen=True)
class Constants:
    """The `[constants]` table. Reading one that is missing and has no default is an `InputError`."""

    game: Game

    def __getitem__(self, key: str) -> float:
        if key not in self.game.constants:
            raise self.error(
                key,
                f"is missing; the paper's schedule needs {_MEANINGS[key]}; add it, or use the practical one",
            )
        return self.game.constants[key]

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.game.source}, constants.{key}: {cause}")

    @property
    def beta(self) -> float:
        """The Hölder exponent."""
        beta = self.game.constants.get("beta", 1.0)
        if beta > 1:
            raise self.error("beta", f"is {beta:g}; a Hölder exponent is at most 1")
        return beta

    @property
    def failure(self) -> float:
        """The chance of failure, which the paper also calls β."""
        chance = self.game.constants.get("confidence", 0.05)
        if chance >= 0.5:
            raise self.error("confidence", f"is {chance:g}; give the chance of failure, below 0.5")
        return chance

    @property
    def zeta(self) -> float:
        return self.game.constants.get("zeta", 0.0)

    @property
    def gamma(self) -> float:
        """As given, or else the bound that `[action]` or the trips imply."""
        game, bound = self.game, math.inf
        if game.trips is not None:
            bound = float(game.trips.volume.sum()) * math.sqrt(game.size)
        elif game.actions is not None:
            box = box_of(game.actions)
            bound = math.hypot(*np.maximum(-box.lower, box.upper))
            if isinstance(game.actions, Ball):
                bound = min(bound, math.hypot(*game.actions.center) + game.actions.radius)
        return bound if "gamma" not in game.constants and 0 < bound < math.inf else self["gamma"]


def require_above_floor(task: Task, epsilon: float) -> None:
    """No theorem holds for ε ≤ 2√(2ζ/σ)."""
    assumed = Constants(task.game)
    floor = 2 * math.sqrt(2 * assumed.zeta / assumed["sigma"])
    if assumed.zeta and epsilon <= floor:
        raise assumed.error(
            "zeta",
            f"the paper's schedule needs ε above 2√(2ζ/σ) = {floor:.3g}, and here ε = {epsilon:.3g}; "
            f"raise {_remedy(task)}",
        )


@contextmanager
def countable(task: Task) -> Iterator[None]:
    """Around a schedule's formulas, whose powers can leave the range of floats."""
    try:
        yield
    except (OverflowError, ZeroDivisionError):
        raise InputError(
            "schedule: the paper's round count is too large to compute, and over any budget; "
            f"raise {_remedy(task)}"
        ) from None


def announce(task: Task, rounds: int, shown: str, *, exactly: bool) -> None:
    """Show the round count before the first round, or refuse a run that can't finish."""
    count = f"{'' if exactly else 'up to '}{whole(rounds)} rounds ({shown})"
    if rounds > task.max_rounds:
        raise InputError(
            f"schedule: the paper's schedule takes {count}, over the budget of {task.max_rounds:,}; "
            f"raise {'max_rounds or ' * (rounds <= _PLAYABLE)}{_remedy(task)}"
        )
    task.note("forecast", f"{_FORECAST} {count}.")
    task.why = f"the paper's schedule, with {shown.partition(', ')[0]}"


def until_answered(steps: Steps[Stop], task: Task) -> Steps[Stop]:
    """`steps`, whose forecast is withdrawn at the first answer: the result has the count itself."""
    try:
        rounds = yield next(steps)
        task.withdraw("forecast")
        while True:
            rounds = yield steps.send(rounds)
    except StopIteration as end:
        stop: Stop = end.value
        return stop


def _remedy(task: Task) -> str:
    return f"{'alpha' if task.settings.target is None else 'epsilon'}, or use the practical schedule"


def whole(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"{float(count):.2g}"
