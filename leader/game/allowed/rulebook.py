"""The seller's rules as she stated them, from which the limits follow and by which results are explained."""

from dataclasses import dataclass

from .limits import Limits
from .rules import Rules, SalesRules, join


@dataclass(frozen=True, eq=False)
class Rulebook:
    box: Limits  # before any rule
    posted: Rules | None  # every posted price keeps them
    final: Rules | None  # only the recommendation does
    sales: SalesRules | None

    @property
    def on_prices(self) -> Rules | None:
        return join(self.posted, self.final)
