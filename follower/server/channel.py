"""How the follower's two processes talk."""

import mmap
import os
import pickle
import select
import socket
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

POLL_SECONDS = 0.1
_LENGTH_BYTES = 8
_READ_BYTES = 2**16
_OUTBOX_BYTES = 2**20


class Outbox:
    """Replies in shared memory: adding one costs no system call, and it outlasts a crash of the writer."""

    def __init__(self, file: int) -> None:
        self._memory = mmap.mmap(file, _OUTBOX_BYTES)

    def clear(self) -> None:
        self._memory[:_LENGTH_BYTES] = bytes(_LENGTH_BYTES)

    def fill(self, replies: Iterable[bytes]) -> bytes | None:
        """Add to a cleared outbox. Stops at a reply that doesn't fit, and returns it."""
        end = _LENGTH_BYTES
        for count, reply in enumerate(replies, 1):
            start, end = end, end + _LENGTH_BYTES + len(reply)
            if end > _OUTBOX_BYTES:
                return reply
            self._memory[start:end] = len(reply).to_bytes(_LENGTH_BYTES) + reply
            self._memory[:_LENGTH_BYTES] = count.to_bytes(_LENGTH_BYTES)
        return None

    def read(self) -> list[bytes]:
        self._memory.seek(0)
        return [self._memory.read(self._read_number()) for _ in range(self._read_number())]

    def _read_number(self) -> int:
        return int.from_bytes(self._memory.read(_LENGTH_BYTES))


class Channel:
    """Pickled messages between two of our own processes. Raises `EOFError` once the other has gone."""

    def __init__(self, end: socket.socket, shared: int) -> None:
        end.settimeout(None)  # a user's program may have set a default
        self._end, self._unread, self.outbox = end, bytearray(), Outbox(shared)
        self._poll = select.poll()
        self._poll.register(end, select.POLLIN)

    @classmethod
    def to_parent(cls) -> "Channel":
        end, shared = map(int, sys.argv[1:])
        del sys.argv[1:]
        os.set_inheritable(end, False)
        with open(shared, "rb"):
            return cls(socket.socket(fileno=end), shared)

    @classmethod
    @contextmanager
    def to_child(cls) -> Iterator[tuple["Channel", list[int]]]:
        """With the file descriptors that the child must inherit in the block, and get as arguments."""
        ours, theirs = socket.socketpair()
        with theirs, _shared_file() as shared:
            shared.truncate(_OUTBOX_BYTES)
            yield cls(ours, shared.fileno()), [theirs.fileno(), shared.fileno()]

    def send(self, message: object) -> None:
        data = pickle.dumps(message)
        try:
            self._end.sendall(len(data).to_bytes(_LENGTH_BYTES) + data)
        except OSError:
            raise EOFError from None

    def receive(self, watch: Callable[[], None] = lambda: None) -> Any:
        """`watch` is called again and again while nothing comes."""
        length = int.from_bytes(self._take(_LENGTH_BYTES, watch))
        return pickle.loads(self._take(length, watch))

    def close(self) -> None:
        with suppress(OSError):
            self._end.shutdown(socket.SHUT_RDWR)  # also for the copies that a fork has made
        self._end.close()

    def _take(self, count: int, watch: Callable[[], None]) -> bytearray:
        while len(self._unread) < count:
            while not self._poll.poll(1000 * POLL_SECONDS):
                watch()
            try:
                more = self._end.recv(_READ_BYTES)
            except OSError:
                more = b""
            if not more:
                raise EOFError
            self._unread += more
        taken = self._unread[:count]
        del self._unread[:count]
        return taken


def _shared_file() -> IO[bytes]:
    if sys.platform == "linux":  # where a container may have no folder to write in
        return open(os.memfd_create("outbox"), "r+b")
    return tempfile.TemporaryFile()
