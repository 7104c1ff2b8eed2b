"""Seeded faults, which combine with any model and any answer mode."""

import math
import numbers
import os
import random
import sys
import time
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest

from .model import Responder

CRASH_EXIT_CODE = 70
STATUSES = (
    *("UNAVAILABLE", "DEADLINE_EXCEEDED", "RESOURCE_EXHAUSTED", "ABORTED", "CANCELLED", "INTERNAL"),
    *("UNKNOWN", "DATA_LOSS", "INVALID_ARGUMENT", "FAILED_PRECONDITION", "PERMISSION_DENIED"),
)


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What goes wrong on purpose. A share is a probability, from 0 to 1."""

    delay: float = 0.0  # seconds that each new round takes, one round at a time
    hang: float = 0.0  # share of calls that get no reply
    error: float = 0.0  # share of calls that get `error_status` before any work
    error_status: str = "UNAVAILABLE"
    lose_reply: float = 0.0  # share of calls that get UNAVAILABLE after the work is done
    crash_after: int | None = None  # rounds played before the process dies
    malformed: float = 0.0  # share of answers damaged on their way out
    outliers: float = 0.0  # share of rounds whose answer is well formed but wild

    def __post_init__(self) -> None:
        for name in ("hang", "error", "lose_reply", "malformed", "outliers"):
            share = getattr(self, name)
            if not (isinstance(share, numbers.Real) and 0 <= float(share) <= 1):
                raise InputError(f"--{name.replace('_', '-')}: is {share!r}; give a share from 0 to 1")
        if not (isinstance(self.delay, numbers.Real) and 0 <= self.delay <= 1e7):
            raise InputError(f"--delay: is {self.delay!r}; give seconds, from 0 to 1e7")
        rounds = self.crash_after
        if rounds is not None and not (isinstance(rounds, numbers.Integral) and rounds >= 0):
            raise InputError(f"--crash-after: is {rounds!r}; give a whole number of rounds, 0 or more")
        if self.error_status not in STATUSES:
            remedy = suggest(str(self.error_status), STATUSES)
            raise InputError(f"--error-status: {self.error_status!r} is unknown; {remedy}")


class FaultyResponder:
    """Adds the faults of a round itself: delay and outliers. A retry does not meet them again."""

    def __init__(self, responder: Responder, faults: Faults, seed: int = 0) -> None:
        self._responder, self._faults, self._seed = responder, faults, seed
        self._played = 0

    @property
    def size(self) -> int:
        return self._responder.size

    def answer(self, price: Vector, run_id: str, round: int) -> Answer:
        faults = self._faults
        if faults.delay:
            time.sleep(faults.delay)
        answer = self._responder.answer(price, run_id, round)
        self._played += 1
        if faults.outliers:
            # Drawn from the round's number, so that runs don't disturb each other and replicas agree.
            draws = random.Random(f"outliers {self._seed} {round if run_id else -self._played}")
            if draws.random() < faults.outliers:
                return _wild(answer, draws)
        return answer


class CallFaults:
    """Decides the faults of a call. Every attempt draws afresh, so a retry can get through."""

    def __init__(self, faults: Faults, seed: int) -> None:
        self.faults = faults
        self._draws = random.Random(f"calls {seed}")

    def strikes(self, share: float) -> bool:
        return share > 0 and self._draws.random() < share

    def rounds_before_crash(self, played: int) -> int | None:
        """How many more may be played, if that has a limit. With none left, the process dies here."""
        if played == self.faults.crash_after:
            print(f"crashing after {played} rounds, as --crash-after asks", file=sys.stderr, flush=True)
            os._exit(CRASH_EXIT_CODE)
        return None if self.faults.crash_after is None else self.faults.crash_after - played

    def damage(self, answer: Answer) -> Answer:
        """The answer with a NaN, an infinity, an entry too few or too many, or no payoff."""
        action = answer.action
        seen = np.setdiff1d(np.arange(len(action)), answer.missing)  # a missing entry may be NaN
        at = np.arange(len(action)) == self._draws.choice(seen.tolist() or [0])
        actions = np.where(at, math.nan, action), np.where(at, math.inf, action), action[:-1]
        damaged = [replace(answer, action=bad) for bad in (*actions, np.append(action, 0.0))]
        if answer.payoff is not None:
            damaged += [replace(answer, payoff=math.nan), replace(answer, payoff=None, latency=None)]
        return self._draws.choice(damaged)


def _wild(answer: Answer, draws: random.Random) -> Answer:
    """Each number made 10 to 100 times larger or smaller, as by a slipped decimal point."""

    def factor() -> float:
        return math.pow(10, draws.choice((-1, 1)) * draws.uniform(1, 2))

    def scaled(values: Vector) -> Vector:
        return np.array([value * factor() for value in values])

    return replace(
        answer,
        action=scaled(answer.action),
        payoff=None if answer.payoff is None else answer.payoff * factor(),
        latency=None if answer.latency is None else scaled(answer.latency),
    )
