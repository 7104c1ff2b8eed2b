"""How far to move prices from the best ones in order to learn, and in which directions.

Two kinds of move are mixed. Each product's price goes up or down at random, which measures own effects. And
all the prices of a market go up or down together, in proportion to their margins, which measures what the
market as a whole loses. Every move has its opposite, so that seasons and trends fall on both sides alike.

The stores of a zone move as one, and prices that are fixed take no part in the draw.
"""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector

from ....models.demand.layout import Partition
from .advice import Advice
from .forecast import Forecast
from .uncertainty import LONGEST_JOINT

_OVERRUN = 0.05  # the share by which a real trial may be expected to break a rule on sales
_SPREAD_OVER = 26  # rounds over which the trials that pay are spread
_LEAST_SWING, _MOST_SWING = 0.08, 0.7  # of log sales in a free trial: noise against the curve's own error
_BIASED_SWING = 0.3  # at least, where an error that depends on the price may hide in the fit
_WIDEST_FREE = 0.7  # in log price


@dataclass(frozen=True, eq=False)
class Design:
    """The sizes of the two kinds of move, in log price."""

    single: Vector
    joint: Vector
    step: Vector  # between allowed prices
    products: Partition
    markets: Partition
    leaders: Indices  # the price whose move each one takes: the first of its zone
    drawn: Indices  # the leaders that are free to move

    @classmethod
    def real(cls, advice: Advice, rounds_left: int) -> "Design":
        """Only as wide as pays. Demand changes, so no more of the run counts than of the time after it."""
        unsure, tuning, layout = advice.uncertainties, advice.tuning, advice.forecast.demand.curve.layout
        trials, horizon = (
            min(max(rounds_left, 1), _SPREAD_OVER),
            min(rounds_left, tuning.payback) + tuning.payback,
        )
        single, joint = (
            np.minimum(kind.worthwhile(trials, horizon), tuning.widest_trial)
            for kind in (unsure.single, unsure.joint)
        )
        single = single[layout.products.group]
        if unsure.apart:  # stores that may differ need wider trials than their mean does
            apart = np.minimum(unsure.apart.worthwhile(trials, horizon), tuning.widest_trial)
            single = np.maximum(single, apart[layout.zones.group])
        # A trial must step back from a limit that holds its price, which costs far more than one at a peak.
        kept = np.sqrt(unsure.loose)
        return cls._of(advice, single * kept, joint * unsure.along * kept)

    @classmethod
    def free(cls, advice: Advice, biased: bool) -> "Design":
        """As wide as the curve can be trusted."""
        demand, along = advice.forecast.demand, advice.uncertainties.along
        noise = np.sqrt(np.average(demand.noise, weights=demand.curve.shares) + demand.shock)
        swing = np.clip(
            advice.tuning.swing * np.cbrt(noise), _BIASED_SWING if biased else _LEAST_SWING, _MOST_SWING
        )
        single = np.minimum(swing / demand.curve.steepness, _WIDEST_FREE)
        # Substitutes that all move together respond less than each alone, so a joint move is longer.
        width = np.sqrt(np.mean(single**2))
        change = demand.curve.log_sales(width * along, demand.coefficients)
        response = np.sqrt(np.average(change**2, weights=demand.curve.shares))
        length = width * swing / max(response, swing / LONGEST_JOINT)
        return cls._of(advice, single, along * length)

    @classmethod
    def _of(cls, advice: Advice, single: Vector, joint: Vector) -> "Design":
        demand, limits = advice.forecast.demand, advice.forecast.game.limits
        step, layout = limits.step / demand.axis.scale(advice.centre), demand.curve.layout
        firsts, zones = layout.zones.order[layout.zones.starts], layout.zones.group
        if limits.zones:
            single, joint = layout.zones.means(np.array([single, joint]))[:, zones]
        drawn = firsts[(limits.lower < limits.upper)[firsts]]
        return cls(single, joint, step, layout.products, layout.markets, firsts[zones], drawn)

    def scaled(self, share: float) -> "Design":
        return replace(self, single=share * self.single, joint=share * self.joint)

    def single_move(self, rng: np.random.Generator) -> Vector:
        """Up in half of a product's zones and down in the rest; in one store, up for half of the goods."""
        size, products = len(self.drawn), self.products.group[self.drawn]
        order = np.lexsort((rng.random(size), rng.permutation(len(self.products))[products]))
        signs = np.zeros(len(self.single))
        signs[self.drawn[order]] = np.resize(rng.permutation([1.0, -1.0]), size)
        return signs[self.leaders] * self.single

    def joint_move(self, rng: np.random.Generator) -> Vector:
        markets, signs = np.unique(self.markets.group[self.drawn]), np.zeros(len(self.markets))
        signs[markets] = rng.permutation(np.resize(rng.permutation([1.0, -1.0]), len(markets)))
        return np.asarray(signs[self.markets.group[self.leaders]] * self.joint)

    def by_chance(self, move: Vector, rng: np.random.Generator) -> Vector:
        """A move of less than a price step becomes a whole one, just often enough to tell as much."""
        return move * (move**2 >= rng.random(len(move))[self.leaders] * self.step**2)


def free_pair(forecast: Forecast, price: Vector, move: Vector) -> Matrix:
    """An opposite pair of allowed prices. Too wide to step back from a limit, it is cut off there."""
    limits = forecast.game.limits
    ends = np.clip(forecast.demand.axis.shifted(price, np.array([move, -move])), limits.lower, limits.upper)
    return limits.trials(price, ends - price)[1]


def real_trial(forecast: Forecast, price: Vector, move: Vector) -> Vector:
    """One of an opposite pair of allowed prices, which steps back from a limit or rule as far as it must.

    The move is shortened until the expected sales stay near the rules on them.
    """
    axis, rules = forecast.demand.axis, forecast.game.sales_rules
    moves = np.array([axis.shifted(price, side * move) - price for side in (1, -1)])
    if rules is not None:
        here = forecast.excess(price)
        further = max(forecast.excess(price + side) for side in moves) - here
        moves *= _OVERRUN / max(further, _OVERRUN)
    return np.asarray(forecast.game.limits.trials(price, moves)[1][0])
