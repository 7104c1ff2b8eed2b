"""What the leader knows before the first round."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.cost import QuadraticCost
from watchlearn.roads.layers import Layers
from watchlearn.roads.network import Network, Trips
from watchlearn.sets import ActionSet

from .allowed.limits import Limits
from .allowed.rulebook import Rulebook
from .allowed.rules import SalesRules
from .scheme import Scheme
from .shop import Shop

KINDS = ("pricing", "contract", "tolling", "general")
LARGE = 10_000  # prices: a game with more is fitted and priced in parts


@dataclass(frozen=True)
class Units:
    """Of a tolling game."""

    time: str = ""  # seconds, minutes or hours; empty where that is not known
    money: str = "money"


@dataclass(frozen=True, eq=False)
class Game:
    """A Stackelberg game as the leader sees it. Make one with `load_game`, `pricing_game` or `contract_game`.

    Only `kind`, `goods` and `start` are public.
    """

    kind: str
    goods: tuple[str, ...]
    start: Vector
    limits: Limits
    sign: int = 1  # +1 where the follower pays the price, −1 where she is paid it
    cost: Callable[[Vector], float] | None = None
    cost_gradient: Callable[[Vector], Vector] | None = None
    value: Vector | None = None  # contract: the worth of a unit of each contribution
    actions: ActionSet | None = None
    network: Network | None = None
    trips: Trips | None = None
    value_of_time: float | None = None  # money for a unit of the latency's time
    constants: Mapping[str, float] = field(default_factory=dict)  # assumed by the paper's schedules
    source: str = "the game"  # how messages name it
    notes: tuple[str, ...] = ()  # what its author may not have meant, to be said before the first round
    csv_form: str = ",."  # the separator and decimal mark of its table of goods, for exports
    goods_table: Path | None = None  # where that table is
    shop: Shop = field(default_factory=Shop)
    units: Units = Units()
    layers: Layers | None = None  # where `goods` list the links once for each period or class
    scheme: Scheme | None = None  # None where each link's toll is free
    elastic: bool = False  # trips fall as their cost rises, and `trips` are those made at the start
    rulebook: Rulebook | None = None  # `limits` keeps those of its rules that hold in every round
    today: Vector | None = None  # the prices before the first round, where those may differ from `start`
    tax: Vector | None = None  # the rate that each price includes, such as 0.2
    collected: Vector | float = 1.0  # the share of a posted price that is paid, after discounts and extras
    is_part: bool = False  # it is some categories of a large game

    @cached_property
    def final_limits(self) -> Limits:
        """The part of `limits` that may be recommended."""
        return self.limits.under(self.rulebook.final) if self.rulebook else self.limits

    def under(self, rulebook: Rulebook) -> "Game":
        """With these rules in place of any others."""
        scheme = self.scheme and self.scheme.under(rulebook.posted)
        limits = scheme.link_limits() if scheme else rulebook.box.under(rulebook.posted)
        return replace(self, rulebook=rulebook, scheme=scheme, limits=limits)

    @property
    def sales_rules(self) -> SalesRules | None:
        return self.rulebook.sales if self.rulebook else None

    @property
    def old_price(self) -> Vector:
        """The prices as they really were, where endings or rules have moved the start."""
        return self.start if self.today is None else self.today

    @property
    def size(self) -> int:
        return len(self.goods)

    @property
    def is_large(self) -> bool:
        return self.is_part or self.size > LARGE

    @cached_property
    def kept(self) -> Vector | float:
        """The share of each posted price that reaches the seller."""
        return self.collected if self.tax is None else self.collected / (1 + self.tax)

    @cached_property
    def paying_share(self) -> Vector:
        """By toll: the vehicles that pay it for each car unit of flow, if the classes mix evenly."""
        if self.trips is None or self.trips.group is None or self.network is None:
            return np.ones(self.size)
        trips, (classes, periods, links) = self.trips, self.layers.shape if self.layers else (1, 1, self.size)
        payers = trips.payers(links)
        if classes == 1:
            payers = (
                np.bincount(self.trips.group, trips.volume, len(payers))[None] @ payers / trips.volume.sum()
            )
        return np.repeat(payers[:, None], periods, axis=1).ravel()

    @property
    def knows_payoff(self) -> bool:
        return self.cost is not None or self.value is not None

    def payoff(self, price: Vector, action: Vector) -> float:
        """The leader's payoff, in a game that `knows_payoff`."""
        if self.value is not None:
            return float((self.value - price) @ action)
        assert self.cost is not None
        return float((self.kept * price) @ action) - self.cost(action)

    def profits(self, price: Vector, sales: Matrix) -> Matrix | None:
        """Each good's part of the payoff, for each row of sales. None unless each good's cost is stated.

        A cost that two goods share is split evenly.
        """
        if self.value is not None:
            return (self.value - price) * sales
        if not isinstance(cost := self.cost, QuadraticCost):
            return None
        rising = cost.quadratic * sales + (0.0 if cost.cross is None else sales @ cost.cross)
        return (self.kept * price - cost.linear - rising / 2) * sales
