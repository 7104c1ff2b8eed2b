"""Keep real trials from harm: go a step at a time, and no further than the model finds safe."""

import numpy as np

from watchlearn.arrays import Vector

from ..base import Steps, post
from .learner import Learner

_FORESEEN_HARM = 0.04  # of the start's total; the rest of a tenth is left for the model's error
_STEPS = 0.1, 0.3  # of each link's cost: the first step from a round that did no harm, and the longest
_HALVINGS = 6  # a step that must be shorter still teaches nothing


def harmless(learner: Learner, toll: Vector) -> Vector:
    """`toll`, or with `--trials real` as much of the way to it as is safe."""
    if learner.task.settings.trials != "real":
        return toll
    seen, start = learner.seen, learner.seen.row(learner.known.start)
    allowed = seen.cost[start] + _FORESEEN_HARM * abs(seen.total[start])
    safe = np.flatnonzero(seen.cost <= allowed)
    size = np.maximum(learner.link_costs(seen.toll[safe]), learner.link_costs(seen.toll[start]).mean())
    distances = (np.abs(toll - seen.toll[safe]) / size).max(axis=1)
    row = safe[distances.argmin()]
    # The steps may be as long as the way that has proved safe.
    travelled = (np.abs(seen.toll[safe] - seen.toll[start]) / size[safe == start]).max()
    step = float(np.clip(2 * travelled, *_STEPS))
    share, anchor, model = step / max(distances.min(), step), seen.toll[row], learner.estimator.model
    room = allowed - seen.cost[row] + (model.cost(anchor) if model else 0.0)
    for _ in range(_HALVINGS):
        trial = toll if share == 1 else learner.space.nearest(anchor + share * (toll - anchor))
        if model is None or model.cost(trial) <= room:
            return trial
        share /= 2
    return np.asarray(anchor)


def try_toll(learner: Learner, toll: Vector, best: Vector) -> Steps[tuple[Vector, float]]:
    """Post `toll`, as far as it is harmless. Returns the better of it and `best`, and what it gained."""
    answer, rounds = (yield from post(harmless(learner, toll))), learner.rounds
    seen = learner.read([best])
    gained = rounds.gain(seen, answer.price) - rounds.gain(seen, best) if answer in rounds.own() else 0.0
    return answer.price if gained > 0 else best, gained
