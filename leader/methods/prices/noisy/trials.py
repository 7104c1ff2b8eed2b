"""How far to move prices from the best ones in order to learn, and in which directions.

Two kinds of move are mixed. Each product's price goes up or down at random, which measures own effects. And
all the prices of a market go up or down together, in proportion to their margins, which measures what the
market as a whole loses. Every move is followed by its opposite, so that seasons and trends fall on both sides
alike.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ....models.demand.layout import Partition
from .forecast import Forecast

WIDEST_REAL = 0.045  # in log price, for each kind of move; a price then changes by under 8% a round
_OVERRUN = 0.05  # the share by which a real trial may be expected to break a rule on sales
_PAYBACK = 104  # rounds after the run in which the learned prices are taken to stay in use
_LONGEST_HORIZON = 104  # rounds of the run that count towards that; demand changes within two years
_SPREAD_OVER = 26  # rounds over which the trials that pay are spread
_SWING = 0.9  # a free trial changes log sales by this times the cube root of their noise, which balances
_LEAST_SWING, _MOST_SWING = 0.08, 0.7  # noise against the curve's own error, within these limits
_BIASED_SWING = 0.35  # at least, where an error that depends on the price may hide in the fit
_NARROWEST_FREE, _WIDEST_FREE = 0.01, 0.7  # in log price
_FLATTEST = 0.2  # the curvature along a joint move, over the sum of the single ones, at least
_NUDGE = 0.01  # in log price: the step of a finite difference
_LONGEST_JOINT = 2.0  # no price moves by more than this multiple of a joint move's mean


@dataclass(frozen=True, eq=False)
class Doubt:
    """For some directions in log price: the uncertainty of the best move, and what a trial would tell."""

    curvature: Vector  # of the payoff
    variance: Vector  # of the best move
    noise: Vector  # the variance of one round's payoff, as far as it blurs this direction's slope

    @property
    def loss(self) -> Vector:
        """The payoff a round that the uncertainty is expected to cost."""
        return self.curvature * self.variance / 2

    def worthwhile(self, trials: int, horizon: int) -> Vector:
        """The width at which `trials` rounds cost as much more as they would save over the horizon.

        They cost trials · curvature · width² / 2, and add trials · width² · curvature² / noise to the
        precision of the best move. The sum of cost and loss is least at a precision that no width enters.
        """
        noise = self.noise / self.curvature**2
        lacking = np.sqrt(horizon * noise) - noise / np.maximum(self.variance, np.finfo(float).eps)
        return np.asarray(np.sqrt(np.maximum(lacking, 0) / trials))


@dataclass(frozen=True, eq=False)
class Doubts:
    """At the best price."""

    single: Doubt  # of each product's price, moved alike in all its stores
    joint: Doubt  # of all prices, moved along `along`
    along: Vector  # in log price, of mean square 1
    loose: Vector  # the chance that each best price lies within its limits

    @classmethod
    def at(cls, forecast: Forecast, price: Vector) -> "Doubts":
        demand, limits, axis = forecast.demand, forecast.game.limits, forecast.demand.axis
        products, scale, margin = (
            demand.curve.layout.products,
            axis.scale(price),
            forecast.slopes(price).margin,
        )
        curvature, money = forecast.curvature(price), margin * demand.predict(price)
        room = [axis.level(limit) - axis.level(price) for limit in (limits.lower, limits.upper)]
        # A price that is surely held by its limit is not in doubt.
        steps = np.clip(forecast.gradient_draws(price) * scale / curvature, *room)
        own = products.sums(curvature)
        noise = money**2 * demand.noise
        single = Doubt(own, (products.sums(steps * curvature) / own).var(axis=0), products.sums(noise))

        along = _unit(margin / scale * (limits.lower < limits.upper), curvature)
        nudged = axis.shifted(price, _NUDGE * along)
        fall = forecast.gradient(price) * scale - forecast.gradient(nudged) * axis.scale(nudged)
        flattest = max(_FLATTEST * float(curvature @ along**2), np.finfo(float).eps * curvature.sum())
        bend = np.array([max(float(fall @ along) / _NUDGE, flattest)])
        # Markets move against each other, so a shock to them all cancels.
        shock = demand.shock * money.sum() ** 2 * (len(demand.curve.layout.markets) == 1)
        joint = Doubt(bend, (steps @ (curvature * along)).var() / bend**2, np.array([noise.sum() + shock]))
        return cls(single, joint, along, ((room[0] < steps) & (steps < room[1])).mean(axis=0))

    @property
    def loss(self) -> float:
        return float(self.single.loss.sum() + self.joint.loss.sum())


@dataclass(frozen=True, eq=False)
class Design:
    """The sizes of the two kinds of move, in log price."""

    single: Vector
    joint: Vector
    products: Partition
    markets: Partition

    @classmethod
    def real(cls, forecast: Forecast, doubts: Doubts, rounds_left: int) -> "Design":
        """Only as wide as pays."""
        layout, trials = forecast.demand.curve.layout, min(max(rounds_left, 1), _SPREAD_OVER)
        horizon = min(rounds_left, _LONGEST_HORIZON) + _PAYBACK
        single, joint = (
            np.minimum(doubt.worthwhile(trials, horizon), WIDEST_REAL)
            for doubt in (doubts.single, doubts.joint)
        )
        # A trial must step back from a limit that holds its price, which costs far more than one at a peak.
        kept = np.sqrt(doubts.loose)
        return cls(
            single[layout.products.group] * kept, joint * doubts.along * kept, layout.products, layout.markets
        )

    @classmethod
    def free(cls, forecast: Forecast, doubts: Doubts, biased: bool) -> "Design":
        """As wide as the curve can be trusted."""
        demand, layout = forecast.demand, forecast.demand.curve.layout
        noise = np.sqrt(np.average(demand.noise, weights=demand.curve.shares) + demand.shock)
        swing = np.clip(_SWING * np.cbrt(noise), _BIASED_SWING if biased else _LEAST_SWING, _MOST_SWING)
        single = np.clip(swing / demand.curve.steepness, _NARROWEST_FREE, _WIDEST_FREE)
        # Substitutes that all move together respond less than each alone, so a joint move is longer.
        width = np.sqrt(np.mean(single**2))
        change = demand.curve.log_sales(width * doubts.along, demand.coefficients)
        response = np.sqrt(np.average(change**2, weights=demand.curve.shares))
        length = width * swing / max(response, swing / _LONGEST_JOINT)
        return cls(single, doubts.along * length, layout.products, layout.markets)

    def single_move(self, rng: np.random.Generator) -> Vector:
        """Up in half of a product's stores and down in the rest; in one store, up for half of the goods."""
        size = len(self.single)
        order = np.lexsort((rng.random(size), rng.permutation(len(self.products))[self.products.group]))
        signs = np.empty(size)
        signs[order] = np.resize(rng.permutation([1.0, -1.0]), size)
        return signs * self.single

    def joint_move(self, rng: np.random.Generator) -> Vector:
        signs = rng.permutation(np.resize(rng.permutation([1.0, -1.0]), len(self.markets)))
        return np.asarray(signs[self.markets.group] * self.joint)


def around(forecast: Forecast, price: Vector, move: Vector, near_rules: bool = False) -> Matrix:
    """An opposite pair of allowed prices, which steps back from a limit or rule as far as it must.

    With `near_rules`, the move is also shortened until the expected sales stay near the rules on them.
    """
    axis, rules = forecast.demand.axis, forecast.game.sales_rules
    moves = np.array([axis.shifted(price, side * move) - price for side in (1, -1)])
    if near_rules and rules is not None:
        here = forecast.excess(price)
        further = max(forecast.excess(price + side) for side in moves) - here
        moves *= _OVERRUN / max(further, _OVERRUN)
    return forecast.game.limits.trials(price, moves)[1]


def by_chance(forecast: Forecast, price: Vector, move: Vector, rng: np.random.Generator) -> Vector:
    """A move of less than a price step becomes a whole one, just often enough to tell as much."""
    step = forecast.game.limits.step / forecast.demand.axis.scale(price)
    return move * (move**2 >= rng.random(len(move)) * step**2)


def _unit(direction: Vector, weights: Vector) -> Vector:
    size = np.sqrt(np.average(direction**2, weights=weights))
    return np.clip(direction / (size or 1.0), -_LONGEST_JOINT, _LONGEST_JOINT)
