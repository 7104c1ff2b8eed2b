"""A study's output folder. Each run is kept as it ends, so that the same command resumes."""

import fcntl
import json
import os
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

from watchlearn.errors import InputError
from watchlearn.leader.run.terminal import say

from .referee import play
from .run import Run
from .score import Outcome

RUNS = "runs.jsonl"
_WRITTEN = ("index.html", "results.csv", "summary.md", "figures", "followers")
_AHEAD = 2048  # runs that are handed out before their turn
_LOG_SECONDS = 10.0  # between two lines of progress, where they can't be redrawn


class Folder:
    def __init__(self, path: Path, log: BinaryIO) -> None:
        self.path, self._log = path, log
        self._kept: dict[str, Outcome] = {}
        log.seek(0)
        line = b"\n"
        for line in log:
            try:
                record = json.loads(line)
                key = record.pop("key")
                self._kept[key] = Outcome(**record)
            except (ValueError, TypeError, KeyError, AttributeError):
                continue  # a line that a kill has torn: its run is played again
        if not line.endswith(b"\n"):
            log.write(b"\n")

    def play(
        self, runs: Sequence[Run], pool: Executor, stage: str = "", part: tuple[int, int] | None = None
    ) -> list[Outcome]:
        """Each run's outcome. Only those that are not kept here, or that failed, are played.

        For one batch of a longer `stage`, `part` is the runs before it and those in all.
        """
        found = {run.key: self._kept[run.key] for run in runs if run.key in self._kept}
        wanted = {run.key: run for run in runs if run.key not in found}
        before, total = part or (0, len(found) + len(wanted))
        progress = _Progress(stage, before + len(found), total)
        pending: dict[Future[Outcome], str] = {}

        def collect(timeout: float | None) -> None:
            for future in wait(pending, timeout, FIRST_COMPLETED).done:
                key = pending.pop(future)
                error = future.exception()
                found[key] = future.result() if error is None else Outcome("failed", str(error), 0)
                self._keep(key, found[key])
                progress.count(found[key])

        try:
            for key, run in wanted.items():
                pending[pool.submit(play, run)] = key
                collect(0 if len(pending) < _AHEAD else None)
            while pending:
                collect(None)
        finally:
            progress.close()
        return [found[run.key] for run in runs]

    def write(self, name: str, content: str | bytes) -> Path:
        """Whole or not at all."""
        path = self.path / name
        path.parent.mkdir(exist_ok=True)
        draft = path.with_name(f".{path.name}.draft")
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        os.replace(draft, path)
        return path

    def _keep(self, key: str, outcome: Outcome) -> None:
        if outcome.status != "failed":
            self._kept[key] = outcome
            self._log.write(json.dumps({"key": key, **asdict(outcome)}).encode() + b"\n")
            self._log.flush()


@contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    """One command at a time, and never over files that another program wrote."""
    try:
        if not (path / RUNS).exists():
            for name in (name for name in _WRITTEN if (path / name).exists()):
                raise InputError(f"--output: {path / name} is not from a study; name another folder")
        path.mkdir(parents=True, exist_ok=True)
        with (path / RUNS).open("a+b") as log:
            try:
                fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"--output: another study is running in {path}; wait for it") from None
            yield Folder(path, log)
    except OSError as error:
        raise InputError(
            f"--output: {error.filename or path} can't be written ({error.strerror}); "
            "name a folder that you may write to, on a disk with room"
        ) from None


class _Progress:
    """On standard error: a line that is redrawn in a terminal, and a few lines elsewhere."""

    _shown = time.monotonic()  # by any of them, since a search has many short batches

    def __init__(self, stage: str, kept: int, total: int) -> None:
        self._stage, self._kept, self._total = stage and f"{stage}: ", kept, total
        self._played = self._failed = 0
        self._live = sys.stderr is not None and sys.stderr.isatty()
        self._began = time.monotonic()
        if kept and not stage:
            say(f"{kept:,} of {total:,} runs are kept from before.", sys.stderr)
        if self._live and kept < total:
            self._show()

    def count(self, outcome: Outcome) -> None:
        self._played += 1
        self._failed += outcome.status == "failed"
        last = self._kept + self._played == self._total
        if self._live or (last and not self._stage) or time.monotonic() - self._shown >= _LOG_SECONDS:
            self._show()

    def close(self) -> None:
        if self._live:
            say("\r\x1b[K", sys.stderr, end="")

    def _show(self) -> None:
        _Progress._shown, done = time.monotonic(), self._kept + self._played
        line = f"{self._stage}{done:,} of {self._total:,} runs" + f", {self._failed} failed" * bool(
            self._failed
        )
        if self._played and done < self._total:
            minutes, seconds = divmod(
                int((self._shown - self._began) / self._played * (self._total - done)), 60
            )
            line += f", about {minutes}:{seconds:02} to go"
        say(f"\r{line}\x1b[K" if self._live else line, sys.stderr, end="" if self._live else "\n")
