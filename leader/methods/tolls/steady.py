"""The loop for followers who give the same answer to the same toll: fit, plan, post."""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...game.allowed import Limits, multiples
from ..base import Recommendation, Steps, Stop, Task
from .learners import Learner, doubted, probe_around
from .plan import Plan
from .screen import Screen

_WIDEST, _NARROWEST = 0.45, 0.1  # probes, relative to the tolls
_MOST_DOUBTS = 4
_DOUBTING = 3, 6  # the plans whose probes test links whose flow has not moved


def learn_steadily(task: Task, learner: Learner) -> Steps[Stop]:
    screen = learner.screen
    start = best = now = screen.own()[-1]
    width, turn, idle, calm, doubts = _WIDEST, 0, 0, 0, 0
    _recommend(task, best, start)
    while True:
        turn += 1
        learner.learn(now)
        if detail := learner.mismatch():
            return screen.refuse(detail)
        gain = best.payoff - start.payoff
        share = learner.tolerance * (1 if task.answers == "exact" else 10)
        tolerance = task.settings.alpha or max(share * gain, 1e-3 * share * abs(start.payoff))
        plan = learner.plan()
        if plan.gain <= tolerance or idle == learner.patience - 1:
            plan = learner.plan(thorough=True)
        task.local = plan.local
        settled = plan.gain <= tolerance or (not learner.probes and _was_posted(screen, plan.toll))
        calm = calm + 1 if settled else 0
        near = plan.gain < 0.03 * gain
        ending = calm or idle >= learner.patience or (near and learner.probes)
        explored = learner.explore(plan.toll) if ending and learner.credible else None
        if explored is not None or not learner.credible:
            calm, idle = min(calm, 1), min(idle, learner.patience - 2)
        # A calibrated model is trusted only once further probes have left its verdict standing.
        elif calm > (2 if learner.probes else 0) or idle >= learner.patience:
            doubt = learner.doubt() if doubts < _MOST_DOUBTS else None
            if doubt is None or doubt.gain <= 10 * tolerance or _was_posted(screen, doubt.toll):
                detail = learner.mismatch(least=1)
                return screen.refuse(detail) if detail else _stop(plan, gain, tolerance, settled)
            plan, doubts = doubt, doubts + 1
        if near and learner.credible:
            width = max(0.91 ** (1 + learner.probes) * width, _NARROWEST)

        wanted = [] if settled and _was_posted(screen, plan.toll) else [plan.toll]
        centre = doubted(learner, plan.toll) if learner.probes and turn in _DOUBTING else plan.toll
        if explored is not None:
            wanted.append(explored)
        while len(wanted) < 1 + learner.probes:
            wanted.append(probe_around(learner, centre, width))
        here = task.seen[-1].price if task.seen else start.price
        batch = _within_reach(task.game.limits, here, wanted)
        arrived, before = np.array_equal(batch[0], wanted[0]), best
        while batch:
            # The plan goes first and alone, and no batch outlasts the budget: each may be the recommendation.
            count = 1 if len(batch) == len(wanted) else task.rounds_left or len(batch)
            answers, batch = (yield batch[:count]), batch[count:]
            sound = screen.own()
            for seen in (seen for seen in answers if seen in sound):
                screen.notice(seen)
                planned = not calm and arrived and np.array_equal(seen.price, plan.toll)
                # Among inexact answers the luckiest says little; the latest plan rests on them all.
                trusted = task.answers != "exact" and planned and seen.payoff >= start.payoff
                if trusted or (seen.payoff > best.payoff and (task.answers == "exact" or not calm)):
                    best = seen
            _recommend(task, best, start)
        now = best
        idle = idle + arrived if best.payoff - before.payoff <= tolerance else 0


def _recommend(task: Task, best: Observation, start: Observation) -> None:
    task.recommendation = replace(Recommendation.of(best), start_payoff=start.payoff)


def _was_posted(screen: Screen, toll: Vector) -> bool:
    return any(np.allclose(seen.price, toll, rtol=1e-9, atol=0) for seen in screen.own())


def _within_reach(limits: Limits, here: Vector, wanted: list[Vector]) -> list[Vector]:
    """Go only one round's move towards each toll, so that the plan can change on the way."""
    if np.isinf(limits.max_move).all():
        return wanted
    reach = np.where(limits.step > 0, multiples(np.floor, limits.max_move, limits.step), limits.max_move)
    walk = []
    for toll in wanted:
        moves = float((np.abs(toll - here) / reach).max())
        walk.append(here := toll if moves <= 1 + 1e-9 else limits.nearest(here + (toll - here) / moves))
    return walk


def _stop(plan: Plan, gain: float, tolerance: float, settled: bool) -> Stop:
    nearby = " nearby; the limits make the optimum a local one" if plan.local else ""
    if settled or plan.gain <= max(10 * tolerance, 0.01 * gain):
        return Stop("converged", f"the fitted latencies leave no toll worth trying{nearby}")
    return Stop("stalled", "the fitted latencies promise a gain that the rounds don't bring")
