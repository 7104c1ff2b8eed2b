"""The demand model, fitted once for all that is said of some sales."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Observation
from ...game import Game
from ...game.parts import separates
from ...methods.prices.noisy.advice import Advice, advise
from ...methods.prices.noisy.forecast import Forecast
from ...models.demand import Demand, fit_demand
from ...models.demand.layout import Partition

_TAILS = (0.025, 0.975)


def intervals(draws: Matrix) -> Matrix:
    """95%: a row of low and high for each column of the draws."""
    return np.asarray(np.quantile(draws, _TAILS, axis=0).T)


@dataclass(frozen=True, eq=False)
class Fitted:
    game: Game
    history: Sequence[Observation]
    rounds: Sequence[Observation]

    @classmethod
    def given(cls, game: Game, demand: Demand, forecast: Forecast | None) -> "Fitted":
        """For predictions, from a fit that was made elsewhere."""
        fitted = cls(game, (), ())
        vars(fitted).update(demand=demand, forecast=forecast)
        return fitted

    @property
    def in_parts(self) -> bool:
        """Whether workers fit it. There is then no `demand` of the whole, only an `Estimate`."""
        paid = any(np.isfinite(seen.payoff) for seen in (*self.history, *self.rounds))
        return separates(self.game) and (self.game.knows_payoff or not paid)

    @cached_property
    def demand(self) -> Demand:
        """From sales alone, so that an elasticity does not depend on the costs."""
        return fit_demand(self.game, self.history, self.rounds)

    @cached_property
    def measured(self) -> Demand:
        """As trials showed it, or as history did where there were none."""
        return self.demand if self.rounds else self.demand.as_in_history()

    @cached_property
    def forecast(self) -> Forecast | None:
        """None where neither the game nor the sales tell the payoff."""
        seen = [*self.history, *self.rounds]
        if self.game.knows_payoff or any(np.isfinite(one.payoff) for one in seen):
            return Forecast.of(self.game, self.demand, seen)
        return None

    @cached_property
    def advice(self) -> Advice | None:
        return advise(self.forecast) if self.forecast else None

    @property
    def expected(self) -> Demand:
        """The response to a price that is set on purpose, on which the advice rests."""
        return self.forecast.demand if self.forecast else self.demand

    @cached_property
    def products(self) -> Partition:
        return Partition.of(self.game.shop.products or self.game.goods)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the products."""
        return tuple(dict.fromkeys(self.game.shop.products or self.game.goods))

    @property
    def old(self) -> Vector:
        """Today's prices. The start differs from them where they break a limit."""
        return self.game.old_price

    @cached_property
    def start_sales(self) -> Vector:
        return self.expected.predict(self.old)

    def pooled(self, values: Matrix) -> Matrix:
        """For each product, the mean over its stores, weighted by their sales."""
        sales = self.measured.predict(self.game.start)
        return self.products.sums(values * sales) / self.products.sums(sales)
