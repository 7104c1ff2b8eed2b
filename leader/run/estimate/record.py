"""What `estimate` returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypedDict

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Interval
from ...findings import Finding, sentences
from ...game.binding import Binding
from ..entry import File, Values
from ..result import plain_data


class Good(TypedDict):
    """One good in all its stores: prices are means, and sales, revenue and profit are sums for a round."""

    good: str
    stores: int
    elasticity: float
    elasticity_interval: list[float]
    first_round_elasticity: float
    rounds_to_settle: int
    start_price: float
    price: float | None
    price_interval: list[float] | None
    start_action: float
    action: float | None
    start_revenue: float
    revenue: float | None
    start_payoff: float | None
    payoff: float | None


class CrossElasticity(TypedDict):
    good: str
    price_of: str
    elasticity: float
    interval: list[float]


class ContextEffect(TypedDict):
    """The share by which one more unit of the context changes sales."""

    effect: float
    interval: list[float]
    by_good: list[float]
    by_good_interval: list[list[float]]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Record:
    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {part.name: plain_data(getattr(self, part.name)) for part in fields(self) if part.repr}


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction(_Record):
    """One round at some prices. Intervals are 95% ones for the mean, and the gain is over the start.

    There are no figures for prices far outside those that were seen.
    """

    price: Vector
    action: Vector | None = None
    action_interval: Matrix | None = None
    typical_action: Vector | None = None  # without the few busy rounds that raise the mean
    revenue: float | None = None
    payoff: float | None = None
    payoff_interval: Interval | None = None
    gain: float | None = None
    gain_interval: Interval | None = None
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(_Record):
    """Intervals are 95%. Whatever needs the costs is None without them."""

    goods: tuple[str, ...]
    elasticity: Vector  # the lasting one, in the good's own price, at the start
    elasticity_interval: Matrix
    first_round_elasticity: Vector  # in the round of a change, to which buyers are not yet used
    start_price: Vector
    start_action: Vector
    price: Vector | None = None
    price_interval: Matrix | None = None  # where the best price may lie
    action: Vector | None = None
    start_payoff: float | None = None
    payoff: float | None = None
    payoff_interval: Interval | None = None
    gain: float | None = None
    gain_interval: Interval | None = None
    binding: tuple[Binding, ...] = ()
    by_good: tuple[Good, ...]
    cross_elasticity: tuple[CrossElasticity, ...]
    context: dict[str, ContextEffect]
    unvaried: tuple[str, ...]  # the goods whose prices never varied enough to tell
    rounds_to_settle: int  # for the middle good
    periods: int  # of history
    rounds: int  # of trials
    suggested_controls: tuple[str, ...] = ()  # the stores that would be the best yardstick
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = field(init=False)  # the findings' sentences
    cautions: tuple[str, ...] = field(init=False)  # those of the notes that call the result into doubt
    _predict: Callable[..., Prediction] = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", sentences(self.findings))
        object.__setattr__(
            self, "cautions", sentences(one for one in self.findings if one.severity != "note")
        )

    def what_if(
        self,
        price: Values | File,
        context: Mapping[str, Values] | None = None,
        *,
        as_in_history: bool = False,
    ) -> Prediction:
        """Sales and payoff at `price`: numbers, a mapping by name, or a table. Other goods keep their start.

        Conditions are average ones, but for those in `context`. `as_in_history` predicts prices that are set
        as past ones were, with whatever came along with those.
        """
        return self._predict(price, context or {}, as_in_history)
