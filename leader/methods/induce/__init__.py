"""`induce`'s default method: quasi-Newton on the dual."""

import math
from dataclasses import replace

import numpy as np

from ...data.agreement import SLIGHT, agree
from ...data.observation import Observation
from ...words import some
from ..base import Method, Steps, Stop, Task
from .exact import descend
from .goal import Goal
from .nearest import approach
from .noisy import descend_in_noise
from .sales import broken_by, permitted, retreat
from .verdict import hit, miss_on_average, verdict

_SHARE = 1e-4  # of the target's length: the default ε, which an exact follower reaches in a few more rounds
_JITTER = 0.1  # of ε: two answers to one price that differ by less can't turn a hit into a clear miss
_ROUNDS = 1000  # the default budget: enough for 100 goods under 10% noise


def _steps(task: Task) -> Steps[Stop]:
    task.strategy, task.why = "quasi-Newton on the dual", "each round gives the dual's gradient"
    goal, rules = Goal.of(task, _SHARE), task.game.sales_rules
    if rules is None:
        return (yield from _steer(task, goal))
    goal.target, broken = permitted(rules, goal.target)
    cause = f"the target breaks {some(broken, separator='; ')}"
    if broken:
        task.note("target-moved", f"Since {cause}, the run aims at the nearest action that doesn't.")
    stop = yield from _steer(task, goal)
    if in_the_way := broken_by(goal.nearest, goal, rules):
        yield from retreat(goal, rules, task.answers == "noisy")
        if goal.least_miss > 1 or broken_by(goal.nearest, goal, rules):
            names = some(in_the_way, separator="; ")
            return Stop("unreachable", f"the price that comes nearest to the target breaks {names}")
    return Stop("unreachable", cause) if broken else stop


def _steer(task: Task, goal: Goal) -> Steps[Stop]:
    """Take the answers for exact until a repeat shows otherwise. Context is averaged over, as noise is."""
    declared = task.settings.answers
    here = yield from goal.post(goal.first_price(task.history))
    if declared != "noisy" and not task.game.shop.context and (yield from _steady(task, goal, here, SLIGHT)):
        last = yield from descend(goal, here)
        stop = verdict(goal, last)
        here = goal.nearest
        # Noise may have hidden at the start, as it does where nothing sells.
        if (yield from _steady(task, goal, here, 0.0)):
            task.answers = "biased" if declared == "biased" else None if stop.status == "stalled" else "exact"
            if stop.status == "unreachable":
                yield from approach(goal)
            return verdict(goal, last) if goal.least_miss <= 1 else stop
    task.answers = "noisy"
    task.why = "answers to one price vary, so it works from means of repeated rounds"
    return hit(goal, "mean action") if (yield from descend_in_noise(goal, here)) else miss_on_average(goal)


def _steady(task: Task, goal: Goal, seen: Observation, tolerance: float) -> Steps[bool]:
    """Whether a repeat brings the same action, to within a relative `tolerance` or a small part of ε."""
    if task.settings.answers != "auto":
        return True
    again = yield from goal.ask(seen.price)
    jitter = _JITTER * float(np.max(goal.tolerance)) / (float(np.linalg.norm(seen.action)) or math.inf)
    return agree(seen, replace(again, payoff=math.nan, latency=None), max(tolerance, jitter))


INDUCE_AUTO = Method(_steps, lambda game: _ROUNDS, remembers=False)
