"""An inducing algorithm as a method of `watchlearn induce`, on either schedule."""

from collections.abc import Callable
from typing import TypeAlias

from ...data.observation import Observation
from ...data.repeats import Pool
from ...game import Game
from ..base import Steps, Stop, Task
from ..induce.goal import Goal
from ..induce.noisy import repeat
from ..induce.verdict import hit, verdict
from .practical_averaging import practical_averaging
from .practical_descent import Pace
from .schedule import Inducer, announce, countable, require_above_floor

Printed: TypeAlias = Callable[[Game, float], Inducer]
Practical: TypeAlias = Callable[[Goal, Observation, Pace, int], Steps[Observation]]

_EXACT_SHARE = 1e-3  # of the target's length: the default ε
_NOISY_SHARE = 5e-2


def induce_exact(printed: Printed, practical: Practical, task: Task) -> Steps[Stop]:
    goal = Goal.of(task, _EXACT_SHARE)
    if task.settings.schedule == "paper":
        return (yield from _as_printed(printed, goal, task))
    last = yield from goal.post(goal.first_price(task.history))
    if goal.least_miss > 1 and not goal.blocked(last):
        last = yield from practical(goal, last, Pace(), 100 + 10 * task.game.size)
    return verdict(goal, last)


def induce_noisy(printed: Printed, task: Task) -> Steps[Stop]:
    goal = Goal.of(task, _NOISY_SHARE)
    if task.settings.schedule == "paper":
        return (yield from _as_printed(printed, goal, task))
    price, reach, batch = task.game.start, 1.0, 1
    while True:
        began = task.rounds
        price = yield from practical_averaging(goal, price, reach, batch)
        # A stage's mean action is that of its mean price only as far as the response is linear.
        count = max(task.rounds - began, 16)
        check = Pool.of((yield from repeat(price, count)))
        goal.recommend(check.mean)
        error = goal.gradient(check.mean)
        least, most = goal.miss_range(error, check.variance_of_mean)
        if most <= 1:
            return hit(goal, "mean action")
        held = ~goal.free(check.mean)
        if least > 1 and goal.miss_range(error * held, check.variance_of_mean)[0] > 0.9 * least:
            return Stop("unreachable", "no allowed price induces the target on average")
        reach, batch = reach / 3, max(count // 32, 1)


def _as_printed(printed: Printed, goal: Goal, task: Task) -> Steps[Stop]:
    epsilon = float(goal.tolerance)
    require_above_floor(task, epsilon)
    with countable(task):
        inducer = printed(task.game, epsilon)
        announce(task, inducer.rounds, f"ε = {epsilon:.3g}, {inducer.shown}", exactly=True)
    seen = yield from inducer.run(goal)
    if goal.miss(seen) <= 1:
        return Stop("converged", f"the paper's schedule ended within {epsilon:.3g} of the target")
    return Stop("finished", f"the paper's schedule ended; its last answer is not within {epsilon:.3g}")
