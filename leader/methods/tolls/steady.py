"""The loop for followers who give the same answer to the same toll: fit, plan, post."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from ..base import Steps
from .harm import harmless
from .learner import LEAST_TOLLS, Learner
from .plan import Plan
from .rounds import LUCK, UNDELIVERED

_WIDEST, _NARROWEST = 0.45, 0.1  # probes, relative to the tolls
_NARROWING = 0.91  # for each round near the optimum, so that 16 rounds span the two
_NEAR = 0.03  # of the gain: what a plan near the optimum adds
_SLOW_PROBES = 3  # around each plan, where fits are slow or the trips are unknown too
_PATIENCE, _PROBING_PATIENCE = 6, 24  # rounds in a row that may bring no gain
_SHARE_LEFT, _PROBING_SHARE_LEFT = 1e-5, 1e-4  # of the gain, where `alpha` is not given
_COARSER = 10.0  # times that share, for inexact answers and for what a mere doubt would gain
_CONFIRMATIONS = 3  # plans in a row that find nothing, before a model that needs probes is believed
_MOST_DOUBTS = 4  # each multiplies the toll on a still link, so this many reach any that could pay
_STEP_OF_A_DOUBT = 0.25  # what a round counts that may go only part of the way to such a toll
_UNSEEN_LUCK = 0.3  # as `LUCK`, where hidden link times call for wide probes, at which lapses cost more
_ROUNDING = 1e-9  # of the total: a toll that moves nobody must not win by a solver's last digits
_DOUBTING = 3, 6  # the plans whose probes test links whose flow has not moved


@dataclass
class _Progress:
    best: Vector
    width: float = _WIDEST
    plans: int = 0
    idle: int = 0  # rounds since the last gain
    calm: int = 0  # plans in a row that found nothing
    doubts: float = 0


def follow_steadily(learner: Learner, best: Vector) -> Steps[tuple[Vector, float]]:
    """Post the model's plans until they bring no more. Returns the best toll, and the gain still promised."""
    progress = _Progress(best)
    while True:
        progress.plans += 1
        learner.learn([progress.best])
        learner.rounds.recommend(learner.seen, progress.best)
        plan = _plan(learner, progress)
        wanted = _tolls_to_try(learner, progress, plan)
        if not wanted:
            return progress.best, 0.0 if progress.calm else learner.gain(plan)
        yield from _post(learner, progress, wanted, plan)


def _probes(learner: Learner) -> int:
    """Rounds to post around each plan. Curves that are seen point by point need none."""
    known = learner.known
    if not known.calibrated and learner.seen.counted.all():
        return 0
    return 1 if (known.timed or known.trips is not None) and learner.small else _SLOW_PROBES


def _patience(learner: Learner) -> int:
    return _PATIENCE * (1 + _probes(learner)) if learner.known.timed else _PROBING_PATIENCE


def _tolerance(learner: Learner, progress: _Progress, factor: float = 1.0) -> float:
    share = _PROBING_SHARE_LEFT if _probes(learner) else _SHARE_LEFT
    share *= factor * (1 if learner.task.answers == "exact" else _COARSER)
    return learner.rounds.tolerance(share, learner.seen, progress.best)


def _plan(learner: Learner, progress: _Progress) -> Plan:
    """Search thoroughly only before the run would end, and note whether the plan finds anything."""
    plan, tolerance, probes = learner.plan(), _tolerance(learner, progress), _probes(learner)
    last_chance = progress.idle + 1 + probes >= _patience(learner)
    if (learner.gain(plan) <= tolerance or last_chance) and (plan.local or learner.space.limits.step.any()):
        plan = learner.plan(thorough=True)
    settled = learner.gain(plan) <= tolerance or (not probes and learner.rounds.was_posted(plan.toll))
    progress.calm = progress.calm + 1 if settled else 0
    return plan


