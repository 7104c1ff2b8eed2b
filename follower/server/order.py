"""A follower with memory must see a run's rounds in order, though parallel calls overtake each other."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .player import Asked, Refusal

WAIT_SECONDS = 2.0  # for a round that may be on its way, or may be void
_POLL_SECONDS = 0.005


class Order:
    """`latest(run_id)` is the highest number among the run's rounds that have been played, or 0."""

    def __init__(self, latest: Callable[[str], int], replicated: bool = False) -> None:
        self._latest, self._lock = latest, threading.Lock()
        self._queue: list[tuple[str, int]] = []
        self._replicated, self._sent_back = replicated, set[tuple[str, int]]()

    @contextmanager
    def turn_of(self, round: Asked, deadline: float) -> Iterator[None]:
        """Wait until the round before this one is played, or has not come in time."""
        _, run_id, number = round
        end = time.monotonic() + min(WAIT_SECONDS, deadline / 2)
        with self._lock:
            self._queue.append((run_id, number))
        try:
            while run_id and (latest := self._latest(run_id)) < number - 1:
                if time.monotonic() > end and not self._overtakes(run_id, number):
                    self._send_back_once(run_id, latest + 1)
                    _report_gap(latest + 1, number)
                    break
                time.sleep(_POLL_SECONDS)
            yield
        finally:
            with self._lock:
                self._queue.remove((run_id, number))

    def _send_back_once(self, run_id: str, absent: int) -> None:
        """Another replica may have lost that round, which the leader sends again only once this call ends."""
        with self._lock:
            if not self._replicated or (run_id, absent) in self._sent_back:
                return
            self._sent_back.add((run_id, absent))
        raise Refusal("UNAVAILABLE", f"round {absent} has not been played yet; send it first")

    def _overtakes(self, run_id: str, number: int) -> bool:
        with self._lock:
            return any(run == run_id and other < number for run, other in self._queue)


def _report_gap(first: int, number: int) -> None:
    absent = f"round {first}" if first == number - 1 else f"rounds {first} to {number - 1}"
    print(
        f"round {number} came without {absent}, and is played as if nothing had happened then; "
        "a follower keeps her memory over a restart, and among replicas, only with --memory-file",
        file=sys.stderr,
        flush=True,
    )
