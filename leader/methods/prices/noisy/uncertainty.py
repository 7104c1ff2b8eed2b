"""How unsure the best prices are, what that is expected to cost, and what a trial would tell."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from .forecast import Forecast

LONGEST_JOINT = 2.0  # no price moves by more than this multiple of a joint move's mean
_FLATTEST = 0.2  # the curvature along a joint move, over the sum of the single ones, at least
_NUDGE = 0.01  # in log price: the step of a finite difference


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """For some directions in log price: the uncertainty of the best move, and what a trial would tell."""

    curvature: Vector  # of the payoff
    variance: Vector  # of the best move
    noise: Vector  # the variance of one round's payoff, as far as it blurs this direction's slope

    @property
    def loss(self) -> Vector:
        """The payoff a round that the uncertainty is expected to cost."""
        return self.curvature * self.variance / 2

    def worthwhile(self, trials: int, horizon: float) -> Vector:
        """The width at which `trials` rounds cost as much more as they would save over the horizon.

        They cost trials · curvature · width² / 2, and add trials · width² · curvature² / noise to the
        precision of the best move. The sum of cost and loss is least at a precision that no width enters.
        """
        noise = self.noise / self.curvature**2
        lacking = np.sqrt(horizon * noise) - noise / np.maximum(self.variance, np.finfo(float).eps)
        return np.asarray(np.sqrt(np.maximum(lacking, 0) / trials))


@dataclass(frozen=True, eq=False)
class Uncertainties:
    """At the best price."""

    single: Uncertainty  # of each product's price, moved alike in all its stores
    apart: Uncertainty | None  # of each zone's price about its product's, in a chain
    joint: Uncertainty  # of all prices, moved along `along`
    along: Vector  # in log price, of mean square 1
    loose: Vector  # the chance that each best price lies within its limits

    @classmethod
    def at(cls, forecast: Forecast, price: Vector) -> "Uncertainties":
        demand, limits, axis = forecast.demand, forecast.game.limits, forecast.demand.axis
        products, scale, margin = (
            demand.curve.layout.products,
            axis.scale(price),
            forecast.slopes(price).margin,
        )
        curvature, money = forecast.curvature(price), margin * demand.predict(price)
        room = [axis.level(limit) - axis.level(price) for limit in (limits.lower, limits.upper)]
        # A price that is surely held by its limit is certain.
        steps = np.clip(forecast.gradient_draws(price) * scale / curvature, *room)
        own = products.sums(curvature)
        noise = money**2 * demand.noise
        together, apart, zones = products.sums(steps * curvature) / own, None, demand.curve.layout.zones
        single = Uncertainty(own, together.var(axis=0), products.sums(noise))
        if len(zones) > len(products):
            shared, free = zones.sums(curvature), limits.lower < limits.upper
            further = zones.sums((steps - together.take(products.group, axis=1)) * curvature * free) / shared
            apart = Uncertainty(shared, further.var(axis=0), zones.sums(noise))

        along = _unit(margin / scale * (limits.lower < limits.upper), curvature)
        nudged = axis.shifted(price, _NUDGE * along)
        fall = forecast.gradient(price) * scale - forecast.gradient(nudged) * axis.scale(nudged)
        flattest = max(_FLATTEST * float(curvature @ along**2), np.finfo(float).eps * curvature.sum())
        bend = np.array([max(float(fall @ along) / _NUDGE, flattest)])
        # Markets move against each other, so a shock to them all cancels.
        shock = demand.shock * money.sum() ** 2 * (len(demand.curve.layout.markets) == 1)
        joint = Uncertainty(
            bend, (steps @ (curvature * along)).var() / bend**2, np.array([noise.sum() + shock])
        )
        return cls(single, apart, joint, along, ((room[0] < steps) & (steps < room[1])).mean(axis=0))

    @property
    def loss(self) -> float:
        return float(sum(kind.loss.sum() for kind in (self.single, self.apart, self.joint) if kind))


def _unit(direction: Vector, weights: Vector) -> Vector:
    size = np.sqrt(np.average(direction**2, weights=weights))
    return np.clip(direction / (size or 1.0), -LONGEST_JOINT, LONGEST_JOINT)
