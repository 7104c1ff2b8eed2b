"""A table of sales cut into rounds: all the whole ones for a history, and part ones too for `tell`."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table
from watchlearn.tables.cells import combinations
from watchlearn.tables.header import mapping
from watchlearn.tables.products import variant_of

from ...game import Game
from .calendar import DAYS, Calendar, iso
from .columns import PERIOD_PARTS
from .grid import Grid, Places, sum_up
from .lines import Lines, read_lines
from .periods import Period, Periods, read_periods
from .rows import OTHER, Rows, match_rows

_FEW_REPEATS = 0.05  # of the rows; receipt lines repeat their day and good far more often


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


def past_rounds(table: Table, game: Game) -> Rounds:
    rows, periods = _arranged(table, game)
    source, round, labels = table.source, game.shop.round, periods.labels
    _require(table, "period", bool(periods.columns), "date, week, or year and week")
    whole = [i for i, period in enumerate(periods.rounds) if period.part == 1]
    if not whole:
        raise InputError(
            f"{source}: covers no whole {round or 'day'}, only {periods.as_one().labels[0]}; "
            "export a longer span"
        )
    short = [period.label for period in periods.rounds if period.part < 1]
    notes = [f"{source} has only a part of {label}, which is left out." for label in short]
    if round and periods.spacing in ("day", round) and (empty := periods.missing()):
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


def told_rounds(table: Table, game: Game, anchor: date | None = None) -> Rounds:
    """Each round that dated rows name, in step with the one that begins on `anchor`. Other tables are one."""
    rows, periods = _arranged(table, game)
    source, round, labels = table.source, game.shop.round, periods.labels
    warnings = _other_length(table, periods, game)
    if round and periods.days is not None:
        start = anchor.toordinal() if anchor else _own_start(periods, round)
        periods = periods if start is None else periods.cut(Calendar(round, start), game.shop.closed)
        chosen = np.unique(periods.which[rows.goods != OTHER]).tolist()
        warnings += [_cut_short(source, periods, i, game) for i in chosen if periods.rounds[i].part < 1]
        return _summed(rows, periods, chosen, game, [], warnings)
    if round and periods.spacing == round and len(labels) > 1:
        warnings.append(
            f"{source} reaches from {labels[0]} to {labels[-1]} and has no dates, so only {labels[-1]} is "
            "recorded. With dates, every round would be."
        )
        return _summed(rows, periods, [len(labels) - 1], game, [], warnings)
    goods = rows.goods[rows.goods != OTHER]
    dated = periods.days is not None
    fits = periods.span <= DAYS["week"] if dated else len(labels) == 1
    if not fits and (round or len(np.unique(goods)) < len(goods)):
        remedy = f', or put its length in {game.source}, as round = "month"' if dated else ""
        raise InputError(
            f"{source}: reaches from {labels[0]} to {labels[-1]}, which is not one round; "
            f"give the sales of one round{remedy}. Earlier ones go in --history"
        )
    periods = periods.as_one()
    said = f"{source} covers {periods.labels[0]}, and is recorded as one round."
    return _summed(rows, periods, [0], game, [said] * (dated and periods.spacing == "day"), warnings)


def _own_start(periods: Periods, round: str) -> int | None:
    """A table of at most one round begins it, unless it lies within a calendar month."""
    assert periods.days is not None
    first = int(periods.days.min())
    if round == "day" or (round == "month" and len(periods.rounds) == 1):
        return None
    return first if np.ptp(periods.days) < len(Calendar(round, first).days_of(first)) else None


def _cut_short(source: str, periods: Periods, i: int, game: Game) -> str:
    period = periods.rounds[i]
    assert periods.days is not None
    covered = periods.days[periods.which == i]
    remedy = f' If the shop is closed on the other days, say so in {game.source}, as closed = ["Sat", "Sun"].'
    return (
        f"{source} has only a part of {period.label}, from {iso(covered.min())} to {iso(covered.max())}, "
        f"so it counts as {period.part:.0%} of a {game.shop.round}."
        + remedy
        * (game.shop.closed is None and game.shop.round != "day")
    )


def _arranged(table: Table, game: Game) -> tuple[Rows, Periods]:
    """Times of day go to their day, unless each has one row for every good, as hourly rounds would."""
    rows = match_rows(table, game)
    table, round = rows.table, game.shop.round
    stamps = table.column("period")
    regular = game.size > 1 and len(table) == len(stamps.values) * game.size and "receipt" not in table
    regular = regular and len(np.unique(stamps.codes * game.size + rows.goods)) == len(table)
    by_day = game.network is None and not regular
    return rows, read_periods(table, round, by_day=by_day, closed=game.shop.closed)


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
    kept = [periods.rounds[i] for i in chosen]
    return Rounds(table, lines, places, kept, grid, receipts, tuple(notes), (*warnings, *doubts))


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
