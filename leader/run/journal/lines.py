"""Records as JSON lines, each sealed with a checksum that also covers every line before it."""

import codecs
import json
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeAlias

from watchlearn.errors import InputError

from .columns import KEY, LONG, Column, Folder, with_columns

VERSION = 3

Record: TypeAlias = dict[str, Any]

_OPENING = b'{"watchlearn_journal":'
_SEAL = re.compile(rb',"check":"([0-9a-f]{8})"\}')
_BROKEN_SEAL = re.compile(rb',"check":"[0-9a-f]{8}"[^\0\r\n]')  # the line was written to its end
_NAMES_A_COLUMN = f'{{"{KEY}":'.encode()
_SEAL_BYTES = len(b',"check":"00000000"}')


class Mark(NamedTuple):
    """Where the whole lines end."""

    size: int = 0
    check: int = 0
    open_line: bool = False  # the last line lacks only its line end


def is_journal(path: Path) -> bool:
    """Whether a regular file begins as a journal does. A pipe is left unread."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(100).removeprefix(codecs.BOM_UTF8).startswith(_OPENING)
    except (OSError, ValueError):
        return False


def seal(records: list[Record], mark: Mark, keep: Callable[[Column], object] = id) -> tuple[bytes, Mark]:
    """The bytes that follow `mark`, and the mark after them. `keep` is given each column that they name."""

    def named(column: Column) -> Record:
        keep(column)
        return {KEY: column.name}

    encoder = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=named)
    lines, check = [b"\n" if mark.open_line else b""], mark.check
    for record in records:
        text = encoder.encode(record)
        body = (encoder.encode(with_columns(record)) if len(text) > LONG else text).encode()[:-1]
        check = zlib.crc32(body, check)
        lines.append(b'%s,"check":"%08x"}\n' % (body, check))
    data = b"".join(lines)
    return data, Mark(mark.size + len(data), check)


class Scan:
    """The records of a file. Once they are read, `mark` is where a torn last line begins, if there is one."""

    def __init__(self, file: BinaryIO, name: str, folder: Folder) -> None:
        self._file, self._folder = file, folder
        self._name = name
        self.mark = Mark()

    def __iter__(self) -> Iterator[Record]:
        size, check = self._require_journal(), 0
        for number, line in enumerate(self._file, 1):
            size += len(line)
            text = line.rstrip(b"\r\n")
            sealed = _SEAL.fullmatch(text[-_SEAL_BYTES:])
            if sealed is None and self._is_torn(line, number):
                return
            check = zlib.crc32(text[:-_SEAL_BYTES], check)
            if sealed is None or int(sealed[1], 16) != check:
                raise damage(self._name, number, "its checksum is wrong, or a line before it is missing")
            try:
                record = json.loads(
                    text, object_hook=self._folder.resolved if _NAMES_A_COLUMN in text else None
                )
            except InputError:
                raise
            except (ValueError, RecursionError):
                raise damage(self._name, number, "it is not JSON") from None
            self.mark = Mark(size, check, not line.endswith(b"\n"))
            yield record

    def _require_journal(self) -> int:
        """Go to line 1, past the byte-order mark that an editor may have added, and return that place."""
        self._file.seek(0)
        marked = self._file.read(100)
        head = marked.removeprefix(codecs.BOM_UTF8)
        start = self._file.seek(len(marked) - len(head))
        if not (head.startswith(_OPENING) or _OPENING.startswith(head)):
            raise InputError(
                f"{self._name}: is not a Watchlearn journal, or its line 1 is damaged; "
                "the file is unchanged, so name another or restore a copy"
            )
        version = re.match(rb"(\d+),", head[len(_OPENING) :])
        if version and int(version[1]) > VERSION:
            raise InputError(
                f"{self._name}: is a version {int(version[1])} journal, and this release reads version "
                f"{VERSION}; upgrade Watchlearn"
            )
        return start

    def _is_torn(self, line: bytes, number: int) -> bool:
        """Whether an unsealed line is the start of a last one, perhaps with a line end from an editor."""
        if _BROKEN_SEAL.search(line):
            return False
        if not line.endswith(b"\n"):
            return True
        return number > 1 and not line.rstrip().endswith(b"}") and not self._file.read(4096).strip()


def damage(name: str, number: int, cause: str) -> InputError:
    remedy = f", or keep only its first {number - 1} lines" if number > 1 else ""
    return InputError(
        f"{name}, line {number}: is damaged ({cause}); the file is unchanged, so restore a copy{remedy}"
    )
