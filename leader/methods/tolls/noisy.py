"""The loop for noisy answers: repeat wide probes, plan on the fit to their means, then measure the plan."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from ..base import Recommendation, Steps
from .harm import harmless, post_harmlessly
from .learner import Learner
from .measure import measure, measuring_rounds
from .search import FIRST_RADIUS, RADII, propose

_FIRST_EPOCH, _EPOCH_NOISES = (40, 100), (0, 0.015)  # rounds, by the noise; each later epoch is twice as long
_LAST_EPOCH = 1.5  # an epoch takes the rest of the budget, if that is under this many times its length
_STAGES = 6  # plans in an epoch
_DOUBTING = 4, 2  # the stages, counted from the last, that test links whose flow has not moved
_PAIRS = 2  # of opposite probes around each plan
_WIDEST, _NARROWEST = 0.4, 0.15  # probes, relative to the tolls
_NARROWING = 0.6  # two stages span the two
_REAL_WIDTH = 0.35  # of those, for real trials: wider ones lose more than the plan gains
_BEYOND_LUCK = 3.0  # standard errors: the luckiest of some dozen rounds stays within them
_KNOWN = 0.15  # a plan is well known once the next one adds less than this share of the gain
_SHARE_LEFT = 1e-3  # of the gain, where `alpha` is not given


@dataclass
class _Progress:
    toll: Vector  # the latest plan
    near: list[Vector]  # the tolls posted around it
    width: float = _WIDEST
    measured: bool = False  # has an epoch ended?


def follow_under_noise(learner: Learner) -> Steps[bool]:
    """Returns True once the plan has settled, or False if totals that can be searched refute the model."""
    task, start = learner.task, learner.known.start
    progress, length = (
        _Progress(start, [start]),
        round(np.interp(learner.known.noise, _EPOCH_NOISES, _FIRST_EPOCH)),
    )
    while True:
        rounds = task.rounds_left if 0 < task.rounds_left < _LAST_EPOCH * length else length
        end, earlier, measuring = task.rounds + rounds, progress.toll, measuring_rounds(rounds)
        if not (progress.measured and learner.space.limits.limits_moves):
            yield [start] * max(measuring - (0 if progress.measured else task.rounds), 2)
        for stages_left in range(_STAGES, 0, -1):
            learner.learn(progress.near)
            if stages_left < _STAGES - 1 and _is_refuted(learner):
                return False
            spare = min(end - task.rounds, task.rounds_left or rounds) - measuring
            yield from _stage(learner, progress, stages_left, spare // stages_left)
        learner.learn(progress.near)
        if _is_refuted(learner):
            return False
        progress.toll = harmless(learner, learner.plan(thorough=True).toll)
        if not progress.measured:
            task.recommendation = Recommendation(progress.toll)
        found = yield from measure(learner, progress.toll, end)
        progress.near = [found.price]
        if progress.measured and _has_settled(learner, found, earlier):
            return True
        length, progress.measured = 2 * length, True


def _is_refuted(learner: Learner) -> bool:
    if not learner.searchable:
        return False
    best = learner.seen.toll[learner.seen.cost.argmin()]
    return bool(learner.diagnosis.mismatch) or not learner.matches_totals(best) or _is_beaten(learner)


def _is_beaten(learner: Learner) -> bool:
    """Whether a round has clearly gained more than the model says that any toll can."""
    seen, start = learner.seen, learner.seen.row(learner.known.start)
    most = learner.model.cost(learner.known.start) - learner.plan().cost
    error = seen.total_noise * abs(seen.total[start]) * np.sqrt(1 / seen.repeats + 1 / seen.repeats[start])
    return bool(error.any() and (seen.cost[start] - seen.cost - most > _BEYOND_LUCK * error).any())


def _stage(learner: Learner, progress: _Progress, stages_left: int, rounds: int) -> Steps[None]:
    """Plan, and spend about `rounds` on opposite probes around the plan."""
    plan = learner.plan()
    known = learner.gain(plan) < _KNOWN * (learner.model.cost(learner.known.start) - plan.cost)
    progress.width = float(np.clip(progress.width * _NARROWING ** (1 if known else -1), _NARROWEST, _WIDEST))
    progress.toll = plan.toll
    if not progress.measured and stages_left < _STAGES - 1:
        learner.task.recommendation = Recommendation(harmless(learner, plan.toll))
    if rounds < 2:
        return
    centre = learner.doubted(plan.toll) if stages_left in _DOUBTING else plan.toll
    width = progress.width * (_REAL_WIDTH if learner.task.settings.trials == "real" else 1)
    probes = [learner.probe(centre, width) for _ in range(min(_PAIRS, rounds // 2))]
    pairs = [side for probe in probes for side in (probe, learner.space.nearest(2 * centre - probe))]
    # The toll that the totals alone would try shows whether the model leads astray.
    radius = RADII[1] if stages_left in _DOUBTING else FIRST_RADIUS
    rival = (
        [propose(learner, radius).toll] if learner.searchable and stages_left < _STAGES and rounds > 2 else []
    )
    tolls = (rival + pairs)[:rounds]
    repeats = rounds // len(tolls)
    answers = yield from post_harmlessly(learner, [toll for toll in tolls for _ in range(repeats)])
    progress.near = [seen.price for seen in answers[len(rival) * repeats :]]


def _has_settled(learner: Learner, found: Recommendation, earlier: Vector) -> bool:
    """Whether a gain is shown, and the latest fit would gain little by leaving the last epoch's plan."""
    if found.gain_interval is None or found.gain_interval[0] <= 0:
        return False
    learner.learn([found.price])
    left = learner.model.cost(earlier) - learner.plan().cost
    return left <= learner.rounds.tolerance(_SHARE_LEFT, learner.seen, found.price)
