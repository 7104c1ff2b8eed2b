"""A table of sales cut into rounds: all the whole ones for a history, and a single one for `tell`."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table
from watchlearn.tables.cells import combinations
from watchlearn.tables.header import mapping
from watchlearn.tables.products import variant_of

from ...game import Game
from .columns import PERIOD_PARTS
from .grid import Grid, Places, sum_up
from .lines import Lines, read_lines
from .periods import DAYS, Periods, empty_rounds, read_periods
from .rows import OTHER, Rows, match_rows

_WORKING_WEEK = 5 / 7  # a table that covers less of its round is more likely cut short than closed
_FEW_REPEATS = 0.05  # of the rows; receipt lines repeat their day and good far more often


@dataclass(frozen=True, eq=False)
class Rounds:
    table: Table  # the rows that were used
    lines: Lines
    places: Places
    labels: list[str]
    grid: Grid
    receipts: bool  # the rows are a till's lines, and no totals
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def past_rounds(table: Table, game: Game) -> Rounds:
    rows, periods = _arranged(table, game)
    source, round, labels = table.source, game.shop.round, periods.labels
    _require(table, "period", bool(periods.columns), "date, week, or year and week")
    whole = [i for i in range(len(labels)) if i not in periods.short]
    if not whole:
        raise InputError(
            f"{source}: covers no whole {round or 'day'}, only {periods.as_one().labels[0]}; "
            "export a longer span"
        )
    notes = [f"{source} has only a part of {labels[i]}, which is left out." for i in sorted(periods.short)]
    if empty := empty_rounds(periods, round):
        notes.append(f"{source} has no row at all in {empty:,} of its {round}s, which are left out.")
    if round and periods.days is None and periods.spacing is None:
        notes.append(
            f"The periods of {source} are no dates, so each is taken for a {round}, as {labels[0]!r} is."
        )
    if round is None and periods.spacing == "day" and game.network is None and ":" not in labels[0]:
        notes.append(
            f"Each day of {source} counts as a round. If your rounds are longer, this history is on another "
            f'scale: put round = "week" or "month" in {game.source}.'
        )
    read = _summed(rows, periods, whole, game, notes, _other_length(table, periods, game))
    _require(table, "toll" if game.network else "price", read.grid.price is not None, "what was posted")
    return read


def told_round(table: Table, game: Game) -> Rounds:
    """The whole table if it can be one round, and otherwise the last whole round in it."""
    rows, periods = _arranged(table, game)
    source, round, labels = table.source, game.shop.round, periods.labels
    whole = [i for i in range(len(labels)) if i not in periods.short]
    dated = periods.days is not None
    warnings = _other_length(table, periods, game)
    if round and (dated or periods.spacing == round) and whole and len(labels) > 1:
        said = [f"{source} reaches from {labels[0]} to {labels[-1]}. Only {labels[whole[-1]]} is recorded."]
        notes, doubts = ([], said) if len(whole) > 1 else (said, [])
        if not dated or periods.span > DAYS[round] or round == "month":
            return _summed(rows, periods, whole[-1:], game, notes, warnings + doubts)
    goods = rows.goods[rows.goods != OTHER]
    fits = periods.span <= DAYS[round or "week"] if dated else len(labels) == 1
    if not fits and (round or len(np.unique(goods)) < len(goods)):
        remedy = "" if round or not dated else f', or put its length in {game.source}, as round = "month"'
        raise InputError(
            f"{source}: reaches from {labels[0]} to {labels[-1]}, which is not one round; "
            f"give the sales of one round{remedy}. Earlier ones go in --history"
        )
    periods, notes = periods.as_one(), []
    if dated and periods.spacing == "day":
        said = [f"{source} covers {periods.labels[0]}, and is recorded as one {round or 'round'}."]
        if round and periods.span < _WORKING_WEEK * DAYS[round]:
            warnings.append(f"{said[0]} If it is cut short, it will pass for a quiet one.")
        else:
            notes = said
    return _summed(rows, periods, [0], game, notes, warnings)


def _arranged(table: Table, game: Game) -> tuple[Rows, Periods]:
    """Times of day go to their day, unless each has one row for every good, as hourly rounds would."""
    rows = match_rows(table, game)
    table, round = rows.table, game.shop.round
    stamps = table.column("period")
    regular = game.size > 1 and len(table) == len(stamps.values) * game.size and "receipt" not in table
    regular = regular and len(np.unique(stamps.codes * game.size + rows.goods)) == len(table)
    return rows, read_periods(table, round, by_day=game.network is None and not regular)


def _require(table: Table, column: str, present: bool, meaning: str) -> None:
    if not present:
        state = f"{column} is empty" if column in table.cells else f"has no column {column!r}"
        revenue = ", or revenue" if column == "price" else ""
        raise InputError(
            f"{table.source}, row {table.header_row}: {state}; a history needs one, for {meaning}{revenue}. "
            f"Add it, or {mapping(column, 'its title')}"
        )


def _other_length(table: Table, periods: Periods, game: Game) -> list[str]:
    round, spacing = game.shop.round, periods.spacing
    if None in (round, spacing) or round == spacing or (spacing == "day" and periods.days is not None):
        return []
    return [
        f"The rows of {table.source} go by {spacing}, and can't be summed to the {round}s of {game.source}, "
        "so they are on another scale. Export them by day, with dates, or change the game's round."
    ]


def _summed(
    rows: Rows, periods: Periods, chosen: list[int], game: Game, notes: list[str], warnings: list[str]
) -> Rounds:
    position = np.full(len(periods.labels), -1)
    position[chosen] = np.arange(len(chosen))
    keep = np.flatnonzero((rows.goods != OTHER) & (position[periods.which] >= 0))
    if not keep.size:
        raise InputError(
            f"{rows.table.source}: has no row of the game's goods in a whole round; check its dates"
        )
    table, labels = rows.table.select(keep), [periods.labels[i] for i in chosen]
    days = None if periods.days is None else periods.days[keep]
    places = Places(position[periods.which[keep]], rows.goods[keep], (len(chosen), game.size), days)
    certain = game.network is None and (periods.hours is not None or "receipt" in table)
    lines = read_lines(table, game, certain)
    receipts, doubts = (True, []) if certain else _repeats(table, places, lines.amount, labels, game)
    grid = sum_up(table, lines, places, game, receipts)
    if grid.listed.sum() < len(table):
        refunds = f" Refunds are taken off: {count:,}." if (count := (lines.amount < 0).sum()) else ""
        span = f"{len(labels):,} rounds, from {labels[0]} to {labels[-1]}" if labels[1:] else "one round"
        notes.insert(0, f"The {len(table):,} rows of {table.source} are summed to {span}.{refunds}")
    unused = [
        name for name in (*PERIOD_PARTS, "time") if table.has_text(name) and name not in periods.columns
    ]
    if "payoff" in table or "profit" not in table:
        unused.append("profit")
    else:
        notes.append(f"The payoff is the sum of {table.titles['profit']!r}; --payoff gives a round another.")
    said = table.without(*unused, *lines.unused).notes
    notes = [*said, *rows.notes, *periods.notes, *lines.notes, *notes]
    return Rounds(table, lines, places, labels, grid, receipts, tuple(notes), (*warnings, *doubts))


def _repeats(
    table: Table, places: Places, amount: Vector, labels: list[str], game: Game
) -> tuple[bool, list[str]]:
    """Whether rows that repeat a good in a period are a till's lines, and a warning if they seem a slip.

    They are summed only where the game gives leave, since they may as well be two stores or two years.
    """
    keys = [places.entries, variant_of(table).codes, *(() if places.days is None else [places.days])]
    sales = np.flatnonzero(~(amount < 0))
    first, which = combinations([key[sales] for key in keys])
    repeats = np.flatnonzero(first[which] != np.arange(len(sales)))
    if not repeats.size:
        return False, []
    row, earlier = int(sales[repeats[0]]), table.rows[sales[first[which[repeats[0]]]]]
    when = f" in period {label}" if (label := labels[places.rounds[row]]) else ""
    if game.network:
        table.fail(row, f"is a duplicate of row {earlier}{when}; add the two up, or delete one")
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
