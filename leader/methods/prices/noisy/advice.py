"""From a forecast to the price that is recommended: only as far from the start as the evidence reaches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from ....data.observation import Interval
from ...base import Recommendation
from .controls import Controlled
from .forecast import Forecast

_CAUTION = 0.5  # the advice maximises the expected gain less this many standard deviations
_TRIAL_CAUTION = 0.2  # less for a real trial, whose loss lasts one round and teaches something
_FRACTIONS = np.linspace(0, 1, 6)  # of the way from the start to the best price, among which it chooses
_AVERSIONS = np.array([1.0, 5.0, 25.0])  # to variance, where 1 suits the spread of the whole move
_DIRECTIONS = 30  # the least sure; a few hundred draws can't tell more of them from chance
_BEYOND = 0.15  # in log price: how far past the prices seen the curve is trusted
_FARTHEST = 0.7  # in log price: and how far from the latest prices
_TAILS = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class Advice:
    forecast: Forecast
    best: Vector  # the price with the best expected payoff, not rounded
    centre: Vector  # of real trials, which go a little ahead of the advice; not rounded
    recommendation: Recommendation


def advise(forecast: Forecast, controls: str | None = None) -> Advice:
    """Where the run has control rounds, `controls` says whether its answers are noisy or biased."""
    game, latest = forecast.game, forecast.demand.latest
    # Where the payoff is nearly flat, its fitted peak can lie far from any trial, for next to no gain.
    box = _trusted(forecast)
    peak = forecast.best(game.final_limits, *box)
    (best,) = _cautious(forecast, np.clip(latest, *box), peak, [_TRIAL_CAUTION])
    if controls:
        forecast = Controlled.at(forecast, best, controls == "biased")
    advised, tried = _cautious(forecast, game.start, best, [_CAUTION, _TRIAL_CAUTION], off_line=True)
    return Advice(forecast, best, tried, appraise(forecast, _rounded(forecast, advised)))


def appraise(forecast: Forecast, price: Vector) -> Recommendation:
    """What a price brings, and its gain over the start in the same conditions."""
    start = forecast.game.start
    after, before = forecast.value_draws(price), forecast.value_draws(start)
    return Recommendation(
        price,
        forecast.expected(price),
        forecast.demand.predict(price),
        forecast.expected(start),
        interval(after),
        interval(after - before),
        forecast.quadratic(price),
    )


def interval(draws: Vector) -> Interval:
    """95%."""
    low, high = np.quantile(draws, _TAILS)
    return float(low), float(high)


def _trusted(forecast: Forecast) -> tuple[Vector, Vector]:
    """The box of prices in which the fitted curve may be used. A product's stores vouch for each other.

    A product that has never been on sale keeps its price.
    """
    demand = forecast.demand
    moves, products = demand.findings.moves - demand.curve.latest, demand.curve.layout.products
    sold, sides = products.totals(demand.findings.panel.count.sum(axis=0)) > 0, []
    for side in (-1, 1):
        seen = np.zeros(len(products))
        np.maximum.at(seen, products.group, (side * moves).max(axis=0))
        reach = np.minimum(seen + np.maximum(seen, _BEYOND), _FARTHEST)
        edge = demand.axis.shifted(demand.latest, side * reach[products.group])
        sides.append(np.where(sold, edge, forecast.game.start))
    return sides[0], sides[1]


def _cautious(
    forecast: Forecast, origin: Vector, goal: Vector, cautions: Sequence[float], off_line: bool = False
) -> list[Vector]:
    """For each caution, the price on the way to `goal` with the best cautious gain over `origin`.

    With `off_line`, moves that hold back in the unsure directions alone compete too.
    """
    first = forecast.game.final_limits.project(origin, forecast.demand.axis.scale(goal))
    surer = _surer(forecast, first, goal) if off_line else []
    prices = [*surer, *(first + np.outer(_FRACTIONS, goal - first))]
    spreads = forecast.spreads(origin, prices)
    # A price that breaks a rule on sales is no safe place to stay.
    excess = np.array([forecast.excess(price) for price in prices])
    means = np.where(excess <= excess[-1], list(map(forecast.expected, prices)), -np.inf)
    return [prices[np.argmax(means - caution * spreads)] for caution in cautions]


def _surer(forecast: Forecast, first: Vector, goal: Vector) -> list[Vector]:
    """Moves that hold back only in the least sure directions, such as that of all prices together.

    Each maximises a quadratic payoff that peaks at `goal`, less a multiple of its variance.
    """
    middle, scale = (first + goal) / 2, forecast.demand.axis.scale(goal)
    root = np.sqrt(forecast.curvature(middle)) / scale
    slopes, move = forecast.gradient_draws(middle) / root * (goal != first), (goal - first) * root
    slopes -= slopes.mean(axis=0)
    spread = float((slopes @ move).std())
    if not spread:
        return []
    variances, directions = (x[..., -_DIRECTIONS:] for x in np.linalg.eigh(slopes @ slopes.T / len(slopes)))
    directions = slopes.T @ directions / np.sqrt(len(slopes))  # each of the length of its standard deviation
    held = (
        np.outer(_AVERSIONS, move @ directions) / (spread + np.outer(_AVERSIONS, variances))
    ) @ directions.T
    return [forecast.game.final_limits.project(goal - back / root, scale) for back in held]


def _rounded(forecast: Forecast, price: Vector) -> Vector:
    """Or else the start, where rounding would turn a small gain into a loss."""
    game = forecast.game
    model = forecast.quadratic(price)
    price = game.final_limits.maximise(model, game.limits.down(price), game.limits.up(price)).price
    gain = forecast.expected(price) - forecast.expected(game.start)
    if gain > 0 or forecast.excess(game.start) > forecast.excess(price):
        return price
    return game.start if game.final_limits.allows(game.start) else price
