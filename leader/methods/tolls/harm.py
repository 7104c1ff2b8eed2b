"""Keep real trials from harm: go a step at a time, and no further than the model finds safe."""

import numpy as np

from watchlearn.arrays import Vector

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
    share, anchor, model = step / max(distances.min(), step), seen.toll[row], learner.model
    room = allowed - seen.cost[row] + model.cost(anchor)
    for _ in range(_HALVINGS):
        trial = toll if share == 1 else learner.space.nearest(anchor + share * (toll - anchor))
        if model.cost(trial) <= room:
            return trial
        share /= 2
    return np.asarray(anchor)
