"""The loop: fit all rounds, recommend, and post trials around the best price."""

from dataclasses import replace

import numpy as np

from ....data.observation import Observation
from ....models.axis import RUNAWAY, Axis, runs_away
from ...base import Steps, Stop, Task
from . import remarks, stages
from .advice import Advice, advise
from .forecast import Forecast
from .trials import Doubts

_SHARE = 1e-4  # without an alpha, the share of the gain that may be left
_APART = 0.1  # in log price: about the width of a trial under bias


def learn_from_noisy_answers(task: Task, evidence: str) -> Steps[Stop]:
    """`task.answers` is noisy or biased, and `evidence` says how that is known."""
    real = task.settings.trials == "real"
    task.strategy, task.local, task.stateless = "surface", False, real
    task.why = f"{evidence}, so a demand model is fitted to {'small' if real else 'wide'} trials"
    while not any(map(_informs, [*task.history, *task.seen])):
        yield [task.game.start]
    trials: list[Observation] = []  # under bias: the rounds that followed a decoy
    remarked: list[str] = []
    while True:
        history, rounds = task.past_and_played()
        if task.answers == "biased" and not real:
            rounds = trials if any(map(_informs, trials)) else _far_apart(task, rounds)
        advice = advise(Forecast.fitted(task.game, history, rounds), None if real else task.answers)
        doubts = Doubts.at(advice.forecast, advice.best)
        remarked = _report(task, advice, remarked)
        if stop := _stop(task, advice, doubts):
            return stop
        if real:
            yield stages.real_rounds(task, advice, doubts)
        elif task.answers == "noisy":
            yield stages.noisy_stage(task, advice, doubts)
        else:
            trials += (yield stages.biased_stage(task, advice, doubts))[1::2]


def _informs(seen: Observation) -> bool:
    return (seen.missing is None or not seen.missing.all()) and bool(np.isfinite(seen.payoff))


def _far_apart(task: Task, rounds: list[Observation]) -> list[Observation]:
    """Between close prices a bias can change more than the response does, so one stands for them all."""
    axis, kept = Axis.of(task.game), list[Observation]()
    for seen in filter(_informs, rounds):
        if all(axis.distance(seen.price, other.price) > _APART for other in kept):
            kept.append(seen)
    return kept


def _report(task: Task, advice: Advice, earlier: list[str]) -> list[str]:
    """Replace the recommendation, and the notes of the fit before. Returns this one's."""
    notes = remarks.notes(task.game, advice.forecast.demand)
    task.notes[:] = [*(note for note in task.notes if note not in earlier), *notes]
    task.cautions[:] = remarks.cautions(task.game, advice.forecast.demand)
    # A shop's takings follow its seasons and its stock, so there the model says what the trials gave up.
    panel = advice.forecast.demand.findings.panel
    shop = task.settings.trials == "real" or panel.sold_out.any() or not panel.count.all()
    task.recommendation = replace(advice.recommendation, expected=advice.forecast.value if shop else None)
    return notes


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
