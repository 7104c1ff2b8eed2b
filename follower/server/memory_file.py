"""`--memory-file`: the prices that she has seen, from which a restart or a replica rebuilds her memory."""

import json
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ..model import Responder

_FORMAT = "watchlearn-memory"


class MemoryFile:
    """A responder that plays a run's recorded rounds before a new one, and then records that.

    The file has a heading, and then a line of JSON for each round: its run id, its number and its price.
    Her memory follows from those and the seed, so none of it is stored.
    """

    def __init__(self, responder: Responder, path: Path) -> None:
        self.size, self._responder, self._path = responder.size, responder, path
        self._lock = threading.Lock()
        self._read_to = 0
        self._unplayed: dict[str, list[int]] = {}  # where each run's lines begin, of those played elsewhere
        self._latest: dict[str, int] = {}
        heading = _line({_FORMAT: 1, "prices": self.size})
        try:
            with self._opened() as file:
                if not (first := file.readline(len(heading))):
                    _append(file, heading)
                elif first != heading:
                    ours = first.startswith(f'{{"{_FORMAT}"'.encode())
                    cause = "belongs to a follower of another size" if ours else "is no memory file"
                    raise InputError(f"--memory-file: {path} {cause}; name a new file")
                self._read_to = len(heading)
                self._read_on(file)
        except OSError as error:
            raise InputError(
                f"--memory-file: {path} can't be written ({error.strerror}); check the path"
            ) from None
        except ValueError as error:
            raise InputError(f"--memory-file: {error}") from None

    def latest(self, run_id: str) -> int:
        """The highest number among the run's recorded rounds, or 0."""
        with self._opened() as file:
            self._read_on(file)
            return self._latest.get(run_id, 0)

    def answer(self, price: Vector, run_id: str, round: int) -> Answer:
        if not run_id:
            return self._responder.answer(price, run_id, round)
        with self._opened() as file:
            self._read_on(file)
            for position in self._unplayed.get(run_id, ()):
                file.seek(position)
                _, number, earlier = self._parse(file.readline(), position)
                self._responder.answer(earlier, run_id, number)
            self._unplayed.pop(run_id, None)
            answer = self._responder.answer(price, run_id, round)
            self._read_to += _append(file, _line([run_id, round, price.tolist()]))
            self._latest[run_id] = max(self._latest.get(run_id, 0), round)
            return answer

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        import fcntl

        with self._lock, self._path.open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            file.seek(0)
            yield file

    def _read_on(self, file: BinaryIO) -> None:
        if file.seek(0, os.SEEK_END) < self._read_to:
            raise ValueError(f"{self._path} was cut or replaced while in use; restart the follower")
        file.seek(self._read_to)
        for line in file:
            if not line.endswith(b"\n"):  # its writer died, so that round was never answered
                file.truncate(self._read_to)
                return
            run_id, number, _ = self._parse(line, self._read_to)
            self._unplayed.setdefault(run_id, []).append(self._read_to)
            self._latest[run_id] = max(self._latest.get(run_id, 0), number)
            self._read_to += len(line)

    def _parse(self, line: bytes, position: int) -> tuple[str, int, Vector]:
        try:
            run_id, number, values = json.loads(line)
            price = np.array(values, dtype=float).reshape(self.size)
            if isinstance(run_id, str) and isinstance(number, int) and number >= 0:
                return run_id, number, price
        except (ValueError, TypeError):
            pass
        raise ValueError(f"{self._path} is damaged at byte {position}; cut it there, or name a new file")


def _line(value: object) -> bytes:
    return json.dumps(value).encode() + b"\n"


def _append(file: BinaryIO, line: bytes) -> int:
    file.seek(0, os.SEEK_END)
    file.write(line)
    file.flush()
    return len(line)
