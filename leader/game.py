"""What the leader knows before the first round."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.network import Network, Trips
from watchlearn.sets import ActionSet

KINDS = ("pricing", "contract", "tolling", "general")


@dataclass(frozen=True, eq=False)
class Limits:
    """The prices that may be posted. Where `step` is positive, `lower` and `upper` are multiples of it."""

    lower: Vector
    upper: Vector
    step: Vector  # 0 where any price may be posted
    max_move: Vector  # from one round to the next; infinite where there is no limit

    def nearest(self, price: Vector) -> Vector:
        """The closest allowed price, for one price or for a matrix with one in each row."""
        if self.step.any():
            price = np.where(self.step > 0, multiples(np.round, price, self.step), price)
        return np.minimum(np.maximum(price, self.lower), self.upper)


def multiples(rounding: Callable[[Vector], Vector], price: Vector, step: Vector) -> Vector:
    """`price` rounded to multiples of `step`, as the floats that print as 2.99 and not 2.9899999."""
    unit = np.where(step > 0, step, 1.0)
    count = rounding(np.round(price / unit, 9))
    digits = 10.0 ** np.ceil(6 - np.log10(unit))
    exact = np.abs(np.round(unit * digits) - unit * digits) < 1e-7
    return np.where(exact, count * np.round(unit * digits) / digits, count * unit)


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

    @property
    def size(self) -> int:
        return len(self.goods)

    @property
    def knows_payoff(self) -> bool:
        return self.cost is not None or self.value is not None

    def payoff(self, price: Vector, action: Vector) -> float:
        """The leader's payoff, in a game that `knows_payoff`."""
        if self.value is not None:
            return float((self.value - price) @ action)
        assert self.cost is not None
        return float(price @ action) - self.cost(action)
