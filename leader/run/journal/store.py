"""Where records are kept: a locked file that only grows, a list, or nowhere."""

import errno
import os
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from watchlearn.errors import InputError, WatchlearnError

from .columns import Column, Folder
from .lines import Mark, Record, Scan, seal

_FLAGS = os.O_RDWR | os.O_APPEND | getattr(os, "O_BINARY", 0)
_SYNC_SECONDS = 1.0
_UNSUPPORTED = (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY)


class JournalError(WatchlearnError):
    """The journal can't be written. All that it held before is whole."""


class Store:
    """Keeps nothing, so that a long run without a journal takes no memory."""

    name = "the run"
    keeps = False

    @contextmanager
    def hold(self) -> Iterator[bool]:
        """Become the only writer. Yields whether the records may have changed since the last hold."""
        yield False

    def read(self) -> Iterable[Record]:
        return ()

    def append(self, records: list[Record], sync: bool) -> None:
        """Add all of the records or none. With `sync`, they outlast a power cut once this returns."""


class MemoryStore(Store):
    name = "the study"
    keeps = True

    def __init__(self) -> None:
        self._records: list[Record] = []

    def read(self) -> Iterable[Record]:
        return self._records

    def append(self, records: list[Record], sync: bool) -> None:
        self._records.extend(records)


class FileStore(Store):
    """Neither creates nor repairs the file until there is something to append."""

    keeps = True

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._path = path.absolute()
        self._descriptor: int | None = None
        self._mark = Mark()
        self._torn = True  # bytes may follow the mark
        self._synced = time.monotonic()
        self._left: tuple[int, ...] = ()  # the file's state at the end of the last hold

    @contextmanager
    def hold(self) -> Iterator[bool]:
        try:
            if require_file(self._path, self.name):
                self._open(_FLAGS)
            elif not self._path.parent.is_dir():
                raise InputError(f"{self.name}: its folder does not exist; create it, or name another file")
            yield self._state() != self._left
        finally:
            if self._descriptor is not None:
                os.close(self._descriptor)
                self._descriptor = None

    def read(self) -> Iterator[Record]:
        mark = Mark()
        if self._descriptor is not None:
            with reading(self._path, self.name, self._descriptor) as scan:
                yield from scan
                mark = scan.mark
        self._mark, self._torn, self._left = mark, True, self._state()

    def append(self, records: list[Record], sync: bool) -> None:
        if self._descriptor is None:
            self._create()
        descriptor = self._descriptor
        assert descriptor is not None
        columns: list[Column] = []
        data, mark = seal(records, self._mark, columns.append)
        try:
            folder = Folder(self._path, self.name)
            if sum(folder.save(column, _sync) for column in dict.fromkeys(columns)):
                _sync_folder(folder.path)
                _sync_folder(folder.path.parent)
            if self._torn:
                os.ftruncate(descriptor, self._mark.size)
            self._torn = True
            rest = memoryview(data)
            while rest:
                rest = rest[os.write(descriptor, rest) :]
            if sync or time.monotonic() - self._synced > _SYNC_SECONDS:
                _sync(descriptor)
                self._synced = time.monotonic()
        except OSError as error:
            raise JournalError(
                f"{self.name}: can't be written ({error.strerror}); free some space, or move the file. "
                + self._undo(descriptor)
            ) from None
        self._mark, self._torn, self._left = mark, False, self._state()

    def _undo(self, descriptor: int) -> str:
        """Take back a write that failed, and say what became of it."""
        try:
            os.ftruncate(descriptor, self._mark.size)
        except OSError:
            return "The new entry may be in it all the same; `watchlearn report` shows what it holds"
        with suppress(OSError):
            _sync(descriptor)
        return "The new entry is not recorded"

    def _open(self, flags: int) -> None:
        try:
            self._descriptor = os.open(self._path, flags, 0o666)
            _lock(self._descriptor)
        except (BlockingIOError, FileExistsError):
            raise self._in_use() from None
        except OSError as error:
            raise JournalError(
                f"{self.name}: can't be opened for writing ({error.strerror}); check the path and its disk"
            ) from None

    def _create(self) -> None:
        self._open(_FLAGS | os.O_CREAT)
        if self._state()[1]:
            raise self._in_use()
        _sync_folder(self._path.parent)

    def _in_use(self) -> InputError:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
        return InputError(
            f"{self.name}: is in use by another run; wait for that to end, or name another file"
        )

    def _state(self) -> tuple[int, ...]:
        if self._descriptor is None:
            return ()
        status = os.fstat(self._descriptor)
        return status.st_ino, status.st_size, status.st_mtime_ns


@contextmanager
def reading(path: Path, name: str, descriptor: int | None = None) -> Iterator[Scan]:
    try:
        with open(path if descriptor is None else descriptor, "rb", closefd=descriptor is None) as opened:
            yield Scan(opened, name, Folder(path, name))
    except OSError as error:
        raise InputError(f"{name}: can't be read ({error.strerror}); check the path") from None


def require_file(path: Path, name: str) -> bool:
    """Whether the path exists. A folder, pipe or device is refused."""
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return False
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: can't be opened ({cause}); check the path") from None
    if not stat.S_ISREG(mode):
        raise InputError(f"{name}: is not a regular file; name a file such as run.jsonl")
    return True


def _sync_folder(path: Path) -> None:
    with suppress(OSError):  # not every system can
        folder = os.open(path, os.O_RDONLY)
        try:
            _sync(folder)
        finally:
            os.close(folder)


def _sync(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache. Network disks there offer nothing better."""
    if sys.platform != "win32":
        import fcntl

        if command := getattr(fcntl, "F_FULLFSYNC", None):
            try:
                fcntl.fcntl(descriptor, command)
                return
            except OSError as error:
                if error.errno not in _UNSUPPORTED:
                    raise
    os.fsync(descriptor)


def _lock(descriptor: int) -> None:
    """The system drops the lock when the process ends, however it ends."""
    if sys.platform == "win32":
        import msvcrt

        os.lseek(descriptor, 2**40, os.SEEK_SET)  # past the records, which others may then still read
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError as error:
            raise BlockingIOError from error
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
