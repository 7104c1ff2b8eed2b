"""Control rounds: the payoff as measured at the start and at the best price, which corrects the model's.

Wide trials find the best price soonest, but a curve fitted to them errs a little at their centre, and more at
a distant start. Where trials are free, some rounds are therefore spent at both, and what they bring beyond
the fit is added to its payoff. So the gain of a long run is measured, whatever the true curve is.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ....data.outliers import outliers
from .forecast import Forecast

_UNSURE = 0.3  # before any control, the fit errs by this share of the payoff that it must bridge
_NEAR = 0.2  # a round that loses under this share of what the median trial does counts as one at the centre
_SETTLED = 0.05  # of the way from the start: how differently a control's price may still be felt
_FADING = 3  # the fit is right to second order, so its error grows with the cube of the way to the start


@dataclass(frozen=True, eq=False)
class Controlled(Forecast):
    """Only the reported payoff is corrected; the model still says where its peak is."""

    centre: Vector
    corrections: Matrix  # draws, to be added at the centre and at the start

    @classmethod
    def at(cls, forecast: Forecast, centre: Vector, biased: bool) -> "Controlled":
        demand, start, findings = forecast.demand, forecast.game.start, forecast.demand.findings
        halves, played = forecast.curvature(centre) / 2, ~findings.panel.past
        losses = (findings.moves - demand.move(centre)) ** 2 @ halves
        usual = float(np.median(losses[played])) if played.any() else 0.0
        far = float((demand.move(start) - demand.move(centre)) ** 2 @ halves)
        # Early rounds lay far from today's prices, so their misfit may have passed for drift.
        played &= findings.typical
        # Only a round to which the follower had grown used shows what lasts.
        played &= findings.memory.unsettled(demand.curve) ** 2 @ halves <= _SETTLED**2 * max(far, usual)
        at_centre = _measured(forecast, centre, played & (losses <= _NEAR * usual), biased)
        at_start = _measured(forecast, start, played & (findings.panel.price == start).all(axis=1), biased)
        surplus, precision = np.transpose([at_centre, at_start])

        # The start shares the centre's error, and has a further one. A Kalman update of both, on draws.
        root = _UNSURE * np.array([[usual, 0], [usual, far]])
        weighted = root @ root.T * precision
        gain = weighted @ np.linalg.inv(np.eye(len(root)) + weighted)
        errors = forecast.value_draws([centre, start])
        errors -= errors.mean(axis=1, keepdims=True)
        half = np.random.default_rng(0).standard_normal((2, len(root), errors.shape[1] // 2))
        unknown, chance = np.concatenate([half, -half], axis=-1)
        before, spread = root @ unknown, np.where(precision > 0, precision, 1) ** -0.5
        corrections = before + gain @ (surplus[:, None] + spread[:, None] * chance - errors - before)
        return cls(forecast.game, demand, forecast.payoff, centre, corrections)

    def expected(self, price: Vector) -> float:
        return self.value(price) + float(self._corrections([price]).mean())

    def value_draws(self, prices: Sequence[Vector] | Matrix) -> Matrix:
        return super().value_draws(prices) + self._corrections(prices)

    def gains(self, origin: Vector, prices: Sequence[Vector]) -> tuple[Vector, Vector]:
        """Controls may lessen caution. They never add to it, or few and noisy ones would hold a run back."""
        fitted = super().value_draws([origin, *prices])
        both = np.array([fitted, fitted + self._corrections([origin, *prices])])
        gains = both[:, 1:] - both[:, :1]
        return gains[1].mean(axis=1), gains.std(axis=2).min(axis=0)

    def _corrections(self, prices: Sequence[Vector] | Matrix) -> Matrix:
        centre = self.demand.move(self.centre)
        moves, way = self.demand.move(np.array(prices)) - centre, self.demand.move(self.game.start) - centre
        part = np.clip(moves @ way / (way @ way or 1.0), 0, 1) ** _FADING
        return np.asarray(np.column_stack([1 - part, part]) @ self.corrections)


def _measured(forecast: Forecast, price: Vector, periods: Mask, biased: bool) -> tuple[float, float]:
    """The mean payoff of these periods beyond the fit's, and the precision of that mean."""
    demand, findings = forecast.demand, forecast.demand.findings
    margin = forecast.slopes(price).margin
    money = margin * demand.predict(price)
    variance = float(money**2 @ demand.noise + money.sum() ** 2 * demand.shock)
    if not (periods.any() and variance):
        return 0.0, 0.0
    surplus = (findings.adjusted[periods] - demand.predict(findings.panel.price[periods])) @ margin
    rounds = findings.panel.rounds[periods] * ~outliers(surplus - np.median(surplus))
    # A bias is the same at each repeat, so repeats don't average it out.
    return float(np.average(surplus, weights=rounds)), (1 if biased else rounds.sum()) / variance
