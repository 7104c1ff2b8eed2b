"""What a person sees on standard error while a run goes on."""

import sys
import time
from collections.abc import Callable, Iterable

from ..words import number, plain
from .result import Result
from .terminal import columns_of, say

_SECONDS = 0.1


class Progress:
    """Notes go anywhere; the line that is redrawn goes only to a terminal."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._live = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._due = 0.0
        self._width = 0

    def notes(self, notes: Iterable[str]) -> None:
        self.clear()
        for note in notes if self._enabled else ():
            say(f"note: {plain(note)}", sys.stderr)

    def replayed(self, done: int, total: int) -> None:
        if self._is_due():
            self._draw(f"resuming: round {done:,} of {total:,}")

    def waiting(self, round: int) -> None:
        """A follower may take minutes to start, and hours to answer."""
        if self._live:
            self._draw(f"waiting for the follower's answer to round {round:,}")
            self._due = 0.0

    def played(self, result: Callable[[], Result]) -> None:
        if not self._is_due():
            return
        best = result()
        line = f"round {best.rounds:,}"
        if best.distance is not None:
            line += f", {number(best.distance)} from the target"
        elif best.payoff is not None:
            line += f", payoff {number(best.payoff)}"
            line += "" if best.gain is None else f", gain {number(best.gain)}"
        self._draw(line)

    def clear(self) -> None:
        if self._width:
            width = min(self._width + len("^C"), columns_of(sys.stderr) - 1)  # the terminal echoes Ctrl-C
            say("\r" + " " * width + "\r", sys.stderr, end="")
            self._width = 0

    def _is_due(self) -> bool:
        return self._live and time.monotonic() >= self._due

    def _draw(self, line: str) -> None:
        line = line[: columns_of(sys.stderr) - 1]
        say("\r" + line.ljust(self._width), sys.stderr, end="")
        self._width = len(line)
        self._due = time.monotonic() + _SECONDS
