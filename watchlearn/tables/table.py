"""A table's columns as names and numbers, with errors that name the row."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.errors import InputError
from watchlearn.tables.names import clean, unguard
from watchlearn.tables.numbers import Reading, read_number, same_currency
from watchlearn.tables.sheets import Cell

_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|totale|totaal|итого|合計|合计):?", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column to look for. Letter case, punctuation and a unit in brackets don't matter in its title."""

    name: str
    aliases: tuple[str, ...] = ()
    numeric: bool = True


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below the header that aren't empty. `i` is a position among them, counted from 0."""

    source: str
    header_row: int
    rows: Sequence[int]  # as a spreadsheet numbers them
    cells: Mapping[str, Sequence[Cell]]  # by column, for those that were asked for and found
    columns: Sequence[Column]  # the first that was found labels a row in messages
    declared_mark: str | None = None
    usual_point: bool = False  # where no cell proves a decimal mark, is 1.234 a fraction?
    separator: str | None = None  # None for a worksheet
    ignored: Mapping[str, str | None] = field(default_factory=dict)  # other titles, and what each may mean

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        """Is the column there, with something in it?"""
        return any(cell != "" for cell in self.cells.get(column, ()))

    @property
    def form(self) -> str:
        """The separator and the decimal mark of a CSV file that its author's spreadsheet would open."""
        proven = {self.declared_mark} if self.declared_mark else set().union(*self._marks.values())
        if self.separator is None:
            return ",."
        if proven == {","}:
            return ",," if self.separator == "," else ";,"
        if self.separator == ";":
            return ";." if proven else ";,"
        return ",."

    def fail(self, i: int, cause: str) -> NoReturn:
        first = self.columns[0]
        label = "" if first.numeric or first.name not in self.cells else _text(self.cells[first.name][i])
        named = f" ({_short(label)})" if label else ""
        raise InputError(f"{self.source}, row {self.rows[i]}{named}: {cause}")

    def refuse(self, broken: Mask, cause: Callable[[int], str]) -> None:
        """Fail at the first broken row, if there is one."""
        if broken.any():
            i = int(broken.argmax())
            self.fail(i, cause(i))

    def select(self, keep: Sequence[int]) -> "Table":
        cells = {name: [column[i] for i in keep] for name, column in self.cells.items()}
        return replace(self, rows=[self.rows[i] for i in keep], cells=cells)

    def names(self, column: str, *, required: bool = True) -> list[str]:
        cells = self._column(column)
        texts = {cell: _text(cell) for cell in set(cells)}
        names = [texts[cell] for cell in cells]
        if required and "" in names:
            self.fail(names.index(""), f"{column} is empty; fill it in, or delete the row")
        return names

    def numbers(
        self, column: str, *, required: bool = True, at_least: float = -math.inf, remedy: str = "fill it in"
    ) -> Vector:
        """Finite numbers, with NaN for an empty cell where none is required."""
        values = np.full(len(self), np.nan)
        marks = self._marks.get(column) or set().union(*self._marks.values())
        mark = self.declared_mark or (next(iter(marks)) if len(marks) == 1 else None)
        for i, cell in enumerate(self._column(column)):
            if cell != "":
                values[i] = self._number(i, column, cell, mark) if isinstance(cell, str) else cell
            elif required:
                self.fail(i, f"{column} is empty; {remedy}")
        self.refuse(
            values < at_least,
            lambda i: f"{column} is {self.shown(column, i)}; it must be {at_least:g} or more",
        )
        return values

    def shown(self, column: str, i: int) -> str:
        """A cell as the user wrote it."""
        return _short(_text(self._column(column)[i]))

    def _column(self, column: str) -> Sequence[Cell]:
        return self.cells.get(column) or [""] * len(self)

    def _number(self, i: int, column: str, text: str, mark: str | None) -> float:
        reading = self._readings[text]
        if reading is None:
            self.fail(i, f"{column} {_short(text)!r} {_why_not(text)}")
        if reading.currency and not same_currency(reading.currency, self._currency):
            self.fail(i, f"{column} is in {reading.currency}, others in {self._currency}; use one currency")
        if mark is None and self.usual_point and "," not in text and not any(self._marks.values()):
            mark = "."
        value = reading.value(mark)
        if value is None:
            assert reading.point is not None and reading.comma is not None
            small, large = sorted((reading.point, reading.comma), key=abs)
            written = "," if "," in text else "."
            fraction = f"{small:.4f}".replace(".", written)
            self.fail(
                i,
                f"{column} {text!r} is ambiguous: the {'comma' if written == ',' else 'point'} may mark "
                f"thousands or decimals; write {large:.0f} or {fraction}, "
                "or add a first row decimal=point or decimal=comma",
            )
        return value

    @cached_property
    def _readings(self) -> dict[str, Reading | None]:
        numeric = (self.cells.get(column.name, ()) for column in self.columns if column.numeric)
        texts = dict.fromkeys(cell for cells in numeric for cell in cells if isinstance(cell, str))
        return {text: read_number(text) for text in texts}

    @cached_property
    def _marks(self) -> dict[str, set[str | None]]:
        """By column, the decimal marks that its cells prove."""
        marks = {}
        for column in self.columns:
            cells = set(self.cells.get(column.name, ())) if column.numeric else ()
            readings = (self._readings[cell] for cell in cells if isinstance(cell, str))
            marks[column.name] = {reading.mark for reading in readings if reading} - {None}
        return marks

    @cached_property
    def _currency(self) -> str:
        return next(
            (reading.currency for reading in self._readings.values() if reading and reading.currency), ""
        )


def is_total(name: str) -> bool:
    """Is this the label of a row of totals?"""
    return bool(_TOTAL.fullmatch(name))


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return unguard(clean(cell))
    return f"{cell:.0f}" if cell.is_integer() else f"{cell:.15g}"


def _short(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def _why_not(text: str) -> str:
    if text.startswith("="):
        return "is a formula with no saved value; open and save the file in a spreadsheet, or type the number"
    if text.startswith("#"):
        return "is a spreadsheet error; repair the formula, or type the number"
    if re.match(r"\d{4}-\d\d-\d\d", text):
        return "is a date, which spreadsheets make of some numbers; format the cell as a number and retype it"
    return "is not a finite number; write digits with at most a currency sign, such as 3.50"
