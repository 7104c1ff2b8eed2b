"""From a forecast to the price that is recommended: only as far from the start as the evidence reaches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from watchlearn.arrays import Vector

from ....data.observation import Interval
from ....models.demand.memory import MIDDLE
from ....models.demand.variation import unfounded
from ...base import Coming, Recommendation
from .controls import Controlled
from .forecast import Forecast
from .tuning import ShopTuning
from .uncertainty import Uncertainties

_FRACTIONS = np.linspace(0, 1, 6)  # of the way from the start to the best price, among which it chooses
_AVERSIONS = np.array([1.0, 5.0, 25.0])  # to variance, where 1 suits the spread of the whole move
_DIRECTIONS = 30  # the least sure; a few hundred draws can't tell more of them from chance
_FARTHEST = 0.7  # in log price: how far from the latest prices the curve is trusted
_TO_BREAK_EVEN = 0.3  # the share of its margin that a good gives up at a time while it doesn't sell
_UNSOLD = 8  # rounds without a sale, after which a good has stopped selling
_TAILS = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class Advice:
    forecast: Forecast
    tuning: ShopTuning
    best: Vector  # the price with the best expected payoff, not rounded
    centre: Vector  # of real trials, which go a little ahead of the advice; not rounded
    recommendation: Recommendation

    @cached_property
    def uncertainties(self) -> Uncertainties:
        return Uncertainties.at(self.forecast, self.best)

    def selling(self, price: Vector) -> Vector:
        """A good that has stopped selling shows no slope, and so moves towards break-even."""
        game, demand = self.forecast.game, self.forecast.demand
        panel = demand.findings.panel
        recent = panel.latest(_UNSOLD)
        sold = ((panel.sales != 0) | ~panel.on_sale | panel.sold_out)[recent].any(axis=0)
        if sold.all() or panel.rounds[~panel.past].sum() < _UNSOLD:
            return price
        margin = np.maximum(self.forecast.slopes(demand.latest).margin, 0)
        return game.limits.project(np.where(sold, price, demand.latest - game.sign * _TO_BREAK_EVEN * margin))


def advise(forecast: Forecast, tuning: ShopTuning | None = None, controls: str | None = None) -> Advice:
    """Where the run has control rounds, `controls` says whether its answers are noisy or biased."""
    game, latest, tuning = forecast.game, forecast.demand.latest, tuning or ShopTuning()
    # Where the payoff is nearly flat, its fitted peak can lie far from any trial, for next to no gain.
    box = trusted(forecast, tuning.reach, doubling=bool(controls))
    peak = forecast.best(game.final_limits, *box)
    (best,) = _cautious(forecast, np.clip(latest, *box), peak, [tuning.trial_caution])
    if controls:
        forecast = Controlled.at(forecast, best, controls == "biased")
    advised, tried = _cautious(
        forecast, game.start, best, [tuning.caution, tuning.trial_caution], off_line=True
    )
    stays = unfounded(forecast.demand)[forecast.demand.curve.layout.products.group]
    if stays.any():
        goal = forecast.best(game.final_limits, *(np.where(stays, game.start, end) for end in box))
        (advised,) = _cautious(forecast, game.start, goal, [tuning.caution], off_line=True)
    old = None if controls else game.today  # a shop gains over what it charges; controls measure the start
    return Advice(forecast, tuning, best, tried, appraise(forecast, _rounded(forecast, advised), old))


def for_coming(advice: Advice, coming: Coming) -> Vector:
    """The centre of the trials, moved as far as the round's conditions and pins move the best prices."""
    forecast, limits = advice.forecast, advice.forecast.game.final_limits
    demand = forecast.demand.under(coming.context, coming.date)
    if demand is forecast.demand and coming.pinned is None:
        return advice.centre
    low, high = box = trusted(forecast, advice.tuning.reach)
    if coming.pinned is not None:
        low, high = (np.where(np.isnan(coming.pinned), end, coming.pinned) for end in box)
    usual, then = forecast.best(limits, *box), replace(forecast, demand=demand).best(limits, low, high)
    return limits.project(demand.axis.shifted(advice.centre, demand.move(then) - demand.move(usual)))


def held(forecast: Forecast, price: Vector) -> bool:
    """Whether the follower has ever grown used to prices at least half-way from the start to these."""
    demand, findings = forecast.demand, forecast.demand.findings
    start = demand.move(forecast.game.start)
    way = demand.move(price) - start
    used_to = (findings.moves - findings.memory.gaps[MIDDLE] - start) * findings.panel.on_sale
    weights = forecast.curvature(price) * way
    return bool(np.max(used_to[findings.panel.tried] @ weights, initial=0) >= weights @ way / 2)


def appraise(forecast: Forecast, price: Vector, old: Vector | None = None) -> Recommendation:
    """What a price brings, and its gain in the same conditions over the `old` one, which is the start."""
    start = forecast.game.start if old is None else old
    after, before = forecast.value_draws([price, start])
    return Recommendation(
        price,
        forecast.expected(price),
        forecast.demand.predict(price),
        forecast.expected(start),
        interval(after),
        interval(after - before),
        forecast.quadratic(price),
        start_price=old,
    )


def interval(draws: Vector) -> Interval:
    """95%."""
    low, high = np.quantile(draws, _TAILS)
    return float(low), float(high)


def trusted(forecast: Forecast, beyond: float, doubling: bool = False) -> tuple[Vector, Vector]:
    """The box of prices in which the fitted curve may be used. A product's stores vouch for each other.

    A product that has never been on sale keeps its price. Free trials may double the range in one stage,
    and all of it stays trusted, since their latest rounds may happen to lie on one side.
    """
    demand = forecast.demand
    moves, products = demand.findings.moves - demand.curve.latest, demand.curve.layout.products
    sold, sides = products.totals(demand.findings.panel.count.sum(axis=0)) > 0, []
    for side in (-1, 1):
        seen = np.zeros(len(products))
        np.maximum.at(seen, products.group, (side * moves).max(axis=0))
        reach = np.minimum(seen + np.maximum(seen * doubling, beyond), np.maximum(seen * doubling, _FARTHEST))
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
    means, spreads = forecast.gains(origin, prices)
    # A price that breaks a rule on sales is no safe place to stay.
    excess = np.array([forecast.excess(price) for price in prices])
    means = np.where(excess <= excess[-1], means, -np.inf)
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
    wide = slopes.shape[1] > len(slopes)  # the smaller product gives the same directions
    gram = (slopes @ slopes.T if wide else slopes.T @ slopes) / len(slopes)
    variances, vectors = (x[..., -_DIRECTIONS:] for x in np.linalg.eigh(gram))
    # Each has the length of its standard deviation.
    directions = slopes.T @ vectors / np.sqrt(len(slopes)) if wide else vectors * np.sqrt(np.abs(variances))
    backs = (
        np.outer(_AVERSIONS, move @ directions) / (spread + np.outer(_AVERSIONS, variances))
    ) @ directions.T
    return [forecast.game.final_limits.project(goal - back / root, scale) for back in backs]


def _rounded(forecast: Forecast, price: Vector) -> Vector:
    """Or else the start, where rounding would turn a small gain into a loss."""
    game = forecast.game
    model = forecast.quadratic(price)
    price = game.final_limits.maximise(model, game.limits.down(price), game.limits.up(price)).price
    gain = forecast.expected(price) - forecast.expected(game.start)
    if gain > 0 or forecast.excess(game.start) > forecast.excess(price):
        return price
    return game.start if game.final_limits.allows(game.start) else price
