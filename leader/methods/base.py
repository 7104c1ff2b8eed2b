"""The contract between a method and the driver.

A method is a generator. It yields a batch of prices, is sent one observation for each, and returns why it
stopped. It does no I/O and draws only from `task.rng`, so the same observations bring the same prices.
The driver may stop between any two rounds, so a method keeps `task.recommendation` current.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..data.observation import Interval, Observation
from ..game import Game
from ..game.allowed.quadratic import Quadratic
from .settings import Settings

T = TypeVar("T")


Steps: TypeAlias = Generator[Sequence[Vector] | Matrix, list[Observation], T]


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

    @classmethod
    def of(cls, seen: Observation) -> "Recommendation":
        """From one exact answer."""
        return cls(seen.price, None if np.isnan(seen.payoff) else seen.payoff, seen.action)


@dataclass(frozen=True)
class Stop:
    status: str  # converged | stalled | unreachable | finished
    reason: str


@dataclass(eq=False)
class Task:
    """What a method may read, and where it writes its findings."""

    game: Game
    settings: Settings
    rng: np.random.Generator
    max_rounds: int  # may grow during the run
    rounds: int = 0
    history: Sequence[Observation] = ()  # rounds from before this method began; they may be noisy
    seen: list[Observation] = field(default_factory=list)  # this method's rounds, if it `remembers`

    recommendation: Recommendation | None = None
    strategy: str = ""  # what a chooser chose
    why: str = ""
    answers: str | None = None  # what the answers turned out to be: exact | biased | noisy
    local: bool = False  # the problem is known not to be convex
    stateless: bool = False  # from here on, a new start with the same rounds would post the same prices
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # further notes, which call the result into doubt

    @property
    def history_with_payoff(self) -> list[Observation]:
        return [seen for seen in self.history if np.isfinite(seen.payoff)]

    def past_and_played(self) -> tuple[list[Observation], list[Observation]]:
        """The history, and this run's rounds, whichever method posted them."""
        known = [*self.history, *self.seen]
        past = len(known) - self.rounds
        return known[:past], known[past:]

    @property
    def rounds_left(self) -> int:
        """Read it afresh and keep yielding when it is 0: a larger budget continues the same generator."""
        return max(self.max_rounds - self.rounds, 0)


@dataclass(frozen=True)
class Method:
    """`steps` may raise `InputError` until its first yield; notes written by then are shown at once."""

    steps: Callable[[Task], Steps[Stop]]
    default_rounds: Callable[[Game], int]
    remembers: bool = True


def post(price: Vector) -> Steps[Observation]:
    """Play one round: `seen = yield from post(price)`."""
    (seen,) = yield [price]
    return seen
