"""The running sums of a large table, by round and good."""

from collections.abc import Mapping, Sequence

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.resources import free_memory, gigabytes

from ...game import Game
from .grid import Grid
from .rows import OTHER

_ENTRY, _COLUMN = 40, 12  # bytes at the peak, for each good in each round, and for each further column there
_DAYS = 32  # in a round, at most: each has a bit


class Sums:
    """`of_period` is the round of each distinct period of the table, or −1 for one that is left out."""

    def __init__(
        self, game: Game, source: str, of_period: Indices, columns: Sequence[str], lines: bool
    ) -> None:
        self._game, self._source, self._round, self._lines = game, source, of_period, lines
        self._shape = int(of_period.max()) + 1, game.size
        order = np.argsort(of_period, kind="stable")
        place = np.empty(len(order), dtype=np.int64)
        place[order] = np.arange(len(order)) - np.searchsorted(of_period[order], of_period[order])
        self._bit = (1 << place % _DAYS).astype(np.uint32)
        several, priced = bool(place[of_period >= 0].any()), "price" in columns or "revenue" in columns
        self._pays = priced and (several or lines or {"price", "revenue"} <= set(columns))
        names = {"quantity", *columns} - {"revenue"} | ({"price"} if priced else set())
        self._require_memory(len(names) - 2 + 2 * self._pays)
        size = self._shape[0] * game.size
        self._sums = {name: np.zeros(size) for name in (*names, *["paid", "sold"] * self._pays)}
        self._given = {name: np.zeros(size, np.uint8) for name in names}
        self._rows, self._periods = np.zeros(size, np.uint8), np.zeros(size, np.uint32)
        self.listed = 0

    def add(self, periods: Indices, goods: Indices, values: Mapping[str, Vector]) -> None:
        keep = np.flatnonzero((goods != OTHER) & (self._round[periods] >= 0))
        at = self._round[periods[keep]] * self._game.size + goods[keep]
        np.add.at(self._rows, at, np.uint8(1))
        np.add.at(self._periods, at, self._bit[periods[keep]])
        for name, given in self._given.items():
            known = ~np.isnan(own := values[name][keep])
            np.add.at(self._sums[name], at, np.where(known, own, 0))
            np.add.at(given, at, known.view(np.uint8))
        if self._pays:
            sold = values["quantity"][keep]
            paid = values["revenue"][keep] if "revenue" in values else sold * values["price"][keep]
            sale = (sold > 0) & ~np.isnan(paid)
            for name, own in (("paid", paid), ("sold", sold)):
                np.add.at(self._sums[name], at, np.where(sale, own, 0))

    def grid(self) -> Grid:
        """A round's price is the mean of its days', however much sold on each. The sums are used up."""
        self._require_no_repeats()
        listed = self._rows.reshape(self._shape) > 0
        self.listed = int(listed.sum())
        if not self.listed:
            raise InputError(
                f"{self._source}: has no row of the game's goods in a whole round; check its names"
            )
        amount = self._sums.pop("quantity").reshape(self._shape)
        amount[self._given["quantity"].reshape(self._shape) == 0] = np.nan
        if self._lines:
            np.maximum(amount, 0, out=amount)
        price = paid = self._mean("price") if "price" in self._sums else None
        if self._pays:
            with np.errstate(invalid="ignore"):
                paid = self._sums.pop("paid").reshape(self._shape)
                np.round(np.divide(paid, self._sums.pop("sold").reshape(self._shape), out=paid), 10, out=paid)
        sold_out: Mask = self._mean("sold_out") > 0 if "sold_out" in self._sums else np.zeros_like(listed)
        context = {name: _filled(self._mean(name)) for name in self._game.shop.context if name in self._sums}
        return Grid(listed, amount, price, paid, sold_out, None, np.full(len(listed), np.nan), context)

    def _mean(self, name: str) -> Matrix:
        means, given = self._sums.pop(name).reshape(self._shape), self._given[name].reshape(self._shape)
        for row, count in zip(means, given, strict=True):
            row[count == 0] = np.nan
            row[count > 1] = np.round(row[count > 1] / count[count > 1], 10)
        return means

    def _require_no_repeats(self) -> None:
        """Each row adds its period's bit, so a period that comes twice leaves fewer bits than rows."""
        shape = self._shape
        for rows, bits in zip(self._rows.reshape(shape), self._periods.reshape(shape), strict=True):
            several = np.flatnonzero(rows > 1)
            periods = np.unpackbits(bits[several].view(np.uint8)).reshape(-1, _DAYS).sum(axis=1)
            if (twice := several[periods < rows[several]]).size:
                raise InputError(
                    f"{self._source}: has two rows of {self._game.goods[twice[0]]} for one period. If a file "
                    "is there twice, delete one. If the rows are a till's lines, keep their receipts or times"
                )

    def _require_memory(self, further: int) -> None:
        rounds, prices = self._shape
        each, free = prices * (_ENTRY + _COLUMN * further), free_memory()
        if rounds * each > free:
            raise InputError(
                f"{self._source}: its {rounds:,} rounds of {prices:,} prices need about "
                f"{gigabytes(rounds * each)} of memory, and {gigabytes(free)} is free. That holds "
                f"{int(free / each):,} rounds of them, or {int(prices * free / (rounds * each)):,} prices in "
                "all rounds; give a shorter history, or make several games of the categories"
            )


def _filled(values: Matrix) -> Matrix:
    """A good with no row has the usual value. One column stands for all, where all goods have the same."""
    lowest, highest = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    ticks = np.nanmin(lowest, initial=1) == np.nanmax(highest, initial=1) == 1  # there, an empty cell is 0
    if not ticks and np.array_equal(lowest, highest, equal_nan=True):
        values = lowest[:, None]
    some = values.ravel()[:: max(values.size // 10**6, 1)]
    known = some[~np.isnan(some)]
    usual = np.quantile(known, 0.5, method="lower") if known.size and not ticks else 0.0
    return np.nan_to_num(values, copy=False, nan=usual)
