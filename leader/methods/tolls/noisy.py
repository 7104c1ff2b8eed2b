"""The loop for noisy answers: repeat wide probes, plan on the fit to their means, then measure the plan."""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ..base import Recommendation, Steps, Stop, Task
from ..evidence import appraise
from .learners import Learner, doubted, probe_around

_FIRST_EPOCH = 40, 100  # rounds, for slight noise and for 2% or more; each later epoch is twice as long
_STAGES = 6  # plans in an epoch
_DOUBTING = 4, 2  # the stages, counted from the last, that test links whose flow has not moved
_PROBES = 2  # pairs of opposite probes around each
_WIDEST, _NARROWEST = 0.4, 0.15  # probes, relative to the tolls
_NARROWING = 0.6
_KNOWN = 0.15  # a plan is well known once the next one adds less than this share of the gain
_MEASURING = 0.1  # the share of an epoch spent at the start toll, and again at the recommended one
_SHARE_LEFT = 1e-3


def learn_under_noise(task: Task, learner: Learner) -> Steps[Stop]:
    screen, start = learner.screen, task.game.start
    toll, length, measured = start, round(np.interp(screen.noise, (0, 0.015), _FIRST_EPOCH)), False
    width = _WIDEST
    yield [start] * 2
    now = _mean(screen.own())
    while True:
        rounds = task.rounds_left if 0 < task.rounds_left < 1.5 * length else length
        measuring = max(2, round(_MEASURING * rounds))
        end, earlier = task.rounds + rounds, toll
        if not measured or np.isinf(task.game.limits.max_move).all():
            yield [start] * max(measuring - 2, 1)
        for stages_left in range(_STAGES, 0, -1):
            learner.learn(now)
            if detail := learner.mismatch(least=2 * _PROBES):
                task.recommendation = None
                return screen.refuse(detail)
            plan = learner.plan()
            toll, known = plan.toll, plan.gain < _KNOWN * learner.saving(plan.toll)
            width = max(width * _NARROWING, _NARROWEST) if known else min(width / _NARROWING, _WIDEST)
            if not measured and stages_left < _STAGES - 1:
                task.recommendation = Recommendation(toll)
            spare = (min(end - task.rounds, task.rounds_left or rounds) - measuring) // stages_left
            if spare < 2:
                continue
            centre = doubted(learner, toll) if stages_left in _DOUBTING else toll
            probes = [probe_around(learner, centre, width) for _ in range(min(_PROBES, spare // 2))]
            probes = [
                side for probe in probes for side in (probe, learner.limits.nearest(2 * centre - probe))
            ]
            answers = yield [probe for probe in probes for _ in range(spare // len(probes))]
            now = replace(_mean(_sound(learner, answers)), price=np.mean(probes, axis=0))

        learner.learn(now)
        plan = learner.plan(thorough=True)
        toll, task.local = plan.toll, plan.local
        if not measured:
            task.recommendation = Recommendation(toll)
        # Walking there under a limit on moves takes rounds too, so the repeats are counted on arrival.
        answers = yield [toll]
        answers += yield [toll] * max(min(end - task.rounds, task.rounds_left or rounds), 1)
        at_start = [seen for seen in screen.own() if np.array_equal(seen.price, start)]
        found = appraise(_sound(learner, answers), at_start)
        harmful = found.gain_interval is not None and found.gain_interval[1] < 0
        task.recommendation = appraise(at_start, at_start) if harmful else found
        now = _mean(_sound(learner, answers))
        if measured and found.gain_interval is not None and found.gain_interval[0] > 0:
            gain = found.gain_interval[0]
            if _loss(learner, now, earlier) <= (task.settings.alpha or _SHARE_LEFT * gain):
                return Stop("converged", "doubling the rounds no longer changes the fitted total time")
        length, measured = 2 * length, True


def _loss(learner: Learner, now: Observation, toll: Vector) -> float:
    """What the latest fit would gain by leaving `toll`."""
    learner.learn(replace(now, price=toll))
    return learner.plan().gain


def _sound(learner: Learner, answers: list[Observation]) -> list[Observation]:
    sound = set(learner.screen.own())
    return [seen for seen in answers if seen in sound] or answers


def _mean(rounds: list[Observation]) -> Observation:
    flow = np.maximum(np.mean([seen.action for seen in rounds], axis=0), 0.0)
    return Observation(rounds[-1].price, flow, float(np.mean([seen.payoff for seen in rounds])))
