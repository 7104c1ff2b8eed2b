"""What a person sees on standard error while a run goes on."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from ..words import number, plain
from .result import Result
from .terminal import columns_of, say

_SECONDS = 0.1  # between two drawings of the line
_LONG_SECONDS = 1.0  # a step that takes longer shows its time
_LOG_SECONDS = 10.0  # between two lines of a long step in a log
_TICK_SECONDS = 0.25
_LEARNING = "learning from the rounds so far"


class Progress:
    """Notes go anywhere; the line that is redrawn goes only to a terminal."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._live = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._due = 0.0
        self._width = 0
        self._step = (_LEARNING, 0.0)  # what goes on, and since when
        self._standing = ""  # how far the run has come
        self._drawing = threading.RLock()

    @contextmanager
    def showing(self, step: str = _LEARNING) -> Iterator[None]:
        """Keep the line up to date from a thread, since one step of a follower or method may take hours."""
        if not self._live:
            yield
            return
        self._begin(step)
        done = threading.Event()
        clock = threading.Thread(target=self._tick, args=(done,), daemon=True)
        clock.start()
        try:
            yield
        finally:
            done.set()
            clock.join()
            self._clear()

    def notes(self, notes: Iterable[str], label: str = "note") -> None:
        with self._drawing:
            self._clear()
            for note in notes if self._enabled else ():
                say(f"{label}: {plain(note)}", sys.stderr)

    def replayed(self, done: int, total: int) -> None:
        if self._is_due():
            self._stand(f"resuming: round {done:,} of {total:,}")

    def counted(self, step: str, done: int, total: int) -> None:
        """Of a step that has so many pieces. Where there is no terminal, a line is written now and then."""
        if self._live:
            self._step = (step, self._step[1])
            self._standing = f"{done:,} of {total:,}" * (done < total)
        elif self._enabled and not done:
            self._due = time.monotonic() + _LOG_SECONDS
        elif self._enabled and time.monotonic() >= self._due:
            self._due = time.monotonic() + _LOG_SECONDS
            say(f"{step}: {done:,} of {total:,}", sys.stderr)

    def waiting(self, round: int, at_once: bool = False) -> None:
        """Until `learning`. A follower may take minutes to start, so the first wait is shown `at_once`."""
        if self._live:
            self._begin(f"waiting for the follower's answer to round {round:,}")
            if at_once:
                self._standing, self._due = "", 0.0
                self._draw(self._step[0])

    def learning(self) -> None:
        self._begin(_LEARNING)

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
        self._stand(line)

    def _begin(self, step: str) -> None:
        self._step = (step, time.monotonic())

    def _stand(self, line: str) -> None:
        self._standing, self._due = line, time.monotonic() + _SECONDS
        if time.monotonic() - self._step[1] < _LONG_SECONDS:
            self._draw(line)

    def _tick(self, done: threading.Event) -> None:
        while not done.wait(_TICK_SECONDS):
            step, since = self._step
            if (elapsed := time.monotonic() - since) >= _LONG_SECONDS:
                minutes, seconds = divmod(int(elapsed), 60)
                self._draw(f"{minutes}:{seconds:02} {step}" + (self._standing and f" ({self._standing})"))

    def _is_due(self) -> bool:
        return self._live and time.monotonic() >= self._due

    def _draw(self, line: str) -> None:
        with self._drawing:
            line = line[: columns_of(sys.stderr) - 1]
            say("\r" + line.ljust(self._width), sys.stderr, end="")
            self._width = len(line)

    def _clear(self) -> None:
        if self._width:
            width = min(self._width + len("^C"), columns_of(sys.stderr) - 1)  # the terminal echoes Ctrl-C
            say("\r" + " " * width + "\r", sys.stderr, end="")
            self._width = 0
