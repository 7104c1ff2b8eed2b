"""What the rounds earned or cost, against keeping the start in the same conditions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from ..data.agreement import conditions
from ..data.observation import Interval, Observation
from ..methods.prices.noisy.advice import interval
from ..methods.prices.noisy.forecast import Forecast
from .story import Story

_MOST_KINDS = 400  # of round that are predicted; in a longer run, each stands for its neighbours too


@dataclass(frozen=True, eq=False)
class Earned:
    gains: Vector  # of each round
    interval: Interval | None = None  # of their sum


def earned(story: Story) -> Earned | None:
    """None where it is not known, or nothing but the start was posted."""
    start = story.game.start
    if story.target is not None or story.game.elastic or all((s.price == start).all() for s in story.rounds):
        return None
    if story.noisy_model and (forecast := story.noisy_model.fitted.forecast):
        return _by_model(forecast, story.rounds)
    payoffs = np.array([seen.payoff for seen in story.rounds])
    alike = len({conditions(seen) for seen in story.rounds}) == 1
    if (story.sells and story.noisy) or not alike:  # takings would show the season, and not the prices
        return None
    if story.result.start_payoff is None or not np.isfinite(payoffs).all():
        return None
    return Earned(payoffs - story.result.start_payoff)


def _by_model(forecast: Forecast, rounds: Sequence[Observation]) -> Earned:
    """Takings follow the season, so each round is set against a prediction for that same round."""
    numbers: dict[bytes, int] = {}
    kind = np.array([numbers.setdefault(s.price.tobytes() + conditions(s), len(numbers)) for s in rounds])
    first = np.unique(kind, return_index=True)[1]
    # Trials come in opposite pairs, which a regular sample would tear apart.
    sample = np.sort(np.random.default_rng(0).permutation(len(first))[:_MOST_KINDS])
    nearest = np.minimum(np.searchsorted(sample, kind), len(sample) - 1)
    level, start = _levels(forecast, len(rounds)), forecast.game.start
    before, gains, errors = forecast.value_draws(start), [], []
    for seen in (rounds[i] for i in first[sample]):
        demand, offered = forecast.demand.under(seen.context), 1 if seen.missing is None else ~seen.missing
        new, old = (forecast.payoff.value(p, demand.predict(p) * offered) for p in (seen.price, start))
        drawn = forecast.value_draws(seen.price) - before
        gains.append(new - old)
        errors.append(drawn - drawn.mean())
    each = np.array(gains)[nearest] * level
    return Earned(each, interval(each.sum() + np.bincount(nearest, level, len(sample)) @ np.array(errors)))


def _levels(forecast: Forecast, count: int) -> Vector:
    """Of each round. Those before the fitted periods take the first."""
    findings = forecast.demand.findings
    played = ~findings.panel.past
    level = np.repeat(findings.level[played], findings.panel.rounds[played].astype(int))
    return np.pad(level, (count - len(level), 0), mode="edge")
