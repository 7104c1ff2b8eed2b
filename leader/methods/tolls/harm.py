"""Keep real trials from harm: go a step at a time, and no further than the model finds safe."""

import numpy as np

from watchlearn.arrays import Vector

from .learner import Learner

_BISECTIONS = 20  # an empty road fills within a hair of the toll at which it begins to pay
_MOVED = 1e-3  # of the usual flow: a step that moves fewer drivers teaches nothing


def harmless(learner: Learner, toll: Vector) -> Vector:
    """`toll`, or with `--trials real` as much of the way to it as is safe."""
    if learner.task.settings.trials != "real":
        return toll
    seen, start = learner.seen, learner.seen.row(learner.known.start)
    allowed = seen.cost[start] + learner.tuning.foreseen_harm * abs(seen.total[start])
    safe = np.flatnonzero(seen.cost <= allowed)
    size = np.maximum(learner.link_costs(seen.toll[safe]), learner.link_costs(seen.toll[start]).mean())
    distances = (np.abs(toll - seen.toll[safe]) / size).max(axis=1)
    row = safe[distances.argmin()]
    # The steps may be as long as the way that has proved safe, unless the total rose on that way.
    travelled = (np.abs(seen.toll[safe] - seen.toll[start]) / size[safe == start]).max()
    margin = min((allowed - seen.cost[row]) / (allowed - seen.cost[start]), 1.0)
    longest = learner.tuning.real_step
    step = max(min(2 * travelled, longest) * margin, longest / 3)
    share, anchor = step / max(distances.min(), step), seen.toll[row]
    trial = toll if share == 1 else learner.space.nearest(anchor + share * (toll - anchor))
    return _foreseen_safe(learner, anchor, trial, allowed - seen.cost[row])


def _foreseen_safe(learner: Learner, anchor: Vector, toll: Vector, room: float) -> Vector:
    """`toll`, or by bisection a part of the way to it that moves drivers and loses at most `room`."""
    if learner.known.calibrated and learner.known.timed and not learner.small:
        return toll  # marginal-cost steps have no model
    model = learner.model
    before, flow = model.cost(anchor), model.flow(anchor)
    low, high, safe, share, trial = 0.0, 1.0, anchor, 1.0, toll
    for _ in range(_BISECTIONS):
        if model.cost(trial) > before + room:
            high = share
        elif share == 1 or np.abs(model.flow(trial) - flow).max() > _MOVED * learner.seen.usual_flow:
            return trial
        else:
            low, safe = share, trial
        share = (low + high) / 2
        trial = learner.space.nearest(anchor + share * (toll - anchor))
    return safe
