"""`induce`'s default method: quasi-Newton on the dual."""

import numpy as np

from ...data.observation import Observation
from ..base import Method, Steps, Stop, Task, post
from .exact import descend
from .goal import Goal
from .nearest import approach
from .noisy import descend_in_noise
from .verdict import verdict

_SHARE = 1e-4  # of the target's length: the default ε
_JITTER = 0.1  # of the tolerance: two answers to one price that differ by less are the same


def _steps(task: Task) -> Steps[Stop]:
    goal, declared = Goal.of(task, _SHARE), task.settings.answers
    task.strategy, task.why = "quasi-Newton on the dual", "each round gives the dual's gradient"
    known = min(task.history, key=goal.miss, default=None)
    here = yield from goal.post(task.game.start if known is None else known.price)
    rounds = [here]
    if declared == "auto":
        rounds.append((yield from post(here.price)))
    if declared != "noisy" and _agree(goal, rounds, 0.01):
        last = yield from descend(goal, here)
        stop = verdict(goal, last)
        assert goal.nearest is not None
        rounds = [goal.nearest]
        if declared == "auto":  # noise may have hidden at the start, as it does where nothing sells
            rounds.append((yield from post(goal.nearest.price)))
        if _agree(goal, rounds, 0.0):
            task.answers = "biased" if declared == "biased" else None if stop.status == "stalled" else "exact"
            if stop.status == "unreachable":
                yield from approach(goal)
            return verdict(goal, last) if goal.least_miss <= 1 else stop
    task.answers = "noisy"
    task.why = "answers to one price differ, so it works from means of repeated rounds"
    if (yield from descend_in_noise(goal, rounds[-1:])):
        return Stop("converged", f"the mean action is within {goal.tolerance:.3g} of the target")
    return Stop("unreachable", "no allowed price induces the target on average: prices are at their limits")


def _agree(goal: Goal, rounds: list[Observation], share: float) -> bool:
    """Whether the answers to one price differ by too little to matter, or by under `share` of their miss."""
    spread = goal.length(np.ptp([seen.action for seen in rounds], axis=0))
    return spread <= max(_JITTER, share * goal.miss(rounds[0]))


INDUCE_AUTO = Method(_steps, lambda game: 1000, remembers=False)
