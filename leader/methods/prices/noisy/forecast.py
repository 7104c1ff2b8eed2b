"""The payoff that a fitted demand promises at any price, and the price that maximises it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ....data.observation import Observation
from ....data.outliers import outliers
from ....game import Game
from ....game.allowed.limits import Limits
from ....game.allowed.quadratic import Quadratic
from ....models.cost import Payoff, Slopes, make_payoff
from ....models.demand import Demand, fit_demand
from ....models.demand.beliefs import with_good_start, with_symmetry

_STEPS = 40  # of the ascent, which usually ends after ten
_SETTLED = 1e-7  # a predicted gain under this share of the payoff's curvature is no step
_SETTLED_AT_LARGE = 1e-5  # a step costs more there, and this is 0.3% of a price
_BACK_OFF = 4.0  # a step that loses is retried with this many times the curvature
_FLATTEST, _STEEPEST = 0.05, 1e3  # multiples of the usual curvature that a step may assume
_LEAST_SHARE = 0.1  # of the turnover, that a general payoff is taken to depend on
# A rule on sales that is broken by this share may be out of reach. Coming nearer then outweighs any profit,
# so it must not be sought through cross effects that are under this many standard deviations.
_FAR_OUT, _CLEAR = 0.1, 3.0
_PENALTY = 2.0  # times a rule's multiplier, so that keeping the rule beats breaking it


@dataclass(frozen=True, eq=False)
class Forecast:
    game: Game
    demand: Demand
    payoff: Payoff

    @classmethod
    def fitted(cls, game: Game, history: Sequence[Observation], rounds: Sequence[Observation]) -> "Forecast":
        """There must be a round or some history, with a payoff unless the game states it."""
        return cls.of(game, fit_demand(game, history, rounds), [*history, *rounds])

    @classmethod
    def of(cls, game: Game, demand: Demand, seen: Sequence[Observation]) -> "Forecast":
        """From a demand that was fitted to `seen`."""
        if game.knows_payoff and game.sign > 0:
            game = replace(game, collected=demand.findings.collected)
        forecast = cls(game, demand, make_payoff(game))
        if not forecast.payoff.known:
            forecast.payoff.learn(forecast._plausible(seen), retune=True)
        return forecast._with_symmetry()._with_good_start()

    def value(self, price: Vector) -> float:
        return self.payoff.value(price, self.demand.predict(price))

    def slopes(self, price: Vector) -> Slopes:
        return self.payoff.slopes(price, self.demand.predict(price))

    def expected(self, price: Vector) -> float:
        """The payoff to report, which control rounds may correct."""
        return self.value(price)

    def value_draws(self, prices: Sequence[Vector] | Matrix) -> Matrix:
        """Of the payoff to report: (price, draw)."""
        table = np.array(prices)
        sales = self.demand.predict(table)
        values = np.array(list(map(self.payoff.value, table, sales)))
        margins = np.array([slopes.margin for slopes in map(self.payoff.slopes, table, sales)])
        return np.asarray(values[:, None] + self.demand.total_error_draws(table, margins * sales))

    def gains(self, origin: Vector, prices: Sequence[Vector]) -> tuple[Vector, Vector]:
        """The mean and the standard deviation of each price's gain over `origin`."""
        draws = self.value_draws([origin, *prices])
        gains = draws[1:] - draws[0]
        return gains.mean(axis=1), gains.std(axis=1)

    def gradient(self, price: Vector) -> Vector:
        slopes = self.slopes(price)
        return slopes.direct + self.demand.gradient(price, slopes.margin)

    def gradient_draws(self, price: Vector) -> Matrix:
        slopes = self.slopes(price)
        return slopes.direct + self.demand.gradient_draws(price, slopes.margin)

    def curvature(self, price: Vector) -> Vector:
        """Minus the payoff's second derivative in each log price, as it would be at an optimum."""
        demand, slopes, scale = self.demand, self.slopes(price), self.demand.axis.scale(price)
        sales, steepness = demand.predict(price), demand.curve.steepness
        paid = max(abs(slopes.share), _LEAST_SHARE * slopes.unit) * sales * scale
        curvature = paid * (steepness + (self.game.sign < 0)) + slopes.curvature * (sales * steepness) ** 2
        return np.asarray(curvature + np.maximum(slopes.by_price, 0) * scale**2)

    def quadratic(self, price: Vector) -> Quadratic:
        """The payoff near a price, with the rules on sales as rules on prices."""
        rules, rows = self.game.sales_rules, None
        if rules is not None:
            directions = rules.directions(price)
            slopes = self.demand.gradient(price, directions)
            if self.excess(price) > _FAR_OUT:
                slopes *= [self._clearly_affected(price, direction) for direction in directions]
            rows = rules.linearised(price, self.demand.predict(price), slopes)
        curvature = self.curvature(price) / self.demand.axis.scale(price) ** 2
        return Quadratic(price, self.gradient(price), curvature, rows)

    def best(self, limits: Limits, low: Vector, high: Vector) -> Vector:
        """The best price between `low` and `high`, not yet rounded, by Barzilai and Borwein's ascent."""
        price = limits.relaxed.nearest(np.clip(self.demand.latest, low, high))
        model, multiple = self.quadratic(price), 1.0
        settled = (_SETTLED_AT_LARGE if self.game.is_large else _SETTLED) * float(self.curvature(price).sum())
        for _ in range(_STEPS):
            step = limits.relaxed.maximise(replace(model, curvature=multiple * model.curvature), low, high)
            moved, penalty = step.price - price, _PENALTY * np.abs(step.multipliers)
            length = float(moved @ (model.curvature * moved))
            if multiple * length <= settled:
                break
            if self._merit(step.price, penalty) < self._merit(price, penalty):
                multiple *= _BACK_OFF
                continue
            price, earlier, model = step.price, model, self.quadratic(step.price)
            multiple = float(
                np.clip((earlier.gradient - model.gradient) @ moved / length, _FLATTEST, _STEEPEST)
            )
        return price

    def excess(self, price: Vector) -> float:
        """The largest share by which the expected sales break a rule."""
        rules = self.game.sales_rules
        return 0.0 if rules is None else float(rules.excess(price, self.demand.predict(price)).max())

    def _clearly_affected(self, price: Vector, direction: Vector) -> Mask:
        """The prices that move a rule's sales: its own goods', and others only beyond doubt."""
        draws = self.demand.gradient_draws(price, direction)
        return np.asarray((direction != 0) | (np.abs(draws.mean(axis=0)) > _CLEAR * draws.std(axis=0)))

    def _with_symmetry(self) -> "Forecast":
        limits, price = self.game.limits, self.demand.latest
        margin, curvature = self.slopes(price).margin, self.curvature(price)
        return replace(
            self, demand=with_symmetry(self.demand, margin, curvature, limits.lower < limits.upper)
        )

    def _with_good_start(self) -> "Forecast":
        start, limits, slopes = self.game.start, self.game.limits, self.slopes(self.game.start)
        free = (limits.lower < start) & (start < limits.upper)
        demand = with_good_start(
            self.demand, start, slopes.direct, slopes.margin, self.curvature(start), free
        )
        return replace(self, demand=demand)

    def _merit(self, price: Vector, penalty: Vector) -> float:
        rules = self.game.sales_rules
        if rules is None:
            return self.value(price)
        return self.value(price) - float(penalty @ rules.violation(price, self.demand.predict(price)))

    def _plausible(self, rounds: Sequence[Observation]) -> list[Observation]:
        """Those with a payoff, but for outliers, which would teach a wrong cost."""
        paid = [seen for seen in rounds if np.isfinite(seen.payoff)]
        scale = self.demand.axis.scale(self.demand.reference)
        sizes = np.array([[np.abs(seen.action) @ scale, seen.payoff] for seen in paid])
        wild = np.any([outliers(column - np.median(column)) for column in sizes.T], axis=0)
        return [seen for seen, out in zip(paid, wild, strict=True) if not out]
