"""Choose a learner by what the authority sees and knows, and a loop by the kind of answers."""

import numpy as np

from ..base import Steps, Stop, Task
from .learners import CalibratedModel, FittedCurves, Learner, MarginalSteps
from .noisy import learn_under_noise
from .screen import Screen
from .steady import learn_steadily

MOST_HIDDEN_LINKS = 3300


def learn_tolls(task: Task) -> Steps[Stop]:
    game, limits = task.game, task.game.limits
    screen = Screen(task)
    yield from screen.open()
    start = screen.own()[-1]
    if (limits.lower == limits.upper).all():
        return Stop("converged", "the limits allow no other toll")
    if start.payoff >= 0 and not screen.timed:
        return Stop("stalled", "the payoff is not negative; the follower must report minus the total time")
    if not screen.timed and game.size > MOST_HIDDEN_LINKS:
        return Stop(
            "stalled", f"over {MOST_HIDDEN_LINKS:,} links need link times; have the follower report them"
        )

    learner: Learner
    if not screen.timed:
        learner = CalibratedModel(screen)
        unknown = "latencies" if screen.trips is not None else "latencies and trips"
        task.why = f"only flows and total time are seen, so the {unknown} are estimated from those"
    elif screen.trips is not None:
        learner, task.why = FittedCurves(screen), "link times are seen and the trips are known"
    elif (
        task.answers != "noisy" and np.isinf([limits.upper, limits.max_move]).all() and not limits.lower.any()
    ):
        learner, task.why = MarginalSteps(screen), "link times are seen, but the trips are not known"
    else:
        learner = CalibratedModel(screen)
        task.why = "link times are seen, and the trips are estimated from the flows"
    task.strategy, task.local = learner.name, bool((limits.lower == limits.upper).any())
    if task.answers != "noisy":
        return (yield from learn_steadily(task, learner))
    task.why += "; answers are noisy, so rounds are repeated and averaged"
    return (yield from learn_under_noise(task, learner))
