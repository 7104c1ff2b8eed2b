"""A table's columns as names and numbers, with errors that name the row."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector
from watchlearn.errors import InputError, placed
from watchlearn.tables.cells import Cells, Uncomputed
from watchlearn.tables.columns import Column, Unit, title_key, unit_of
from watchlearn.tables.names import as_text
from watchlearn.tables.numbers import Reading, ambiguity, read_number, same_currency, why_not

_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|totale|totaal|итого|合計|合计):?", re.IGNORECASE)
FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "x", "ja", "oui", "sí", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "no", "n", "f", "nein", "non", "falsch", "faux"), 0.0),
}
_MOST_IGNORED = 40  # titles in a note
_MOST_ROWS = 5
_FEW = 0.01  # of the rows; where more have a fault, it is no accident


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below the header that aren't empty. `i` is a position among them, counted from 0."""

    source: str
    header_row: int
    rows: Indices  # as a spreadsheet numbers them
    cells: Mapping[str, Cells]  # by column, for those that were asked for and found
    columns: Sequence[Column]  # the first that was found labels a row in messages
    declared_mark: str | None = None
    usual_point: bool = False  # where no cell proves a decimal mark, is 1.234 a fraction?
    separator: str | None = None  # None for a worksheet
    ignored: Mapping[str, str | None] = field(default_factory=dict)  # other titles, and what each may mean
    titles: Mapping[str, str] = field(default_factory=dict)  # by column, as the table has them
    remarks: tuple[str, ...] = ()  # on titles that were passed over

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        """Is the column there, with something in it?"""
        return column in self.cells and any(cell != "" for cell in self.cells[column].values)

    def has_text(self, column: str) -> bool:
        """Is the column there, with something in it, and was it asked for as text?"""
        return column in self and not any(one.numeric for one in self.columns if one.name == column)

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

    @property
    def notes(self) -> tuple[str, ...]:
        """Which columns were used and which ignored, and what was made of their units."""
        used = [
            repr(title) + ("" if title_key(title) == title_key(name) else f" as {name}")
            for name, title in self.titles.items()
            if title
        ]
        others = [
            repr(title) + (f" (did you mean {meant!r}?)" if meant else "")
            for title, meant in sorted(self.ignored.items(), key=lambda pair: pair[1] is None)
        ]
        if len(others) > _MOST_IGNORED:
            others[_MOST_IGNORED:] = [f"and {len(others) - _MOST_IGNORED:,} more"]
        scaled = [
            f"{self.titles[name]!r} of {self.source} is in {unit.word}, so it is taken times {unit.scale:g}."
            for name, unit in self._units.items()
            if unit.word
        ]
        ignored = f" Ignored: {', '.join(others)}." if others else ""
        return (f"Columns used from {self.source}: {', '.join(used)}.{ignored}", *self.remarks, *scaled)

    def fail(self, i: int, cause: str) -> NoReturn:
        label = "" if self.columns[0].numeric else self.shown(self.columns[0].name, i)
        named = f" ({label})" if label else ""
        raise placed(InputError(f"{self.source}, row {self.rows[i]}{named}: {cause}"), row=int(self.rows[i]))

    def refuse(self, broken: Mask, cause: Callable[[int], str]) -> None:
        """Fail at the first broken row, if there is one."""
        if broken.any():
            i = int(broken.argmax())
            self.fail(i, cause(i))

    def select(self, keep: Sequence[int] | Indices) -> "Table":
        keep = np.asarray(keep, dtype=np.int64)
        cells = {name: column.take(keep) for name, column in self.cells.items()}
        return replace(self, rows=self.rows[keep], cells=cells)

    def remarked(self, remark: str) -> "Table":
        return replace(self, remarks=(*self.remarks, remark))

    def with_cells(self, **cells: Cells) -> "Table":
        return replace(self, cells={**self.cells, **cells})

    def without(self, *columns: str) -> "Table":
        """The table with these columns among the ignored ones."""
        cells = {name: column for name, column in self.cells.items() if name not in columns}
        titles = {name: title for name, title in self.titles.items() if name in cells}
        dropped = [title for title in self.titles.values() if title not in titles.values()]
        return replace(self, cells=cells, titles=titles, ignored={**dict.fromkeys(dropped), **self.ignored})

    def column(self, column: str) -> Cells:
        """Its cells as they were read, all empty where the table lacks it."""
        cells = self.cells[column] if column in self.cells else Cells.alike("", len(self))
        if Uncomputed in set(map(type, cells.values)):
            self.refuse(
                cells.each(lambda cell: isinstance(cell, Uncomputed), bool),
                lambda i: f"{column} {self.shown(column, i)!r} {why_not('=')}",
            )
        return cells

    def labels(self, column: str, *, required: bool = True) -> Cells:
        """The column as names."""
        labels = self.column(column).map(as_text)
        if required:
            self.refuse(labels.empty, lambda i: f"{column} is empty; fill it in, or delete the row")
        return labels

    def names(self, column: str, *, required: bool = True) -> list[str]:
        return list(map(str, self.labels(column, required=required)))

    def numbers(
        self, column: str, *, required: bool = True, at_least: float = -math.inf, remedy: str = "fill it in"
    ) -> Vector:
        """Finite numbers, with NaN for an empty cell where none is required. 10% is 10, and 50 cents 0.5."""
        cells, unit = self.column(column), self._units.get(column, Unit())
        marks = self._marks.get(column) or set().union(*self._marks.values())
        mark = self.declared_mark or (next(iter(marks)) if len(marks) == 1 else None)
        self._check_unit(column, unit)
        read = [self._number(column, cell, mark) if isinstance(cell, str) else cell for cell in cells.values]
        if required:
            read = [
                f"is empty; {remedy}" if cell == "" else x for cell, x in zip(cells.values, read, strict=True)
            ]
        bad = np.array([isinstance(value, str) for value in read], dtype=bool)
        self.refuse(bad[cells.codes], lambda i: f"{column} {read[cells.codes[i]]}")
        values: Vector = np.array(read, dtype=float)[cells.codes]
        values = values / round(1 / unit.scale) if unit.scale < 1 else values * unit.scale
        self.refuse(
            values < at_least,
            lambda i: f"{column} is {self.shown(column, i)}; it must be {at_least:g} or more",
        )
        return values

    def unreadable(self, column: str) -> Mask:
        """The rows in which a column of numbers holds other text."""
        return self.cells[column].each(
            lambda cell: (
                isinstance(cell, str)
                and cell != ""
                and cell.lower() not in FLAGS
                and not self._readings[cell]
            ),
            bool,
        )

    def flags(self, column: str, *, required: bool = True, remedy: str = "fill it in") -> Vector:
        """As `numbers`, where yes and true are 1, and no and false 0."""
        cells = self.column(column).map(lambda cell: FLAGS.get(str(cell).lower(), cell))
        worded = cells.values != self.column(column).values
        table = replace(self, cells={**self.cells, column: cells}) if worded else self
        return table.numbers(column, required=required, remedy=remedy)

    def percent(self, column: str) -> Mask:
        """The rows in which the column holds a percentage, by its title or by the cell's own sign."""
        cells, titled = self.column(column), self._units.get(column, Unit()).percent
        return cells.each(lambda cell: cell != "" and (titled or str(cell).endswith("%")), bool)

    def shown(self, column: str, i: int) -> str:
        """A cell as the user wrote it."""
        return _short(as_text(self.cells[column][i])) if column in self.cells else ""

    def named(self, those: Mask) -> str:
        """As in "rows 4, 7 and 12 more"."""
        rows = self.rows[those].tolist()
        more = f" and {len(rows) - _MOST_ROWS:,} more" if len(rows) > _MOST_ROWS else ""
        return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:_MOST_ROWS]))}{more}"

    def _check_unit(self, column: str, unit: Unit) -> None:
        place = f"{self.source}, row {self.header_row}: column {self.titles.get(column)!r}"
        if unit.percent and self._kinds[column] == "money" and column in self:
            raise InputError(f"{place} is in percent, but {column} is money; give it as an amount")
        if unit.currency and not same_currency(unit.currency, self._currency):
            raise InputError(f"{place} is in {unit.currency}, others in {self._currency}; use one currency")

    def _number(self, column: str, text: str, mark: str | None) -> float | str:
        """The cell's value, or else what is wrong with it."""
        if not text:
            return math.nan
        reading, kind = self._readings[text], self._kinds[column]
        if reading is None:
            return f"{_short(text)!r} {why_not(text)}"
        if text.endswith("%") and kind != "money or percent":
            return f"{text!r} is a percentage; give it as an amount"
        if reading.currency and kind == "count":
            return f"{text!r} is money; give a column of the number sold in place of {self.titles[column]!r}"
        if reading.currency and not same_currency(reading.currency, self._currency):
            return f"is in {reading.currency}, others in {self._currency}; use one currency"
        if mark is None and self.usual_point and "," not in text and not any(self._marks.values()):
            mark = "."
        value = reading.value(mark)
        return ambiguity(text, reading) if value is None else value

    @cached_property
    def _kinds(self) -> dict[str, str | None]:
        return {column.name: column.unit for column in self.columns}

    @cached_property
    def _units(self) -> dict[str, Unit]:
        return {name: unit_of(title) for name, title in self.titles.items() if self._kinds.get(name)}

    @cached_property
    def _numeric(self) -> dict[str, list[str]]:
        """The distinct texts in each column of numbers."""
        names = [column.name for column in self.columns if column.numeric and column.name in self.cells]
        return {name: [cell for cell in self.cells[name].values if isinstance(cell, str)] for name in names}

    @cached_property
    def _readings(self) -> dict[str, Reading | None]:
        texts = dict.fromkeys(text for texts in self._numeric.values() for text in texts)
        return {text: read_number(text.removesuffix("%").rstrip()) for text in texts}

    @cached_property
    def _marks(self) -> dict[str, set[str | None]]:
        """By column, the decimal marks that its cells prove."""
        return {
            name: {reading.mark for text in texts if (reading := self._readings[text])} - {None}
            for name, texts in self._numeric.items()
        }

    @cached_property
    def _currency(self) -> str:
        written = (*self._readings.values(), *self._units.values())
        return next((one.currency for one in written if one and one.currency), "")


def is_few(faults: int, rows: int) -> bool:
    """Are these few enough to leave out, with a note? In a short table each one is worth mending."""
    return faults <= _FEW * rows


def is_total(name: str) -> bool:
    """Is this the label of a row of totals?"""
    return bool(_TOTAL.fullmatch(name))


def _short(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."
