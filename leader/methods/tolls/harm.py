"""Keep real trials from harm: go a step at a time, and no further than the model finds safe."""

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ..base import Steps, post
from .learner import Learner

_FORESEEN_HARM = 0.04  # of the start's total; the rest of a tenth is left for the model's error
_STEPS = 0.1, 0.3  # of each link's cost: the first step from a round that did no harm, and the longest
_BISECTIONS = 20  # an empty road fills within a hair of the toll at which it begins to pay
_MOVED = 1e-3  # of the usual flow: a step that moves fewer drivers teaches nothing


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
    # The steps may be as long as the way that has proved safe, unless the total rose on that way.
    travelled = (np.abs(seen.toll[safe] - seen.toll[start]) / size[safe == start]).max()
    margin = min((allowed - seen.cost[row]) / (allowed - seen.cost[start]), 1.0)
    step = max(min(2 * travelled, _STEPS[1]) * margin, _STEPS[0])
    share, anchor = step / max(distances.min(), step), seen.toll[row]
    trial = toll if share == 1 else learner.space.nearest(anchor + share * (toll - anchor))
    return _foreseen_safe(learner, anchor, trial, allowed - seen.cost[row])


def _foreseen_safe(learner: Learner, anchor: Vector, toll: Vector, room: float) -> Vector:
    """`toll`, or by bisection a part of the way to it that moves drivers and loses at most `room`."""
    model = learner.estimator.model
    if model is None:
        return toll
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


def post_harmlessly(learner: Learner, tolls: list[Vector]) -> Steps[list[Observation]]:
    """As one batch. Real trials go one by one, since each shows how far the next may go."""
    if learner.task.settings.trials != "real":
        return list((yield tolls))
    answers = []
    for toll in tolls:
        answers.append((yield from post(harmless(learner, toll))))
        learner.learn([answers[-1].price])
    return answers


def try_toll(learner: Learner, toll: Vector, best: Vector) -> Steps[tuple[Vector, float]]:
    """Post `toll`, as far as it is harmless. Returns the better of it and `best`, and what it gained."""
    answer, rounds = (yield from post(harmless(learner, toll))), learner.rounds
    seen = learner.read([best])
    gained = rounds.gain(seen, answer.price) - rounds.gain(seen, best) if answer in rounds.own() else 0.0
    return answer.price if gained > 0 else best, gained
