"""Which failures are tried again, for how long, and what the user is told when that ends."""

import random
import time
from collections import Counter
from dataclasses import dataclass

import grpc

from watchlearn.errors import FollowerError, InputError, WatchlearnError
from watchlearn.wire import TOKEN_VARIABLE

from .connection import ATTEMPTS, FIRST_CONTACT, RETRY_FOR
from .link import Link

Status = grpc.StatusCode

_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 2.0
_TRANSIENT = {
    Status.UNAVAILABLE,
    Status.DEADLINE_EXCEEDED,
    Status.RESOURCE_EXHAUSTED,
    Status.ABORTED,
    Status.CANCELLED,
}
# These may be a hiccup or a bug, so they are tried ATTEMPTS times. None stands for an unusable answer.
_DOUBTFUL = {None, Status.INTERNAL, Status.UNKNOWN, Status.DATA_LOSS}
_REMEDIES = {
    Status.UNAVAILABLE: "check that it is running, or raise --retry-for",
    Status.DEADLINE_EXCEEDED: "raise --timeout if a round takes longer",
    Status.UNAUTHENTICATED: f"give its token with --token-file or {TOKEN_VARIABLE}",
    Status.PERMISSION_DENIED: "check the token and the client certificate",
    Status.UNIMPLEMENTED: "check that this address serves watchlearn.v1.Follower",
    Status.INVALID_ARGUMENT: "check that the game's goods and price limits fit this follower",
}


@dataclass(frozen=True)
class Failure:
    """Why a round has no answer yet. `status` is None where an answer came but can't be used."""

    round: int
    status: Status | None
    text: str

    @classmethod
    def of(cls, round: int, error: grpc.RpcError) -> "Failure":
        # The text is another program's: it must not steer the terminal or flood it.
        text = "".join(char if char.isprintable() else " " for char in (error.details() or "")[:400])
        return cls(round, error.code(), text.strip())

    @property
    def transient(self) -> bool:
        return self.status in _TRANSIENT


class Patience:
    """Follows one link's failures since its last usable answer."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._reached = link.child is not None
        self._first_call: float | None = None
        self._failing_since: float | None = None
        self._pause = _FIRST_PAUSE
        self._attempts: Counter[int] = Counter()
        self._jitter = random.Random()

    def calling(self) -> None:
        if self._first_call is None:
            self._first_call = time.monotonic()

    def progressed(self) -> None:
        self._reached, self._failing_since, self._pause = True, None, _FIRST_PAUSE
        self._attempts.clear()

    def bear(self, failure: Failure, alone: bool) -> None:
        """Wait until the next attempt is due, or raise.

        A round is blamed only if its call held it `alone`. The rounds before it in a batch are then saved.
        """
        child = self._link.child
        if child and child.process.poll() is not None:
            raise self._error(failure, f"ended with code {child.process.returncode}", "run it again")
        self._reached |= failure.status is not Status.UNAVAILABLE
        if failure.transient:
            self._wait(min(self._pause, self._time_left(failure, alone)))
        elif alone:
            self._count(failure)
            self._wait(self._pause)

    def _time_left(self, failure: Failure, alone: bool) -> float:
        now = time.monotonic()
        if self._failing_since is None:
            self._failing_since = now if self._reached else self._first_call or now
        allowed = self._link.retry_for
        if allowed is None:
            allowed = RETRY_FOR if self._reached else FIRST_CONTACT
        left = self._failing_since + allowed - now
        if left > 0 or not alone:
            return max(left, 0.0)
        if not self._reached:
            remedy = "check the address, that the follower is running, and that both sides agree on TLS"
            raise self._error(failure, f"can't be reached after {allowed:g} s of tries", remedy)
        late = failure.status is Status.DEADLINE_EXCEEDED
        what = f"misses the deadline of {self._link.timeout:g} s" if late else "fails"
        raise self._error(failure, f"still {what} after {allowed:g} s of retries")

    def _count(self, failure: Failure) -> None:
        if failure.status not in _DOUBTFUL:
            raise self._error(failure, "refused it")
        self._attempts[failure.round] += 1
        if self._attempts[failure.round] >= ATTEMPTS:
            raise self._error(failure, f"gave no usable answer in {ATTEMPTS} attempts")

    def _wait(self, seconds: float) -> None:
        time.sleep(seconds * self._jitter.uniform(0.5, 1.0))
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def _error(self, failure: Failure, what: str, remedy: str | None = None) -> WatchlearnError:
        message = f"round {failure.round}: {self._link.name} {what}"
        if failure.status is None:
            message += f": {failure.text}"
        else:
            remedy = remedy or _REMEDIES.get(failure.status, "see the follower's log")
            message += f" ({failure.status.name}: {failure.text}); {remedy}"
        child = self._link.child
        if child and failure.status is Status.INVALID_ARGUMENT:
            return InputError(message)  # the user's two files don't fit each other
        if child and (words := child.last_words()):
            message += f"\nThe follower's log ends:\n{words}"
        return FollowerError(message)
