"""The same rules for every method: limits, budget and a cap on CPU time; and the score of the run."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.data.observe import observe

from .case import Case

LEVELS = (1e-2, 1e-4)


class Over(Exception):
    """The run has ended. The argument says why: reached, budget or capped."""


@dataclass(frozen=True)
class Record:
    """The score of one run."""

    ended: str  # reached | budget | capped | stopped | failed
    rounds: int
    rounds_to: list[float]  # for each of LEVELS, the round from which the share left stays under it
    left: float  # the share left at the end
    given_up: float  # the shares left by all posted prices, summed
    seconds: float  # CPU time, without the follower's and the referee's
    megabytes: float = 0.0


class Referee:
    """Stands between a method and the follower. A run with exact answers ends at the last of LEVELS."""

    def __init__(self, case: Case, budget: int, cap: float, seed: int) -> None:
        self.case, self.game, self.budget, self.seed = case, case.game, budget, seed
        self.exact = not case.mode and not case.outliers
        self.last = self.game.start
        self._respond, self._cap = case.follower(seed), cap
        self._known: dict[int, float] = {}  # true payoffs, by the hash of the price
        self._shares: list[float] = []
        self._share, self._given_up = 1.0, 0.0
        self._gap = case.best - case.start_payoff
        self._origin = time.thread_time()  # under a CPU limit, the process's clock only counts whole ticks

    @property
    def seconds(self) -> float:
        return time.thread_time() - self._origin

    def check(self) -> None:
        """Raise `Over` if no more rounds may be played."""
        if self._reached:
            raise Over("reached")
        if len(self._shares) >= self.budget:
            raise Over("budget")
        if self.seconds > self._cap:
            raise Over("capped")

    def play(self, price: Vector) -> Observation:
        self.check()
        with self._off_the_clock():
            limits = self.game.limits
            too_far = np.abs(price - self.last) > limits.max_move * (1 + 1e-6)
            if (limits.nearest(price) != price).any() or too_far.any():
                raise ValueError(f"round {len(self._shares) + 1} breaks the price limits")
            self.last = price
            seen = observe(self.game, price, self._respond(price))
            if self.exact:
                self._known[hash(price.tobytes())] = seen.payoff
            self._given_up += self._share_left(price)
            self._shares.append(self._share)
        return seen

    def recommend(self, price: Vector) -> None:
        """Name the price to post if the run ended now."""
        with self._off_the_clock():
            self._share = self._share_left(self.game.limits.nearest(price))
            if self._shares:
                self._shares[-1] = self._share

    def record(self, ended: str) -> Record:
        seconds, shares = self.seconds, np.array(self._shares or [1.0])
        ended = "reached" if self._reached else ended
        # A method that stops short of the goal is taken to post its recommendation from then on.
        rest = (self.budget - len(shares)) * self._share if ended == "stopped" else 0.0
        return Record(
            ended=ended,
            rounds=len(self._shares),
            rounds_to=[_settled(shares, level) for level in LEVELS],
            left=self._share,
            given_up=self._given_up + rest,
            seconds=seconds,
        )

    @property
    def _reached(self) -> bool:
        return self.exact and self._share <= LEVELS[-1]

    def _share_left(self, price: Vector) -> float:
        if (key := hash(price.tobytes())) not in self._known:
            self._known[key] = self.case.truth(price)
        return (self.case.best - self._known[key]) / self._gap

    @contextmanager
    def _off_the_clock(self) -> Iterator[None]:
        began = time.thread_time()
        yield
        self._origin += time.thread_time() - began


def _settled(shares: Vector, level: float) -> float:
    above = np.flatnonzero(shares > level)
    return math.inf if shares[-1] > level else int(above.max(initial=-1)) + 2
