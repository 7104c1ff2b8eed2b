"""The forecasts of a game's parts as one, and the prices that keep the rules which span them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from watchlearn.arrays import Vector

from ....data.observation import Interval
from ....game import Game
from ....game.allowed.quadratic import Quadratic
from ....game.allowed.rules import SALES_TOLERANCE, Rules, sparse
from ....game.parts import Parts
from ....models.demand.light import without_rounds
from ....models.demand.variation import unfounded
from ...base import Recommendation
from ..noisy.advice import Advice, appraise, trusted
from ..noisy.forecast import Forecast

_STEPS = 6  # in which the rules on sales are made linear anew


@dataclass(frozen=True, eq=False)
class PartAdvice:
    """What a worker sends back."""

    forecast: Forecast
    recommendation: Recommendation
    box: tuple[Vector, Vector]  # within which a rule that spans the parts may move the prices

    @classmethod
    def of(cls, advice: Advice) -> "PartAdvice":
        forecast, demand = advice.forecast, advice.forecast.demand
        stays = unfounded(demand)[demand.curve.layout.products.group]
        low, high = (
            np.where(stays, forecast.game.start, end) for end in trusted(forecast, advice.tuning.reach)
        )
        return cls(replace(forecast, demand=without_rounds(demand)), advice.recommendation, (low, high))


@dataclass(frozen=True, eq=False)
class Joined:
    parts: Parts
    advices: Sequence[PartAdvice]

    @cached_property
    def game(self) -> Game:
        """It knows of discounts."""
        games = [one.forecast.game for one in self.advices]
        collected = self.parts.joined([np.broadcast_to(game.collected, game.size) for game in games])
        return replace(self.parts.game, collected=collected)

    def predict(self, price: Vector) -> Vector:
        return np.asarray(self.parts.joined([one.demand.predict(own) for one, own in self._each(price)]))

    def value(self, price: Vector) -> float:
        return sum(one.value(own) for one, own in self._each(price))

    def advised(self) -> Vector:
        """The parts' own advice, moved at the least loss to where it keeps the rules that span them."""
        game = self.parts.game
        price = wanted = self.parts.joined([one.recommendation.price for one in self.advices])
        for _ in range(_STEPS if game.rulebook else 0):
            rules = game.sales_rules
            sells = rules is None or rules.excess(price, self.predict(price)).max() <= SALES_TOLERANCE
            if sells and game.final_limits.allows(price):
                break
            model = Quadratic(wanted, np.zeros(game.size), self.curvature, self._rows(price))
            box = (self.parts.joined([one.box[side] for one in self.advices]) for side in (0, 1))
            price = game.final_limits.maximise(model, *box).price
        return np.asarray(price)

    def appraise(self, price: Vector) -> Recommendation:
        """The parts' intervals are added, since what misleads the fit of one mostly misleads the others."""
        found = []
        for one, at in zip(self.advices, self.parts.positions, strict=True):
            own = one.recommendation
            same = np.array_equal(own.price, price[at])
            found.append(own if same else appraise(one.forecast, price[at], own.start_price))
        gradient = self.parts.joined([one.model.gradient for one in found if one.model])
        return Recommendation(
            price,
            sum(one.payoff or 0 for one in found),
            self.parts.joined([one.action for one in found]),
            sum(one.start_payoff or 0 for one in found),
            added([one.payoff_interval for one in found]),
            added([one.gain_interval for one in found]),
            Quadratic(price, gradient, self.curvature, self._rows(price)),
            start_price=None if found[0].start_price is None else self.parts.game.today,
        )

    @cached_property
    def curvature(self) -> Vector:
        models = (one.recommendation.model for one in self.advices)
        return np.asarray(self.parts.joined([model.diagonal for model in models if model]))

    def _each(self, price: Vector) -> list[tuple[Forecast, Vector]]:
        return [(one.forecast, price[at]) for one, at in zip(self.advices, self.parts.positions, strict=True)]

    def _rows(self, price: Vector) -> Rules | None:
        """The rules on sales, as rules on prices near these."""
        rules = self.parts.game.sales_rules
        if rules is None:
            return None
        from scipy.sparse import hstack

        directions, slopes = sparse(rules.units + rules.money.multiply(price)).tocsc(), []
        for (forecast, own), at in zip(self._each(price), self.parts.positions, strict=True):
            terms = directions[:, at].tocsr()
            rows = np.flatnonzero(np.diff(terms.indptr))
            found = sparse(
                forecast.demand.gradient(own, terms[rows].toarray()) if len(rows) else (0, len(at))
            ).tocoo()
            slopes.append(sparse((found.data, (rows[found.row], found.col)), shape=terms.shape))
        order = np.argsort(np.concatenate(self.parts.positions))
        return rules.linearised(price, self.predict(price), sparse(hstack(slopes).tocsc()[:, order]))


def added(intervals: Sequence[Interval | None]) -> Interval:
    low, high = np.sum([ends for ends in intervals if ends], axis=0).tolist()
    return low, high
