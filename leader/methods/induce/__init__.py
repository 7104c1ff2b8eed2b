"""`induce`'s default method: quasi-Newton on the dual."""

from ...words import some
from ..base import Method, Steps, Stop, Task, post
from ..holding import Doubt
from .exact import descend
from .goal import Goal
from .nearest import approach
from .noisy import descend_in_noise
from .sales import broken_by, permitted, retreat
from .verdict import hit, miss_on_average, verdict
from .watch import Watch

_SHARE = 1e-4  # of the target's length: the default ε, which an exact follower reaches in a few more rounds
_MOST_ATTEMPTS = 4  # at a target whose answers keep changing, before they count as noisy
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
    here = yield from goal.post(goal.first_price(task.history))
    if task.settings.answers != "noisy" and not task.game.shop.context:
        watch = Watch(task, goal)
        try:
            return (yield from _steer_exactly(task, goal, watch))
        except Doubt:
            here, goal.play, goal.check = goal.nearest, post, None
    task.answers = "noisy"
    task.why = "answers to one price vary, so it works from means of repeated rounds"
    return hit(goal, "mean action") if (yield from descend_in_noise(goal, here)) else miss_on_average(goal)


def _steer_exactly(task: Task, goal: Goal, watch: Watch) -> Steps[Stop]:
    """Raises `Doubt` if the answers are noisy."""
    for _ in range(_MOST_ATTEMPTS):
        try:
            last = yield from descend(goal, goal.nearest)
            stop = verdict(goal, last)
            yield from watch.check_nearest()
        except Doubt as doubt:
            if doubt.seen is None:
                raise
            yield from watch.explain(doubt.seen)
            continue
        biased = task.settings.answers == "biased"
        task.answers = "biased" if biased else None if stop.status == "stalled" else "exact"
        if stop.status == "unreachable":
            yield from approach(goal)
        return verdict(goal, last) if goal.least_miss <= 1 else stop
    raise Doubt("noisy", "the answers keep changing")


INDUCE_AUTO = Method(_steps, lambda game: _ROUNDS, remembers=False)
