"""A file as rows of cells, before anything is known of its columns."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import IO, TypeAlias, cast

from watchlearn.errors import InputError, TooLarge
from watchlearn.tables.cells import Cell, Cells, Coder, Digest, as_cell
from watchlearn.tables.encoding import find_encoding
from watchlearn.tables.parquet import Parquet
from watchlearn.tables.workbook import Merged, Rows, worksheets
from watchlearn.text import read_bytes, unreadable

__all__ = ["Cell", "Sheet", "read_sheets"]

MAX_BYTES = 2**31  # of text, which is read piece by piece
MAX_ROWS = 5_000_000

_BLOCK = 2**20  # bytes
_PIECE = 2**16  # letters
_BATCH = 500  # rows; with under 700 alive at a time, Python's garbage collector never runs

Row: TypeAlias = tuple[int, Sequence[Cell]]  # numbered as a spreadsheet shows it


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or a text file split at one of the separators that it might use."""

    source: str
    raw: Rows
    separator: str | None = None  # None for a worksheet
    alone: bool = True  # the file has no other sheet, not even a hidden one
    column: Callable[[int, Digest | None], Cells] | None = (
        None  # where the file is stored by column; `raw` is then its titles
    )
    merged: Sequence[Merged] = ()

    def rows(self) -> Iterator[Row]:
        for number, row in enumerate(self.raw(), 1):
            yield number, [as_cell(value) for value in row]

    def below(
        self,
        header: int,
        titles: Sequence[Cell],
        positions: Mapping[int, Digest | None],
        overlong: list[InputError],
    ) -> dict[int, Cells]:
        """The columns at some positions, from the row after `header` on.

        A row with more cells than the header is left empty, and its error is added to `overlong`.
        """
        if self.column:
            return {position: self.column(position, digest) for position, digest in positions.items()}
        coders = {position: Coder(digest) for position, digest in positions.items()}
        rows, done = islice(self.raw(), header, None), header
        while batch := list(islice(rows, _BATCH)):
            if set(map(len, batch)) != {len(titles)}:
                batch = [
                    self._fitted(number, row, titles, overlong) for number, row in enumerate(batch, done + 1)
                ]
            for position, coder in coders.items():
                coder.add(map(itemgetter(position), batch))
            done += len(batch)
        return {position: coder.cells() for position, coder in coders.items()}

    def _fitted(
        self, number: int, row: Sequence[object], titles: Sequence[Cell], overlong: list[InputError]
    ) -> Sequence[object]:
        if len(row) <= len(titles):
            return [*row, *[""] * (len(titles) - len(row))]
        width = max(i for i, title in enumerate(titles) if title != "") + 1
        if self.separator and any(map(as_cell, row[width:])):
            error = InputError(
                f"{self.source}, row {number}: has {len(row)} cells, the header {len(titles)}; "
                f"put quotes around any name or number that holds {self.separator!r}"
            )
            overlong.append(error)
            return [""] * len(titles)
        return row


def read_sheets(
    path: Path, known: Sequence[str] = (), names_matter: bool = True, *, verbatim: bool = False
) -> list[Sheet]:
    """If `verbatim`, a cell of text keeps the spaces before it."""
    source = str(path)
    held = None if _is_file(path) else read_bytes(path)  # a pipe can be read only once
    with _opened(path, held) as file:
        head = file.read(8)
    if head.startswith(b"PK\x03\x04"):
        sheets, count = worksheets(held or read_bytes(path), source)
        return [
            Sheet(
                source if len(sheets) == 1 else f"{source}, sheet {name!r}",
                rows,
                alone=count == 1,
                merged=merged,
            )
            for name, (rows, merged) in sheets.items()
        ]
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an xls or password-protected workbook; save it as plain xlsx or CSV")
    if head.startswith(b"PAR1") and not head[4:5].isalnum():
        table = Parquet(io.BytesIO(held) if held else source, source)
        _check_size(source, 0, table.size)
        return [Sheet(source, lambda: iter([table.titles]), column=table.column)]
    lines = partial(_lines, path, held, find_encoding(_blocks(path, held), source, known, names_matter))
    declared = re.match(r'"?sep=([,;\t| ])', next(lines(), ""), re.IGNORECASE)
    separators = declared[1] if declared else ",;\t|"
    return [Sheet(source, partial(_split, lines, mark, source, verbatim), mark) for mark in separators]


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError as error:
        raise unreadable(path, error) from None


@contextmanager
def _opened(path: Path, held: bytes | None) -> Iterator[IO[bytes]]:
    """The file's bytes, unpacked where it is gzip."""
    try:
        with path.open("rb") if held is None else io.BytesIO(held) as file:
            packed = file.read(2) == b"\x1f\x8b"
            _check_size(str(path), file.seek(0, io.SEEK_END), 0)
            file.seek(0)
            yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if packed else file
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: is a damaged or unfinished gzip file; fetch or pack it again") from None
    except OSError as error:
        raise unreadable(path, error) from None


def _blocks(path: Path, held: bytes | None) -> Iterator[bytes]:
    """The whole file, which is refused here if it is too large, before any time goes into its cells."""
    size = lines = 0
    with _opened(path, held) as file:
        while block := file.read(_BLOCK) + file.readline(_BLOCK):
            size, lines = size + len(block), lines + (block.count(b"\n") or block.count(b"\r"))
            _check_size(str(path), size, lines - 1)
            yield block


def _check_size(source: str, size: int, rows: int) -> None:
    if size > MAX_BYTES or rows > MAX_ROWS:
        limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_BYTES // 2**30} GiB"
        raise TooLarge(f"{source}: is over the limit of {limit}; export a shorter span, or totals by day")


def _lines(path: Path, held: bytes | None, encoding: str) -> Iterator[str]:
    def pieces() -> Iterator[Iterable[str]]:
        with _opened(path, held) as file, io.TextIOWrapper(file, encoding, "replace", newline="") as text:
            while lines := text.readlines(_PIECE):
                joined = "".join(lines)
                yield map(_tidied, lines) if any(sign in joined for sign in "\0\ufeff\x1a`") else lines

    return chain.from_iterable(pieces())


def _tidied(line: str) -> str:
    """Without a fixed-width export's NULs, the marks left by joining files, or a Markdown fence."""
    return "\n" if line.startswith("```") else line.replace("\0", "").strip("\ufeff\x1a")


def _split(
    lines: Callable[[], Iterator[str]], separator: str, source: str, verbatim: bool
) -> Iterator[Sequence[object]]:
    number = 1
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=not verbatim, strict=True):
            yield cells
            number += 1
    except csv.Error as error:
        raise InputError(
            f"{source}, row {number}: can't be split into cells ({error}); "
            "close each quote right before the separator, and double any quote inside"
        ) from None