def _tolls_to_try(learner: Learner, progress: _Progress, plan: Plan) -> list[Vector]:
    """The plan and its probes, or a test of what is still unknown. Empty when nothing is left to try."""
    probes, patience, credible = _probes(learner), _patience(learner), learner.estimator.credible
    near = credible and learner.gain(plan) < _NEAR * learner.rounds.gain(learner.seen, progress.best)
    ending = progress.calm > 0 or progress.idle >= patience
    explored = _explore(learner, plan) if credible and (ending or (near and probes)) else None
    toll = plan.toll
    # Where the totals can be searched directly, a fit that is not credible gets no extra time.
    if explored is not None or not (credible or learner.searchable):
        progress.calm, progress.idle = min(progress.calm, 1), min(progress.idle, patience - 2 * (1 + probes))
    elif progress.calm >= (_CONFIRMATIONS if probes else 1) or progress.idle >= patience:
        if (doubted := _doubt(learner, progress)) is None:
            return []
        toll = doubted
    if near:
        progress.width = max(_NARROWING ** (1 + probes) * progress.width, _NARROWEST)
    wanted = [] if progress.calm and learner.rounds.was_posted(toll) else [toll]
    wanted += [] if explored is None else [explored]
    centre = learner.doubted(toll) if probes and progress.plans in _DOUBTING else toll
    return wanted + [learner.probe(centre, progress.width) for _ in range(1 + probes - len(wanted))]


def _explore(learner: Learner, plan: Plan) -> Vector | None:
    """Curves that are seen point by point need it only where they would rest on the prior alone."""
    if _probes(learner) or len(learner.counts.total) < LEAST_TOLLS:
        return learner.explore(plan.toll)
    return learner.explore(plan.toll, learner.counts.still) if plan.local else None


def _doubt(learner: Learner, progress: _Progress) -> Vector | None:
    """A toll that would pay if the links that have hardly moved were steep."""
    if progress.doubts >= _MOST_DOUBTS:
        return None
    doubt, learner.withheld = learner.doubt(), False
    if doubt is None or doubt[1] <= _tolerance(learner, progress, _COARSER):
        return None
    toll = harmless(learner, doubt[0])
    whole = np.array_equal(toll, doubt[0])
    # With link times hidden a doubt is a random guess, and no reason to think that a gain is left.
    large = doubt[1] > learner.rounds.tolerance(UNDELIVERED, learner.seen, progress.best)
    learner.withheld = learner.known.timed and large and not whole
    progress.doubts += 1 if whole else _STEP_OF_A_DOUBT
    return None if learner.rounds.was_posted(toll) else toll


def _post(learner: Learner, progress: _Progress, wanted: list[Vector], plan: Plan) -> Steps[None]:
    """The first toll goes alone, and no batch outlasts the budget: each may be the recommendation."""
    task, rounds, before = learner.task, learner.rounds, progress.best
    batch, here = [], task.seen[-1].price if task.seen else learner.known.start
    for toll in wanted:
        batch.append(here := learner.space.along(here, harmless(learner, toll)))
    # Rounds on the way to a toll are no sign that it brings nothing, unless they lead nowhere new.
    counted = np.array_equal(batch[0], wanted[0]) or rounds.was_posted(batch[0])
    while batch:
        count = 1 if len(batch) == len(wanted) else task.rounds_left or len(batch)
        answers, batch = (yield batch[:count]), batch[count:]
        seen = learner.read([before, progress.best])
        for answer in (answer for answer in answers if answer in rounds.own()):
            if _is_better(learner, progress, answer.price, np.array_equal(answer.price, plan.toll)):
                progress.best = answer.price
        rounds.recommend(seen, progress.best)
    gained = rounds.gain(seen, progress.best) - rounds.gain(seen, before) > _tolerance(learner, progress)
    progress.idle = 0 if gained else progress.idle + counted * len(wanted)


def _is_better(learner: Learner, progress: _Progress, toll: Vector, planned: bool) -> bool:
    """Among inexact answers the luckiest round says little, and the latest plan rests on them all."""
    gain, best = (learner.rounds.gain(learner.seen, each) for each in (toll, progress.best))
    if learner.task.answers == "exact" and learner.measured and not learner.estimator.lapsing:
        return bool(gain > best + _ROUNDING * abs(learner.seen.total[0]))
    luck = LUCK if learner.known.timed else _UNSEEN_LUCK
    return gain >= (1 - luck) * best if planned and not progress.calm else gain > (1 + luck) * best
