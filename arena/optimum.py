"""The best allowed price, by SciPy and with full information. None of the product's methods has a part."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

from watchlearn.arrays import Vector
from watchlearn.leader.game import Game

_RESTARTS = 6  # from points of its own, since profit may have several peaks
_FEW = 12  # prices, up to which a search that needs no gradient follows, for a payoff with kinks
_FEW_TOLLS = 4  # beyond these, or 50 goods, the search is cut short, since each of its steps is slow
_SCANNED = 60  # random points for each of a few tolls, since a small toll often moves nobody
_FAILED = 1e6  # the loss at a price that has no answer, in units of the start's payoff


class Search:
    """It moves the levels of the charges in a game with a scheme, and otherwise the prices."""

    def __init__(
        self,
        game: Game,
        payoff: Callable[[Vector], float],
        action: Callable[[Vector], Vector],
        unit: float,
        slope: Callable[[Vector], Vector] | None = None,
    ) -> None:
        """`unit` is the size of a price that starts at 0. `payoff` is −∞ where there is no answer.

        Without its `slope`, the search takes a difference for each price.
        """
        self._game, self._payoff, self._action, self._slope = game, payoff, action, slope
        self._limits = game.scheme.limits if game.scheme else game.final_limits
        self._start = game.scheme.start if game.scheme else game.start
        self._free = self._limits.lower < self._limits.upper
        self._unit = np.where(self._start != 0, np.abs(self._start), unit)[self._free]
        ends = (self._limits.lower, self._limits.upper)
        self._bounds = Bounds(*((end - self._start)[self._free] / self._unit for end in ends))
        self._level = payoff(game.start)
        self._scale = abs(self._level) or 1.0

    def thorough(self, *hints: Vector) -> Vector:
        """From the start, from each hint, and from some points that every call shares."""
        rng, size = np.random.default_rng(0), len(self._unit)
        few = size <= (_FEW_TOLLS if self._game.network else 50)
        points = [self._point(price) for price in (self._game.start, *hints)]
        for spread in np.linspace(0.3, 1.2, _RESTARTS if few or self._slope else 1):
            moved = np.expm1(spread * (rng.standard_normal() + rng.standard_normal(size)) / 2)
            points.append(np.where(self._start[self._free] == 0, np.abs(moved), moved))
        if few and self._game.network and size:
            scan = np.geomspace(0.01, 30, _SCANNED * size)[:, None] * rng.random((_SCANNED * size, size))
            points += sorted(np.clip(scan, self._bounds.lb, self._bounds.ub), key=self._rank)[:2]
        best = min((self._descend(point) for point in points), key=self._rank)
        if 0 < size <= _FEW and few and not self._constraints():
            options = {"xatol": 1e-8, "fatol": 1e-13, "adaptive": True, "maxfev": 150 * size}
            best = minimize(self._loss, best, method="Nelder-Mead", bounds=self._bounds, options=options).x
        return self._on_grid(best)

    def near(self, price: Vector) -> Vector:
        return self._on_grid(self._descend(self._point(price)))

    def keeps_rules(self, price: Vector) -> bool:
        rules = self._game.sales_rules
        return rules is None or bool(rules.excess(price, self._action(price)).max() <= 1e-7)

    def _descend(self, point: Vector) -> Vector:
        point = np.clip(point, self._bounds.lb, self._bounds.ub)
        if not len(point) or self._loss(point) == _FAILED:
            return point
        how: dict[str, Any] = {"method": "L-BFGS-B", "options": {"ftol": 1e-14, "gtol": 1e-9, "maxiter": 500}}
        if constraints := self._constraints():
            how = {"method": "SLSQP", "constraints": constraints, "options": {"ftol": 1e-13, "maxiter": 500}}
        if self._game.network:  # whose equilibrium is solved to fewer digits
            how["options"] |= {"eps": 1e-5, "ftol": 1e-10}
        if self._slope:
            how["jac"] = self._gradient
        found = np.clip(
            minimize(self._loss, point, bounds=self._bounds, **how).x, self._bounds.lb, self._bounds.ub
        )
        return min(found, point, key=self._rank)

    def _constraints(self) -> list[Any]:
        found, rules, sales = [], self._limits.rows, self._game.sales_rules
        if rules is not None:
            at_start = rules.values(self._start)
            weights = rules.weights.toarray()[:, self._free] * self._unit
            found.append(LinearConstraint(weights, rules.lower - at_start, rules.upper - at_start))
        if sales is not None:

            def values(point: Vector) -> Vector:
                price = self._price(self._levels(point))
                return sales.values(price, self._action(price))

            size = np.maximum(np.abs(values(np.zeros(len(self._unit)))), 1.0)
            found.append(
                NonlinearConstraint(lambda x: values(x) / size, sales.lower / size, sales.upper / size)
            )
        return found

    def _on_grid(self, point: Vector) -> Vector:
        """The nearest allowed price, and then its neighbours for as long as one is better."""

        def worth(levels: Vector) -> tuple[bool, float]:
            price = self._price(levels)
            payoff = self._payoff(price)
            return math.isfinite(payoff) and self.keeps_rules(price), payoff

        limits = self._limits
        levels = limits.nearest(self._levels(point))
        most, improved = worth(levels), bool(limits.step.any())
        while improved:
            improved = False
            for i in np.flatnonzero(limits.step > 0):
                for side in limits.neighbours(levels):
                    moved = np.where(np.arange(len(levels)) == i, side, levels)
                    if limits.allows(moved) and (found := worth(moved)) > most:
                        levels, most, improved = moved, found, True
        return self._price(levels)

    def _rank(self, point: Vector) -> tuple[bool, float]:
        levels, loss, rules = self._levels(point), self._loss(point), self._limits.rows
        broken = rules is not None and bool((rules.excess(levels) > 1e-7 * rules.sizes(levels)).any())
        return broken or loss == _FAILED or not self.keeps_rules(self._price(levels)), loss

    def _loss(self, point: Vector) -> float:
        return min((self._level - self._payoff(self._price(self._levels(point)))) / self._scale, _FAILED)

    def _gradient(self, point: Vector) -> Vector:
        assert self._slope is not None
        slope, scheme = self._slope(self._price(self._levels(point))), self._game.scheme
        return np.asarray(
            -(slope @ scheme.weights if scheme else slope)[self._free] * self._unit / self._scale
        )

    def _levels(self, point: Vector) -> Vector:
        levels = self._start.copy()
        levels[self._free] += self._unit * point
        return levels

    def _price(self, levels: Vector) -> Vector:
        return self._game.scheme.tolls(levels) if self._game.scheme else levels

    def _point(self, price: Vector) -> Vector:
        levels = self._game.scheme.levels(price) if self._game.scheme else price
        return np.asarray((levels - self._start)[self._free] / self._unit)
