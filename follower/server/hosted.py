"""Players in another process, and what the server does when one of them crashes or hangs."""

import math
import numbers
import os
import sys
import time
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from watchlearn.errors import InputError, WatchlearnError
from watchlearn.worker import describe_exit

from .channel import Channel
from .player import Asked, Player, Refusal
from .processes import LEAVING_SECONDS, Partner
from .signals import ABANDON
from .worker import Recipe

# A round that only just misses its deadline is worth finishing, as the retry then gets its answer. But the
# leader may give up after two deadlines, so a hung round must be abandoned and played again before that.
_DEADLINES = 1.5
_TIMES_SLOWEST = 3.0
_LEAST_SECONDS = 5.0


def read_round_limit(seconds: float | None) -> float | None:
    if seconds is not None and not (isinstance(seconds, numbers.Real) and seconds > 0):
        raise InputError(f"--round-limit: is {seconds!r}; give seconds above 0, or inf to wait for ever")
    return seconds


class HangLimit:
    """How long a round may run before it counts as hung."""

    def __init__(self, given: float | None, delay: float) -> None:
        self._given, self._least = given, _LEAST_SECONDS + delay
        self._slowest = self._abandoned = 0.0

    def seconds(self, deadline: float) -> float:
        slowest = max(self._slowest, self._abandoned)
        return self._given or max(self._least, _DEADLINES * deadline, _TIMES_SLOWEST * slowest)

    def answered(self, seconds: float) -> None:
        self._slowest, self._abandoned = max(self._slowest, seconds), 0.0

    def abandoned(self, seconds: float) -> None:
        """It may only have been slow, so the next attempt gets longer."""
        self._abandoned = seconds


class _Hosted(Player):
    def __init__(self, limit: HangLimit) -> None:
        self._limit = limit

    def _exchange(self, channel: Channel, rounds: Sequence[Asked], deadline: float) -> Iterator[bytes]:
        """One turn. It is so short that its time can stand for that of its last round."""
        began, allowed = time.monotonic(), self._limit.seconds(deadline)

        def current() -> int:
            return rounds[min(len(channel.outbox.read()), len(rounds) - 1)].number

        def watch() -> None:
            nonlocal allowed
            self._check_alive()
            if (seconds := time.monotonic() - began) > allowed:
                _log(
                    f"round {current()} has run for {seconds:.0f} s, and is abandoned; "
                    "if rounds take that long, raise the leader's --timeout, or --round-limit here"
                )
                self._limit.abandoned(seconds)
                allowed = math.inf
                self._abandon()

        prices, *names = zip(*rounds, strict=True)
        channel.outbox.clear()
        try:
            channel.send((deadline, np.array(prices), *names))
            last = channel.receive(watch)
        except EOFError:
            last = self._ended(current())
        yield from channel.outbox.read()
        if isinstance(last, Refusal):
            raise last
        self._limit.answered(time.monotonic() - began)
        if last is not None:
            yield last

    def _check_alive(self) -> None:
        """Raises `EOFError` for a process that has ended. Its channel stays open while a fork holds it."""

    @abstractmethod
    def _abandon(self) -> None: ...

    @abstractmethod
    def _ended(self, round: int) -> Refusal: ...


class WorkerPlayer(_Hosted):
    """Keeps a worker process, and replaces one that has crashed or hung."""

    def __init__(self, recipe: Recipe, limit: HangLimit) -> None:
        super().__init__(limit)
        self._recipe, self._closed = recipe, False
        self._worker: Partner | None = None
        self.size = self._start()

    def play(self, rounds: Sequence[Asked], deadline: float) -> Iterator[bytes]:
        if self._worker is None or self._worker.process.poll() is not None:
            self._restart()
        assert self._worker
        return self._exchange(self._worker.channel, rounds, deadline)

    def close(self) -> None:
        self._closed = True
        self._dismiss(LEAVING_SECONDS)

    def _start(self) -> int:
        self._worker = Partner("worker", self._recipe)
        try:
            loaded = self._worker.channel.receive(self._check_alive)
        except EOFError:
            ended = self._dismiss(LEAVING_SECONDS)
            raise InputError(
                f"{self._recipe.source}: ended the process while it was loaded ({ended}); "
                'put what a script does under `if __name__ == "__main__":`'
            ) from None
        except BaseException:
            self._dismiss()
            raise
        if isinstance(loaded, WatchlearnError):
            self._dismiss(LEAVING_SECONDS)
            raise loaded
        return int(loaded)

    def _restart(self) -> None:
        if self._closed:
            raise Refusal("UNAVAILABLE", "the follower is stopping")
        self._dismiss()
        try:
            self._start()
        except WatchlearnError as error:
            _log(f"the model can't be loaded again: {error}")
            raise Refusal(
                "INTERNAL", "the model can't be loaded again; the follower's log says why"
            ) from None

    def _dismiss(self, grace: float = 0.0) -> str:
        worker, self._worker = self._worker, None
        return describe_exit(worker.end(grace)) if worker else "stopped"

    def _check_alive(self) -> None:
        if self._worker is None or self._worker.process.poll() is not None:
            raise EOFError

    def _abandon(self) -> None:
        self._dismiss()

    def _ended(self, round: int) -> Refusal:
        if self._worker is None:
            return Refusal("INTERNAL", "the model hung; the follower's log says more")
        ended = self._dismiss(LEAVING_SECONDS)
        _log(f"round {round}: the model's process ended ({ended}); the next call starts another")
        return Refusal("INTERNAL", "the model crashed; the follower's log says more")


class CallerPlayer(_Hosted):
    """The program that called `serve`. It can't be replaced, so a hung round is interrupted."""

    def __init__(self, channel: Channel, size: int, limit: HangLimit) -> None:
        super().__init__(limit)
        self._channel, self._caller, self.size = channel, os.getppid(), size

    def play(self, rounds: Sequence[Asked], deadline: float) -> Iterator[bytes]:
        return self._exchange(self._channel, rounds, deadline)

    def close(self) -> None:
        """Free the program from a round that no caller waits for."""
        self._abandon()

    def _abandon(self) -> None:
        with suppress(ProcessLookupError):
            os.kill(self._caller, ABANDON)

    def _ended(self, round: int) -> Refusal:
        return Refusal("UNAVAILABLE", "the follower is stopping")


def _log(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
