"""The policy: fit all rounds, recommend, and post trials around the best price."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ....data.agreement import discrepancy
from ....data.observation import Observation
from ....models.axis import RUNAWAY, Axis, runs_away
from ....models.demand import fit_demand
from ....models.demand.light import with_fewer_draws
from ...base import Stop, Task
from . import remarks, stages
from .advice import Advice, advise, held
from .forecast import Forecast
from .schedule import real_rounds
from .tuning import ShopTuning

_NEAR, _ALIKE = 0.1, 0.2  # in log price, and as a share of the answer: rounds so close have the same bias
_FEWEST_PAIRS, _MOST_DRAWN = 8, 100_000  # of draws for the counterfactual; and of those times the prices
_SHARE = 1e-4  # without an alpha, the share of the gain that may be left


def learn_from_noisy_answers(task: Task) -> list[Vector] | Stop:
    return follow(task, advice_from(task, *task.past_and_played())) if begin(task) else [task.game.start]


def begin(task: Task) -> bool:
    """Whether there is a round to fit. `task.inexact` says if answers are noisy or biased, and why."""
    assert task.inexact is not None
    real = task.settings.trials == "real"
    task.strategy, task.answers, task.local = "surface", task.inexact.answers, False
    task.why = f"{task.inexact.evidence}, so a demand model is fitted to {'small' if real else 'wide'} trials"
    return any(map(_informs, [*task.history, *task.seen]))


def follow(task: Task, advice: Advice) -> list[Vector] | Stop:
    history, rounds = task.past_and_played()
    _report(task, advice)
    if stop := _stop(task, advice):
        return stop
    most = max(task.rounds_left - len(task.coming.open), 1)  # so that the last round is fitted too
    if task.settings.trials == "real":
        return real_rounds(task, advice)[:most]
    # A stage is planned from the rounds before it, so that a resumed run goes on with the same one.
    stage = stages.stage_of(task)
    if task.coming.open and task.next_round == stage.start and task.settings.parallel > 1:
        return []  # one short wave, after which waves and stages end together
    earlier = [seen for seen in rounds if seen.number < stage.start]
    if not any(map(_informs, [*history, *earlier])):
        earlier = rounds
    if task.memo.get("planned") != (stage, len(earlier)):
        advice = advice if len(earlier) == len(rounds) else advice_from(task, history, earlier)
        task.memo.update(planned=(stage, len(earlier)), stage=stages.free_rounds(task, advice, stage))
    return list(task.memo["stage"][task.next_round - stage.start :][:most])


def advice_from(task: Task, history: Sequence[Observation], rounds: Sequence[Observation]) -> Advice:
    controls = None if task.settings.trials == "real" else task.answers
    biased = controls == "biased"
    demand = fit_demand(task.game, history, _apart(task, rounds) if biased else rounds, biased)
    return advise(Forecast.of(task.game, demand, [*history, *rounds]), task.tuned(ShopTuning), controls)


def _apart(task: Task, rounds: Sequence[Observation]) -> list[Observation]:
    """Without the probes and short steps. They share one bias, which so many would pass off as the truth."""
    axis, limits, kept = Axis.of(task.game), task.game.limits, list(rounds[:1])
    near = np.minimum(_NEAR, (axis.level(limits.upper) - axis.level(limits.lower)) / 4)  # trials must count
    for seen in rounds[1:]:
        move = np.abs(axis.level(seen.price) - axis.level(kept[-1].price))
        if not move.any() or (move > near).any() or discrepancy(kept[-1], seen) > _ALIKE:
            kept.append(seen)
    return kept


def _informs(seen: Observation) -> bool:
    return (seen.missing is None or not seen.missing.all()) and bool(np.isfinite(seen.payoff))


def _report(task: Task, advice: Advice) -> None:
    forecast, advised = advice.forecast, advice.recommendation
    task.findings += remarks.findings(task.game, forecast.demand)
    assert advised.gain_interval is not None
    if advised.gain_interval[0] > 0 and not held(forecast, advised.price):
        advised = replace(advised, gain_interval=(0.0, advised.gain_interval[1]))
        task.note("not-held", "Prices like these have not been held yet, so the gain is not known to last.")
    # A shop's takings follow its seasons and its stock, so there the model says what the trials gave up.
    panel = forecast.demand.findings.panel
    shop = task.settings.trials == "real" or panel.sold_out.any() or not panel.count.all()
    light = with_fewer_draws(forecast.demand, max(_FEWEST_PAIRS, _MOST_DRAWN // task.game.size))
    task.recommendation = replace(
        advised, expected=forecast.value if shop else None, counterfactual=light.counterfactual
    )


def _stop(task: Task, advice: Advice) -> Stop | None:
    game, forecast, advised = task.game, advice.forecast, advice.recommendation
    assert advised.gain_interval is not None and advised.action is not None
    if runs_away(game, advice.best):
        return Stop("stalled", RUNAWAY)
    if task.rounds < stages.SHORTEST_STAGE:
        return None
    # What is left: by uncertainty of the best price, by caution, and by its distance from the latest trials.
    forgone = forecast.value(game.final_limits.nearest(advice.best)) - forecast.value(advised.price)
    left = advice.uncertainties.loss + max(forgone, 0)
    ahead = forecast.demand.move(advice.best) - forecast.demand.curve.latest
    left += float(forecast.curvature(advice.best) @ ahead**2) / 2
    allowed = task.settings.alpha or _SHARE * advised.gain_interval[0]
    settled = left <= allowed and held(forecast, advised.price)
    unmet = game.sales_rules and game.sales_rules.unmet(advised.price, advised.action)
    if unmet:
        return Stop("unreachable", unmet) if settled or not task.rounds_left else None
    return Stop("converged", f"the noise leaves an expected loss of only {left:.2g}") if settled else None
