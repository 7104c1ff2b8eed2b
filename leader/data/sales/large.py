"""A table of sales of any number of rows, summed to its rounds piece by piece.

The columns are told from its first rows and the calendar from its distinct periods, by the same code as for a
small table. Only the sums are made here.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from watchlearn.arrays import Indices, Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table
from watchlearn.tables.cells import Cells
from watchlearn.tables.columnar import Columnar, as_array, coded, quoted
from watchlearn.tables.header import mapping
from watchlearn.tables.products import VARIANTS
from watchlearn.tables.table import FLAGS
from watchlearn.workers import workers

from ...game import Game
from ...words import some
from .columns import PERIOD_PARTS, STATUSES
from .grid import store_codes
from .lines import Lines
from .lookup import Lookup
from .periods import Periods
from .places import Places
from .rows import OTHER, Rows
from .summing import Rounds, as_posted
from .sums import Sums

_NAMES = ("good", "sku", "store")
_NUMBERS = ("quantity", "price", "revenue", "sold_out")
# Only the reader of small tables heeds these, and leaving one out would change what sold or what it paid.
_UNHEEDED = (
    *STATUSES,
    "void",
    "returned",
    "refunded",
    "returns",
    "payoff",
    "profit",
    "discount",
    "order_discount",
)
_TIME = r"[ T]\d{1,2}:\d\d.*"
_WITH_COMMA = r"-?(\d+|\d{1,3}(\.\d{3})+)(,\d+)?"
_UNREADABLE = "'-inf'::DOUBLE"  # stands for a cell that is no number
_MOST_PERIODS = 20_000


class LargeTable:
    def __init__(self, file: Columnar, sample: Table, game: Game) -> None:
        self._file, self._game, self._source = file, game, sample.source
        if sample.header_row != 1:
            raise InputError(
                f"{self._source}: has its titles in row {sample.header_row}; delete the rows above"
            )
        for name in (*_UNHEEDED, *(column.name for column in VARIANTS)):
            if name in sample.cells and name not in game.shop.context:
                raise InputError(
                    f"{self._source}: its column {sample.titles[name]!r} is not read in so large a table. "
                    f"Export totals by day or week that allow for it; or, to ignore it, {mapping(name, '')}"
                )
        if "store" in sample.cells and not game.shop.stores:
            raise InputError(
                f"{self._source}: has a column of stores, and {game.source} has none; name them there"
            )
        self._parts = [name for name in PERIOD_PARTS if sample.has_text(name)]
        self._names = [name for name in _NAMES if name in sample.cells]
        self._numbers = [
            name for name in dict.fromkeys([*_NUMBERS, *game.shop.context]) if name in sample.cells
        ]
        stamps = map(str, sample.column("period").values)
        self._timed = any(re.search(_TIME, stamp) and "00:00:00" not in stamp for stamp in stamps)
        self._lines = self._timed or "receipt" in sample.cells or "time" in sample.cells
        read = (*self._parts, *self._names, *self._numbers)
        self._titles = {name: self._title(sample.titles[name]) for name in read}
        self._comma = replace(sample, separator=",").form[1] == ","  # marks the decimals
        self._sample = sample.without(*(name for name in sample.cells if name not in read))

    def periods(self) -> Table:
        """A row for each distinct period, about one of the game's goods."""
        import pyarrow

        batches = self._file.batches([*map(self._period, self._parts), "count(*)"], len(self._parts))
        found = pyarrow.Table.from_batches(list(batches))
        if len(found) > _MOST_PERIODS:
            raise InputError(f"{self._source}: has over {_MOST_PERIODS:,} different periods; check its dates")
        *parts, counts = (column.cast(pyarrow.string()).to_pylist() for column in found.columns)
        self._total = sum(map(int, counts))
        self._periods = sorted(tuple(cell or "" for cell in cells) for cells in zip(*parts, strict=True)) or [
            ()
        ]
        size, shop = len(self._periods), self._game.shop
        cells = {name: Cells.of(cells[i] for cells in self._periods) for i, name in enumerate(self._parts)}
        cells |= {name: Cells.alike(1.0, size) for name in self._numbers}
        cells["good"] = Cells.alike(
            self._game.goods[0] if "store" not in self._names else shop.products[0], size
        )
        cells |= {"store": Cells.alike(shop.stores[0], size)} if "store" in self._names else {}
        if any("" in period for period in self._periods):
            raise InputError(f"{self._source}: the period of some rows is empty; fill it in, or delete them")
        return replace(self._sample, rows=np.arange(size) + self._sample.header_row + 1, cells=cells)

    def summed(
        self, rows: Rows, periods: Periods, chosen: list[int], game: Game, asked: Sequence[Vector] = ()
    ) -> Rounds:
        """As `summing.summed`, for the rows that `periods` gave."""
        position = np.full(len(periods.rounds), -1)
        position[chosen] = np.arange(len(chosen))
        own, of_period = rows.table.rows - self._sample.header_row - 1, np.full(len(self._periods), -1)
        of_period[own] = position[periods.which]
        sums = Sums(game, self._source, of_period, self._numbers, self._lines)
        others: dict[str, None] = {}
        lookup, done, step = Lookup(game, "store" in self._names), 0, f"reading {self._source}"
        workers().shown(step, 0, self._total)
        for columns, values in self._batches():
            goods = lookup.find(columns)
            others |= self._outside(columns, np.flatnonzero(goods == OTHER))
            self._require_numbers(columns, values, goods != OTHER)
            sums.add(self._which(columns), goods, values)
            workers().shown(step, done := done + int(values["rows"].sum()), self._total)
        grid, kept = sums.grid(), [periods.rounds[i] for i in chosen]
        notes = [*self._sample.notes, *periods.notes]
        if others:
            notes.append(
                f"Rows of {self._source} outside the game are ignored, such as {some(list(others))}."
            )
        if self._total > sums.listed:
            notes.append(f"The {self._total:,} rows of {self._source} are summed to {len(kept):,} rounds.")
        empty = np.zeros(0)
        lines = Lines(empty, None, None, empty > 0)
        places = _open_stores(game, grid.listed, periods, position)
        table = replace(
            self._sample.select([0, 0]), rows=self._sample.header_row + np.array([1, self._total])
        )
        read = Rounds(table, lines, places, kept, grid, False, tuple(notes), ())
        return as_posted(read, game, asked) if game.tax is not None or game.shop.shelf_prices else read

    def _batches(self) -> Iterator[tuple[dict[str, Any], dict[str, Vector]]]:
        """The periods and names as Arrow's columns, and the numbers. A till's lines come summed by day."""
        keys = [*map(self._period, self._parts), *(quoted(self._titles[name]) for name in self._names)]
        numbers = {"quantity": "1"} | {name: self._number(name) for name in self._numbers} | {"rows": "1"}
        sold, price = numbers["quantity"], numbers.get("price")
        if price is None and "revenue" in numbers:
            numbers["price"] = price = (
                f"CASE WHEN {sold} > 0 THEN round({numbers['revenue']} / {sold}, 10) END"
            )
        if self._lines:
            numbers |= {"revenue": numbers.get("revenue", f"{sold} * {price}")} if price else {}
            ways = {
                "quantity": "sum",
                "revenue": "sum",
                "rows": "sum",
                "sold_out": "max",
                "price": "quantile_disc",
            }
            numbers = {
                name: f"CASE WHEN min({cell}) = {_UNREADABLE} THEN {_UNREADABLE} "
                f"ELSE {ways.get(name, 'avg')}({cell}{', 0.5' * (name == 'price')}) END"
                for name, cell in numbers.items()
            }
        filled = [f"coalesce(({cell})::DOUBLE, 'nan'::DOUBLE)" for cell in numbers.values()]
        for batch in self._file.batches([*keys, *filled], len(keys) * self._lines):
            columns = dict(zip([*self._parts, *self._names], batch.columns, strict=False))
            yield columns, dict(zip(numbers, map(as_array, batch.columns[len(keys) :]), strict=True))

    def _title(self, title: str) -> str:
        """As the file has it, with any spaces."""
        return next((own for own in self._file.types if own.split() == title.split()), title)

    def _period(self, name: str) -> str:
        title, kind = quoted(self._titles[name]), self._file.types[self._titles[name]]
        if kind.startswith("TIMESTAMP"):
            return f"CAST({title} AS DATE)"
        return f"regexp_replace({title}, '{_TIME}', '')" if kind == "VARCHAR" and self._timed else title

    def _number(self, name: str) -> str:
        title, kind = quoted(self._titles[name]), self._file.types[self._titles[name]]
        if kind != "VARCHAR":  # a float of four bytes keeps the digits that were meant by way of its text
            return f"CAST({f'CAST({title} AS VARCHAR)' if kind == 'FLOAT' else title} AS DOUBLE)"
        text = title
        if self._comma:
            plain = f"replace(replace({title}, '.', ''), ',', '.')"
            text = f"CASE WHEN regexp_full_match(trim({title}), '{_WITH_COMMA}') THEN {plain} END"
        words = {"": "NULL", "na": "NULL", "null": "NULL"} | ({} if name in _NUMBERS[:3] else dict(FLAGS))
        cases = " ".join(f"WHEN '{word}' THEN {value}" for word, value in words.items())
        otherwise = f"CASE lower(trim(coalesce({title}, ''))) {cases} ELSE {_UNREADABLE} END"
        return f"coalesce(TRY_CAST({text} AS DOUBLE), {otherwise})"

    def _which(self, columns: dict[str, Any]) -> Indices:
        """Each row's place among the distinct periods."""
        keys: Any
        known: Any
        keys, known = (
            np.zeros(len(columns["good"]), dtype=np.int64),
            np.zeros(len(self._periods), dtype=np.int64),
        )
        for i, name in enumerate(self._parts):
            codes = {cell: code for code, cell in enumerate(sorted({period[i] for period in self._periods}))}
            keys = keys * len(codes) + coded(columns[name], codes.__getitem__)
            known = known * len(codes) + [codes[period[i]] for period in self._periods]
        return np.asarray(np.searchsorted(known, keys))

    def _shown(self, columns: dict[str, Any], row: int) -> str:
        store = f" at {str(columns['store'][row].as_py() or '')!r}" if "store" in columns else ""
        return repr(str(columns["good"][row].as_py() or "")) + store

    def _outside(self, columns: dict[str, Any], rows: Indices) -> dict[str, None]:
        if len(rows) and self._game.shop.other_goods == "refuse":
            raise InputError(
                f"{self._source}: has rows of {self._shown(columns, int(rows[0]))}, which is not in "
                f'{self._game.source}; add it there, or put other_goods = "ignore" there'
            )
        return dict.fromkeys(self._shown(columns, row) for row in rows[:1].tolist())

    def _require_numbers(self, columns: dict[str, Any], values: dict[str, Vector], ours: Any) -> None:
        for name in self._numbers:
            if (wrong := ours & (np.isinf(values[name]) | ((values[name] < 0) & (name == "price")))).any():
                row = int(wrong.argmax())
                cell = " ".join(
                    [self._shown(columns, row), *(str(columns[part][row]) for part in self._parts)]
                )
                raise InputError(
                    f"{self._source}: {self._titles[name]!r} in the row of {cell} "
                    f"is {'negative' if np.isfinite(values[name][row]) else 'no plain number'}; correct it, "
                    "and write numbers without a currency sign or a mark for thousands"
                )


def _open_stores(game: Game, listed: Any, periods: Periods, position: Indices) -> Places:
    """In place of the rows: one for each store that has any in a round, and one for each day."""
    stores = store_codes(game)
    firsts = np.unique(stores, return_index=True)[1]
    rounds, store = np.nonzero([np.bincount(stores, row) for row in listed])
    rows = np.flatnonzero(np.isin(position[periods.which], rounds))
    dated = position[periods.which[rows]]
    goods = firsts[np.r_[store, store[np.searchsorted(rounds, dated)]]]
    if periods.days is None:
        return Places(np.r_[rounds, dated], goods, listed.shape)
    day_of = np.zeros(len(listed), dtype=np.int64)
    day_of[dated] = periods.days[rows]
    return Places(np.r_[rounds, dated], goods, listed.shape, np.r_[day_of[rounds], periods.days[rows]])
