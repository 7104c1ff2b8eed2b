"""Answers kept for retries, within fixed bounds."""

from collections import OrderedDict
from dataclasses import dataclass, field
from typing import NamedTuple

MAX_ROUNDS = 100_000
MAX_BYTES = 256 * 2**20
MAX_RUNS = 10_000


class Played(NamedTuple):
    price_digest: bytes
    reply: bytes


@dataclass(eq=False)
class _Run:
    rounds: OrderedDict[int, Played] = field(default_factory=OrderedDict)
    forgotten_through: int = -1
    latest: int = 0


class RoundMemory:
    """When full, it forgets the oldest rounds of the longest run, so a busy run costs a slow one nothing."""

    def __init__(
        self, max_rounds: int = MAX_ROUNDS, max_bytes: int = MAX_BYTES, max_runs: int = MAX_RUNS
    ) -> None:
        self._max_rounds, self._max_bytes, self._max_runs = max_rounds, max_bytes, max_runs
        self._runs: OrderedDict[str, _Run] = OrderedDict()  # the longest idle comes first
        self.rounds = 0
        self.bytes = 0

    def recall(self, run_id: str, round: int) -> Played | None:
        run = self._runs.get(run_id)
        return run.rounds.get(round) if run else None

    def latest(self, run_id: str) -> int:
        run = self._runs.get(run_id)
        return run.latest if run else 0

    def may_have_forgotten(self, run_id: str, round: int) -> bool:
        run = self._runs.get(run_id)
        return run is not None and round <= run.forgotten_through

    def keep(self, run_id: str, round: int, played: Played) -> None:
        run = self._runs.get(run_id)
        if run is None:
            run = self._runs[run_id] = _Run()
        self._runs.move_to_end(run_id)
        run.rounds[round], run.latest = played, max(run.latest, round)
        self.rounds += 1
        self.bytes += len(played.reply)
        if len(self._runs) > self._max_runs:
            _, idle = self._runs.popitem(last=False)
            self._forget(idle, len(idle.rounds))
        while self.rounds > self._max_rounds or self.bytes > self._max_bytes:
            longest = max(self._runs.values(), key=lambda other: len(other.rounds))
            # Several at once, so that the search for the longest run is rare.
            self._forget(longest, 1 + len(longest.rounds) // 64)

    def _forget(self, run: _Run, count: int) -> None:
        for _ in range(count):
            round, played = run.rounds.popitem(last=False)
            run.forgotten_through = max(run.forgotten_through, round)
            self.rounds -= 1
            self.bytes -= len(played.reply)
