"""A column of cells, with each distinct cell held once, so that millions of rows fit and are parsed fast."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from watchlearn.arrays import Indices, Mask

Cell: TypeAlias = str | float  # "" where empty
Digest: TypeAlias = Callable[[Iterable[object]], Iterable[Cell]]  # of many cells at once, for speed

_MANY = 2**16  # distinct cells
_EXACT = 2**53  # a larger whole number is an id, and a float would round it


class Uncomputed(str):
    """The text of a formula whose value the workbook doesn't hold."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Row i holds `values[codes[i]]`. Some row holds each of `values`."""

    values: Sequence[Cell]
    codes: Indices

    @staticmethod
    def of(cells: Iterable[Cell]) -> "Cells":
        coder = Coder()
        coder.add(cells)
        return coder.cells()

    @staticmethod
    def alike(cell: Cell, size: int) -> "Cells":
        return Cells([cell], np.zeros(size, dtype=np.int64))

    @staticmethod
    def stacked(parts: Sequence["Cells"]) -> "Cells":
        """One below the other."""
        index = Cells.of(value for part in parts for value in part.values)
        starts = np.cumsum([0, *(len(part.values) for part in parts)])
        codes = [part.codes + start for part, start in zip(parts, starts, strict=False)]
        return Cells(index.values, index.codes[np.concatenate(codes)])

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, i: int) -> Cell:
        return self.values[int(self.codes[i])]

    def __iter__(self) -> Iterator[Cell]:
        return map(self.values.__getitem__, self.codes.tolist())

    @property
    def empty(self) -> Mask:
        return self.each(lambda cell: cell == "", bool)

    def each(self, function: Callable[[Cell], Any], dtype: DTypeLike) -> NDArray[Any]:
        """The function's value in every row."""
        return np.fromiter(map(function, self.values), dtype, len(self.values))[self.codes]

    def map(self, function: Callable[[Cell], Cell]) -> "Cells":
        """The function's value in every row, with equal values merged."""
        return self.renamed(map(function, self.values))

    def renamed(self, values: Iterable[Cell]) -> "Cells":
        """With these in place of `values`, and equal ones merged."""
        index = Cells.of(values)
        return Cells(index.values, index.codes[self.codes])

    def take(self, rows: Indices) -> "Cells":
        codes = self.codes[rows]
        held = np.bincount(codes, minlength=len(self.values)) > 0
        if held.all():
            return Cells(self.values, codes)
        return Cells([self.values[i] for i in np.flatnonzero(held).tolist()], (np.cumsum(held) - 1)[codes])

    def filled_down(self) -> "Cells":
        """An empty cell continues the one above, as merged cells do."""
        return self.take(latest(~self.empty))


class Coder:
    """Collects a column piece by piece. If it has too many distinct cells, only their `digest` is kept."""

    def __init__(self, digest: Digest | None = None) -> None:
        self._digest, self._digesting = digest, False
        self._codes: dict[object, int] = defaultdict(count().__next__)
        self._rows: list[int] = []

    def add(self, values: Iterable[object]) -> None:
        if self._digest and not self._digesting and len(self._codes) > _MANY:
            self._digesting = True
            self.add(self.cells())
        if self._digest and self._digesting:
            values = self._digest(values)
        self._rows += map(self._codes.__getitem__, values)

    def cells(self) -> Cells:
        """All that was added, which the coder then lets go of."""
        cells = Cells(list(map(as_cell, self._codes)), np.array(self._rows, dtype=np.int64))
        self._codes, self._rows = defaultdict(count().__next__), []
        return cells


def as_cell(value: object) -> Cell:
    """Whatever a file's reader gives, as text or a finite number."""
    if isinstance(value, str):
        return value if isinstance(value, Uncomputed) else value.strip()
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308:
        return float(value) if isinstance(value, float) or abs(value) < _EXACT else str(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)


def latest(given: Mask) -> Indices:
    """Down each column, the last position so far at which something is given, or else 0."""
    positions = np.arange(len(given)).reshape(-1, *[1] * (given.ndim - 1))
    return np.maximum.accumulate(np.where(given, positions, 0), axis=0)


def combinations(columns: Sequence[Cells | Indices]) -> tuple[Indices, Indices]:
    """The first row of each distinct combination of cells or codes, in order, and which each row holds."""
    key = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes = column.codes if isinstance(column, Cells) else column
        if key.max(initial=0) >= len(key):  # or the product could overflow
            key = np.unique(key, return_inverse=True)[1]
        key = key * (codes.max(initial=0) + 1) + codes
    _, first, which = np.unique(key, return_index=True, return_inverse=True)
    return first, which
