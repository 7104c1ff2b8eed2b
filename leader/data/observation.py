"""One round, which describes itself."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector

from ..game import Game

Interval: TypeAlias = tuple[float, float]
# Why a price was posted: before the run, to learn, as the advice or to let an answer settle, or by a person.
Purpose: TypeAlias = Literal["past", "trial", "hold", "hand"]
# A void round teaches nothing. A failed one says that the follower has no answer at its price.
State: TypeAlias = Literal["answered", "void", "failed"]


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    """One round that is over. `price` is what was posted, which limits or a person may have changed."""

    price: Vector
    action: Vector
    payoff: float  # NaN where it is not known: under a target, or on roads with links not counted
    latency: Vector | None = None  # may be NaN where `missing`
    context: Mapping[str, Vector] = field(default_factory=dict)  # one value, or one for each good
    missing: Mask | None = None  # where `action` holds 0 and means nothing; None where nothing is missing
    sold_out: Mask | None = None  # where demand was at least `action`; None where nothing sold out
    _: KW_ONLY
    number: int = 0  # in its run, from 1; 0 for a round of the past
    purpose: Purpose = "past"
    state: State = "answered"
    date: datetime.date | None = None  # its first day
    days: int | None = None  # its length in the calendar, where that is known
    part: float = 1.0  # the share of a whole round that `action` covers, such as 5/7
    regular: Vector | None = None  # the prices without promotions and pins; None where that is `price`
    paid: Vector | None = None  # the mean price paid for a unit, after discounts; None where that is `price`
    unpriced: Mask | None = None  # where the posted price is not known, and `price` is a guess

    @property
    def shelf(self) -> Vector:
        """The regular prices, from which the next round's may move."""
        return self.price if self.regular is None else self.regular

    def at(self, positions: Indices) -> "Observation":
        """The round of some goods alone. Its payoff stays that of all."""
        tables = {part.name: getattr(self, part.name) for part in fields(self)}
        taken: dict[str, Any] = {
            name: x[positions] for name, x in tables.items() if isinstance(x, np.ndarray)
        }
        taken |= {name: None for name, x in taken.items() if x.dtype == bool and not x.any()}
        return replace(self, context=context_at(self.context, positions), **taken)


def context_at(context: Mapping[str, Vector], positions: Indices) -> dict[str, Vector]:
    return {name: values if np.size(values) == 1 else values[positions] for name, values in context.items()}


def with_state(game: Game, seen: Observation, trials: str) -> Observation:
    """A round that shows nothing at all has failed. Under real trials, the shop was merely shut."""
    if seen.state == "void" or seen.missing is None or not seen.missing.all():
        return seen
    timed = seen.latency is not None and not np.isnan(seen.latency).all()
    if timed or not (game.knows_payoff or math.isnan(seen.payoff)):
        return seen
    return replace(seen, state="void" if trials == "real" else "failed")


def differences(a: Observation, b: Observation) -> set[str]:
    """The names of the fields in which two rounds differ, apart from their place in a run."""
    names = {part.name for part in fields(a)} - {"number", "purpose"}
    return {name for name in names if not _equal(getattr(a, name), getattr(b, name))}


def _equal(a: Any, b: Any) -> bool:
    if a is None or b is None:
        return a is b
    if isinstance(a, str | datetime.date):
        return bool(a == b)
    if isinstance(a, Mapping):
        return a.keys() == b.keys() and all(_equal(a[name], b[name]) for name in a)
    return bool(np.array_equal(a, b, equal_nan=True))
