"""A table's rows, read and summed to the rounds that were chosen from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table
from watchlearn.tables.cells import combinations
from watchlearn.tables.header import mapping
from watchlearn.tables.products import variant_of

from ...game import Game
from .columns import PERIOD_PARTS
from .grid import Grid, sum_up
from .lines import Lines, quantities, read_lines
from .money import order_shares
from .periods import Period, Periods
from .places import Places
from .rows import OTHER, Rows
from .shelf import shelf_prices
from .status import unheeded
from .tax import charged_rates, on_the_shelf
from .tidy import sums_of_others

_FEW_REPEATS = 0.05  # of the rows; receipt lines repeat their day and good far more often
_WORTH_SAYING = 0.005  # of the takings


@dataclass(frozen=True, eq=False)
class Rounds:
    table: Table  # the rows that were used
    lines: Lines
    places: Places
    periods: list[Period]
    grid: Grid
    receipts: bool  # the rows are a till's lines, and no totals
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def remarked(self, notes: Sequence[str], warnings: Sequence[str]) -> "Rounds":
        return replace(self, notes=(*self.notes, *notes), warnings=(*self.warnings, *warnings))


class Summing(Protocol):
    def __call__(
        self, rows: Rows, periods: Periods, chosen: list[int], game: Game, asked: Sequence[Vector] = ()
    ) -> Rounds: ...


def summed(
    rows: Rows, periods: Periods, chosen: list[int], game: Game, asked: Sequence[Vector] = ()
) -> Rounds:
    """`asked` is the prices that a run may have posted, and is empty for a history."""
    position = np.full(len(periods.rounds), -1)
    position[chosen] = np.arange(len(chosen))
    places = Places(position[periods.which], rows.goods, (len(chosen), game.size), periods.days)
    keep = np.flatnonzero((rows.goods != OTHER) & (places.rounds >= 0))
    if not keep.size:
        raise InputError(
            f"{rows.table.source}: has no row of the game's goods in a whole round; check its dates"
        )
    table, places, kept = rows.table.select(keep), places.take(keep), [periods.rounds[i] for i in chosen]
    receipts = game.network is None and (periods.hours is not None or "receipt" in table)
    notes: list[str] = []
    warnings: list[str] = []
    if not receipts and (totals := _totals(table, places, game)).any():
        notes.append(
            f"Rows of {table.source} that are the sum of others are left out, as row {table.rows[totals][0]}."
        )
        own = np.flatnonzero(~totals)
        table, places, keep = table.select(own), places.take(own), keep[own]
    if not receipts:
        receipts, warnings = _repeats(table, places, kept, game)
    # A declared context may have the title of one of our columns, such as discount.
    lines = read_lines(table.without(*game.shop.context), game, places.goods, receipts)
    if lines.paid is not None and "order_discount" in table:
        lines = replace(lines, paid=lines.paid * order_shares(rows.table)[keep])
    grid = sum_up(table, lines, places, game, receipts, asked)
    read = Rounds(
        table, lines, places, kept, grid, receipts, (), (*rows.warnings, *warnings, *lines.warnings)
    )
    read = read.remarked([*_columns(read, periods), *rows.notes, *periods.notes, *lines.notes, *notes], [])
    if grid.listed.sum() < len(table):
        refunds = f" Refunds are taken off: {count:,}." if (count := (lines.amount < 0).sum()) else ""
        span = f"{len(kept):,} rounds, from {kept[0].label} to {kept[-1].label}" if kept[1:] else "one round"
        read = read.remarked(
            [f"The {len(table):,} rows of {table.source} are summed to {span}.{refunds}"], []
        )
    return as_posted(read, game, asked) if game.kind == "pricing" else read


def as_posted(read: Rounds, game: Game, asked: Sequence[Vector]) -> Rounds:
    """With the tax that the shelf price includes, and the seller's own table of prices."""
    table = read.table.without(*game.shop.context)
    charged = charged_rates(table, read.lines, read.places)
    grid, notes, warnings = on_the_shelf(table, read.grid, charged, game, asked, read.receipts)
    if game.shop.shelf_prices:
        shelf, said = shelf_prices(game, read.periods, told=bool(asked))
        price = shelf if grid.price is None else np.where(np.isnan(shelf), grid.price, shelf)
        grid, notes = replace(grid, price=price), notes + said
    if grid.price is not None and grid.paid is not None:
        sold = np.where(np.isfinite(grid.price * grid.paid), grid.amount, np.nan)
        posted, paid = np.nansum(grid.price * sold), np.nansum(grid.paid * sold)
        if abs(paid - posted) > _WORTH_SAYING * posted > 0:
            notes.append(
                f"Buyers paid {abs(paid / posted - 1):.1%} {'less' if paid < posted else 'more'} than the "
                "posted prices. Demand is learned from what was posted, and profit counts what was paid."
            )
    unread = {"discount"} & set(read.lines.unused) - set(game.shop.context)
    return replace(read, grid=grid).remarked(notes, warnings + unheeded(read.table.without(*unread)))


