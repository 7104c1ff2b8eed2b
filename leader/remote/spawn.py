"""A local follower as a child process, which never outlives the leader."""

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from queue import Empty, SimpleQueue

from watchlearn.errors import FollowerError, InputError
from watchlearn.wire import NOTE, READY, TOKEN_VARIABLE, FilePath

_ERROR = ": error: "  # how `serve` and its argument parser begin a complaint
_START_SECONDS = 600
_KEPT_LINES = 12


class Spawn:
    """A follower file to serve in a process of its own, with any flags of `watchlearn-follower serve`."""

    def __init__(self, file: FilePath, *serve_flags: object) -> None:
        self.file = Path(file)
        self.serve_flags = tuple(map(str, serve_flags))

    def __repr__(self) -> str:
        return f"Spawn({', '.join(map(repr, (str(self.file), *self.serve_flags)))})"


class Child:
    """A spawned follower that is ready for calls. `notes` are its remarks on its files."""

    def __init__(self, process: "subprocess.Popen[str]", spawn: Spawn) -> None:
        self.process = process
        self.notes: list[str] = []
        self._lines: deque[str] = deque(maxlen=_KEPT_LINES)
        self._addresses: SimpleQueue[str | None] = SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        try:
            address = self._addresses.get(timeout=_START_SECONDS)
        except Empty:
            raise FollowerError(
                f"{spawn.file}: the follower was not ready after {_START_SECONDS} s; "
                "start it with `watchlearn-follower serve` and use --follower"
            ) from None
        if address is None:
            if process.wait() == InputError.exit_code:
                raise InputError(self.last_words().rpartition(_ERROR)[2])
            raise FollowerError(f"{spawn.file}: the follower ended before it was ready:\n{self.last_words()}")
        self.address = address

    def last_words(self) -> str:
        """The end of what it has printed."""
        if self.process.poll() is not None:
            self._reader.join(timeout=1)
        return "".join(self._lines.copy()).strip()

    def _read(self) -> None:
        """Reads to the end, so that a talkative model never blocks on a full pipe."""
        assert self.process.stdout
        with self.process.stdout as output:
            ready = False
            for line in output:
                if line.startswith(READY):
                    ready = True
                    self._addresses.put(line.removeprefix(READY).strip())
                elif line.startswith(NOTE) and not ready:
                    self.notes.append(line.removeprefix(NOTE).strip())
                else:
                    self._lines.append(line)
        self._addresses.put(None)


@contextmanager
def spawned(spawn: Spawn, meanwhile: Callable[[], None] | None = None) -> Iterator[Child]:
    """`meanwhile` is the leader's own preparation, done while the follower starts."""
    # -P keeps the user's folder off the import path. The child ends when its standard input closes, which the
    # system sees to however the leader dies. Its own session keeps a terminal's Ctrl-C for the leader.
    command = [sys.executable, "-P", "-m", "watchlearn.follower", "serve", "--listen", "127.0.0.1:0"]
    command += ["--exit-with-stdin", *spawn.serve_flags, "--", str(spawn.file)]
    environment = {name: value for name, value in os.environ.items() if name != TOKEN_VARIABLE}
    process = subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=environment | {"PYTHONIOENCODING": "utf-8"},
        start_new_session=True,
        encoding="utf-8",
        errors="replace",
    )
    assert process.stdin
    try:
        if meanwhile:
            meanwhile()
        yield Child(process, spawn)
    finally:
        process.kill()
        process.wait()
        process.stdin.close()
