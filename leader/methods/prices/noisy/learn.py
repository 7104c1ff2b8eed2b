"""The loop: fit all rounds, recommend, and post trials around the best price."""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ....data.observation import Observation
from ....findings import findings_of
from ....models.axis import RUNAWAY, Axis, runs_away
from ...base import Steps, Stop, Task
from . import remarks, stages
from .advice import Advice, advise
from .forecast import Forecast
from .trials import Doubts

_SHARE = 1e-4  # without an alpha, the share of the gain that may be left
_APART = 0.1  # in log price: about the width of a trial under bias


def learn_from_noisy_answers(task: Task) -> list[Vector] | Stop:
    """The policy. `task.inexact` says whether answers are noisy or biased, and how that is known."""
    _name(task)
    history, rounds = task.past_and_played()
    if not any(map(_informs, [*history, *rounds])):
        return [task.game.start]
    advice, doubts = _advised(task, history, rounds)
    stage = stages.real_rounds if task.settings.trials == "real" else stages.noisy_stage
    return _stop(task, advice, doubts) or stage(task, advice, doubts)


def learn_under_bias(task: Task) -> Steps[Stop]:
    _name(task)
    while not any(map(_informs, [*task.history, *task.seen])):
        yield [task.game.start]
    trials: list[Observation] = []  # the rounds that followed a decoy
    while True:
        history, rounds = task.past_and_played()
        rounds = trials if any(map(_informs, trials)) else _far_apart(task, rounds)
        task.findings.clear()
        advice, doubts = _advised(task, history, rounds)
        if stop := _stop(task, advice, doubts):
            return stop
        trials += (yield stages.biased_stage(task, advice, doubts))[1::2]


def _name(task: Task) -> None:
    assert task.inexact is not None
    real = task.settings.trials == "real"
    task.strategy, task.answers, task.local, task.stateless = "surface", task.inexact.answers, False, real
    task.why = f"{task.inexact.evidence}, so a demand model is fitted to {'small' if real else 'wide'} trials"


def _advised(task: Task, history: list[Observation], rounds: list[Observation]) -> tuple[Advice, Doubts]:
    controls = None if task.settings.trials == "real" else task.answers
    advice = advise(Forecast.fitted(task.game, history, rounds), controls)
    _report(task, advice)
    return advice, Doubts.at(advice.forecast, advice.best)


def _informs(seen: Observation) -> bool:
    return (seen.missing is None or not seen.missing.all()) and bool(np.isfinite(seen.payoff))


def _far_apart(task: Task, rounds: list[Observation]) -> list[Observation]:
    """Between close prices a bias can change more than the response does, so one stands for them all."""
    axis, kept = Axis.of(task.game), list[Observation]()
    for seen in filter(_informs, rounds):
        if all(axis.distance(seen.price, other.price) > _APART for other in kept):
            kept.append(seen)
    return kept


def _report(task: Task, advice: Advice) -> None:
    task.findings += findings_of("fit", remarks.notes(task.game, advice.forecast.demand))
    task.findings += findings_of("fit", remarks.cautions(task.game, advice.forecast.demand), "caution")
    # A shop's takings follow its seasons and its stock, so there the model says what the trials gave up.
    panel = advice.forecast.demand.findings.panel
    shop = task.settings.trials == "real" or panel.sold_out.any() or not panel.count.all()
    task.recommendation = replace(advice.recommendation, expected=advice.forecast.value if shop else None)


def _stop(task: Task, advice: Advice, doubts: Doubts) -> Stop | None:
    game, forecast, advised = task.game, advice.forecast, advice.recommendation
    assert advised.gain_interval is not None and advised.action is not None
    if runs_away(game, advice.best):
        return Stop("stalled", RUNAWAY)
    if task.rounds < stages.SHORTEST_STAGE:
        return None
    # What is left: by doubt about the best price, by caution, and by its distance from the latest trials.
    forgone = forecast.value(game.final_limits.nearest(advice.best)) - forecast.value(advised.price)
    left = doubts.loss + max(forgone, 0)
    ahead = forecast.demand.move(advice.best) - forecast.demand.curve.latest
    left += float(forecast.curvature(advice.best) @ ahead**2) / 2
    settled = left <= (task.settings.alpha or _SHARE * advised.gain_interval[0])
    unmet = game.sales_rules and game.sales_rules.unmet(advised.price, advised.action)
    if unmet:
        return Stop("unreachable", unmet) if settled or not task.rounds_left else None
    return Stop("converged", f"the noise leaves an expected loss of only {left:.2g}") if settled else None