def _columns(read: Rounds, periods: Periods) -> list[str]:
    table, notes = read.table, []
    unused = [
        name for name in (*PERIOD_PARTS, "time") if table.has_text(name) and name not in periods.columns
    ]
    if "payoff" in table or "profit" not in table:
        unused.append("profit")
    else:
        notes.append(f"The payoff is the sum of {table.titles['profit']!r}; --payoff gives a round another.")
    return [*table.without(*unused, *read.lines.unused).notes, *notes]


def _alike(table: Table, places: Places) -> list[Indices]:
    return [places.entries, variant_of(table).codes, places.moments]


def _totals(table: Table, places: Places, game: Game) -> Mask:
    if game.network or places.total(np.ones(len(table))).max() < 3:
        return np.zeros(len(table), dtype=bool)
    return sums_of_others(combinations(_alike(table, places))[1], quantities(table, game))


def _repeats(table: Table, places: Places, periods: Sequence[Period], game: Game) -> tuple[bool, list[str]]:
    """Whether rows that repeat a good in a period are a till's lines, and a warning if they seem a slip.

    They are summed only where the game gives leave, since they may as well be two stores or two years.
    """
    refunds = quantities(table, game) < 0
    if "revenue" in table and "price" not in table:
        refunds |= table.numbers("revenue", required=False) < 0
    sales = np.flatnonzero(~refunds)
    first, which = combinations([key[sales] for key in _alike(table, places)])
    repeats = np.flatnonzero(first[which] != np.arange(len(sales)))
    if not repeats.size:
        return False, []
    row, earlier = int(sales[repeats[0]]), table.rows[sales[first[which[repeats[0]]]]]
    when = f" in period {label}" if (label := periods[places.rounds[row]].label) else ""
    if game.network:
        table.fail(row, f"is a duplicate of row {earlier}{when}; add the two up, or delete one")
    if table.has_text("region") and len(combinations([which, table.column("region").codes[sales]])[0]) == len(
        sales
    ):
        title = table.titles["region"]
        return False, [
            f"The rows of each {title!r} in {table.source} are added up. Is each a store with its own "
            f"prices? Then {mapping('store', title)}."
        ]
    if not (game.shop.round and when) and "" not in (game.shop.columns.get(c) for c in ("store", "quantity")):
        table.fail(
            row,
            f"is a duplicate of row {earlier}{when}; delete one. If the rows are a till's lines, date them "
            f'and put round = "day", "week" or "month" in {game.source}. If they are of different stores, '
            "variants or years, name that column below [columns]",
        )
    if repeats.size >= _FEW_REPEATS * len(sales):
        return True, []
    return False, [
        f"Row {table.rows[row]} of {table.source} repeats row {earlier}{when}, and both are counted."
    ]
