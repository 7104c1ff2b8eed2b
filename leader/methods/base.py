"""The contract between a method and the driver.

A method begins as a generator. It yields a batch of prices, is sent one observation for each, and returns
why it stopped. Or it returns a policy, which then decides all later rounds. A policy is a function of the
task: of the game now, the rounds so far and what is known of the coming round. It keeps nothing between
calls, so the game and the conditions may change from one to the next.

Neither does I/O, and both draw only from `task.rng` or the seed, so the same rounds bring the same prices.
The driver may stop between any two rounds, so a method keeps `task.recommendation` current.
"""

import datetime
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias, TypedDict, TypeVar

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..data.observation import Interval, Observation
from ..findings import Finding
from ..game import Game
from ..game.allowed.quadratic import Quadratic
from ..game.binding import Binding
from .settings import Settings

T = TypeVar("T")


Steps: TypeAlias = Generator[Sequence[Vector] | Matrix, list[Observation], T]


class Shortlist(TypedDict):
    """The best few links to toll. The others keep their start."""

    links: int
    gain: float  # by the fitted network
    share: float  # of the gain of the recommended tolls
    tolls: dict[str, float]


@dataclass(frozen=True, eq=False)
class Recommendation:
    """The price to post if the run ended now, with what is known of its effect."""

    price: Vector
    payoff: float | None = None
    action: Vector | None = None
    start_payoff: float | None = None  # where None, the mean of the rounds at the start price
    payoff_interval: Interval | None = None  # 95%
    gain_interval: Interval | None = None  # 95%
    model: Quadratic | None = None  # of the payoff near `price`, from which the cost of each rule follows
    expected: Callable[[Vector], float] | None = None  # the payoff of any price, where takings would mislead
    # Draws of the action that a round of this run would have had, had other prices been kept all along.
    counterfactual: Callable[[Observation, Vector], Matrix] | None = None
    paying: Vector | None = None  # by link: the vehicles that pay its toll, where a model tells
    start_price: Vector | None = None  # whose payoff `start_payoff` is, where that is not the game's start
    binding: tuple[Binding, ...] | None = None  # where None, they follow from `model`
    shortlist: tuple[Shortlist, ...] = ()

    @classmethod
    def of(cls, seen: Observation) -> "Recommendation":
        """From one exact answer."""
        return cls(seen.price, None if np.isnan(seen.payoff) else seen.payoff, seen.action)


@dataclass(frozen=True)
class Stop:
    status: str  # converged | stalled | unreachable | finished
    reason: str


@dataclass(frozen=True)
class Inexact:
    """The finding that answers are not an exact, continuous function of the price."""

    answers: str  # noisy | biased
    evidence: str


@dataclass(frozen=True, eq=False)
class Coming:
    """What is known of the round that is to be posted next."""

    shelf: Vector  # the regular prices of the round before it, from which the move limit runs
    open: Sequence[Vector] = ()  # the prices of earlier rounds that still wait for their answers
    date: datetime.date | None = None
    context: Mapping[str, Vector] = field(default_factory=dict)  # those conditions that are given
    pinned: Vector | None = None  # prices that are set for this round alone; NaN for the others


@dataclass(eq=False)
class Task:
    """What a method may read, and where it writes its findings."""

    game: Game
    settings: Settings
    rng: np.random.Generator
    max_rounds: int  # may grow during the run
    coming: Coming
    rounds: int = 0  # that are over, void and failed ones too
    history: Sequence[Observation] = ()  # answered rounds from before this method began; they may be noisy
    past: int = 0  # how many of those are from before the run
    seen: list[Observation] = field(default_factory=list)  # answered since, if the method `remembers`
    inexact: Inexact | None = None  # once a method sets it, it outlasts a resume and a change of the game
    memo: dict[str, Any] = field(default_factory=dict)  # for a policy's speed alone: a resume empties it

    recommendation: Recommendation | None = None
    strategy: str = ""  # what a chooser chose
    why: str = ""
    answers: str | None = None  # what the answers turned out to be: exact | biased | noisy
    local: bool = False  # the problem is known not to be convex
    shifted: bool = False  # the follower changed during the run, so its payoffs can't all be compared
    findings: list[Finding] = field(default_factory=list)  # emptied before each call of a policy

    def note(self, code: str, text: str, goods: Iterable[str] = ()) -> None:
        """It takes the place of any earlier finding with this code."""
        self.withdraw(code)
        self.findings.append(Finding(code, text, "note", tuple(goods)))

    def caution(self, code: str, text: str, goods: Iterable[str] = ()) -> None:
        """As `note`, for what calls the result into doubt."""
        self.withdraw(code)
        self.findings.append(Finding(code, text, "caution", tuple(goods)))

    def withdraw(self, code: str) -> None:
        self.findings[:] = [finding for finding in self.findings if finding.code != code]

    def tuned(self, tuning: type[T]) -> T:
        """A method's frozen dataclass of tuning values, with those that `settings.tuning` overrides."""
        given, prefix = self.settings.tuning, f"{tuning.__name__}."
        names = [part.name for part in fields(tuning)]  # type: ignore[arg-type]
        return tuning(**{name: given[prefix + name] for name in names if prefix + name in given})

    def past_and_played(self) -> tuple[list[Observation], list[Observation]]:
        """The history, and this run's rounds, whichever method posted them."""
        known = [*self.history, *self.seen]
        return known[: self.past], known[self.past :]

    @property
    def next_round(self) -> int:
        """The number of the coming round, from 1."""
        return self.rounds + len(self.coming.open) + 1

    @property
    def rounds_left(self) -> int:
        """Read it afresh and keep yielding when it is 0: a larger budget continues the same generator."""
        return max(self.max_rounds - self.rounds, 0)


# The prices of the next rounds, or none in order to wait for open ones. It is called again once they are
# answered, or sooner where the game or the conditions change or more rounds are wanted at once. `task.rng` is
# seeded for each call.
Policy: TypeAlias = Callable[[Task], Sequence[Vector] | Matrix | Stop]


@dataclass(frozen=True)
class Method:
    """`steps` may raise `InputError` until its first yield; notes written by then are shown at once."""

    steps: Callable[[Task], Steps[Stop | Policy]]
    default_rounds: Callable[[Game], int]
    remembers: bool = True


def at_once(policy: Policy) -> Steps[Policy]:
    """The steps of a method that is a policy from its first round."""
    yield []
    return policy


def post(price: Vector) -> Steps[Observation]:
    """Play one round: `seen = yield from post(price)`."""
    (seen,) = yield [price]
    return seen
