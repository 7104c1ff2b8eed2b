"""A table of sales cut into rounds: all the whole ones for a history, and part ones too for `tell`."""

import json
from collections.abc import Sequence
from datetime import date

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table
from watchlearn.tables.header import mapping

from ...game import Game
from ...game.shop import WEEKDAYS
from .calendar import DAYS, Calendar
from .periods import Periods, read_periods
from .rows import OTHER, Rows, match_rows
from .summing import Rounds, Summing

_MEANINGS = {
    "period": "the date, the week, or the year and week",
    "price": "what was posted, or revenue",
    "toll": "what was posted",
}
BUSY = 10  # lines a round; a shop with fewer has none in some rounds by chance, and was not closed then


def past_rounds(table: Table, summed: Summing, game: Game) -> Rounds:
    rows, periods = _arranged(table, game)
    source, round = table.source, game.shop.round
    lines = periods.days is not None and (periods.hours is not None or "receipt" in table)
    if round and lines and game.shop.no_row == "unsold" and len(rows.table) < BUSY * len(periods.rounds):
        periods = periods.without_gaps(round)
    labels = periods.labels
    posted = ("toll", "toll_money") if game.network else ("price", "revenue")
    priced = any(name in table for name in posted) or bool(game.shop.shelf_prices)
    _require(table, ["period"] * (not periods.columns) + [posted[0]] * (not priced))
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
    if game.shop.closed is None and round in ("week", "month") and len(closed := periods.closed()) > 1:
        notes.append(
            f"{source} has hardly any sales on {' or '.join(WEEKDAYS[day] for day in closed)}. So that a "
            f"{round} without them counts as a whole one, put closed = "
            f"{json.dumps([WEEKDAYS[day] for day in closed])} in {game.source}."
        )
    return summed(rows, periods, whole, game).remarked(notes, _other_length(table, periods, game))


def told_rounds(
    table: Table, summed: Summing, game: Game, anchor: date | None = None, asked: Sequence[Vector] = ()
) -> Rounds:
    """Each round that dated rows name, in step with the one that begins on `anchor`. Other tables are one."""
    rows, periods = _arranged(table, game)
    source, round, labels = table.source, game.shop.round, periods.labels
    warnings = _other_length(table, periods, game)
    if round and periods.days is not None:
        start = anchor.toordinal() if anchor else _own_start(periods, round)
        periods = periods if start is None else periods.cut(Calendar(round, start), game.shop.closed)
        chosen = np.unique(periods.which[rows.goods != OTHER]).tolist()
        return summed(rows, periods, chosen, game, asked).remarked([], warnings)
    if round and periods.spacing == round and len(labels) > 1:
        warnings.append(
            f"{source} reaches from {labels[0]} to {labels[-1]} and has no dates, so only {labels[-1]} is "
            "recorded. With dates, every round would be."
        )
        return summed(rows, periods, [len(labels) - 1], game, asked).remarked([], warnings)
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
    return summed(rows, periods, [0], game, asked).remarked([said] * (periods.spacing == "day"), warnings)


def _own_start(periods: Periods, round: str) -> int | None:
    """A table of at most one round begins it, unless it lies within a calendar month."""
    assert periods.days is not None
    first = int(periods.days.min())
    if round == "day" or (round == "month" and len(periods.rounds) == 1):
        return None
    return first if np.ptp(periods.days) < len(Calendar(round, first).days_of(first)) else None


def _arranged(table: Table, game: Game) -> tuple[Rows, Periods]:
    """Times of day go to their day, unless each has one row for every good, as hourly rounds would."""
    rows = match_rows(table, game)
    table, round = rows.table, game.shop.round
    stamps = table.column("period")
    regular = game.size > 1 and len(table) == len(stamps.values) * game.size and "receipt" not in table
    regular = regular and len(np.unique(stamps.codes * game.size + rows.goods)) == len(table)
    by_day = game.network is None and not regular
    return rows, read_periods(table, round, by_day=by_day, closed=game.shop.closed)


def _require(table: Table, lacking: Sequence[str]) -> None:
    if lacking:
        causes = (
            (f"{name} is empty" if name in table.cells else f"has no column {name!r}")
            + f", for {_MEANINGS[name]}"
            for name in lacking
        )
        raise InputError(
            f"{table.source}, row {table.header_row}: {'; and '.join(causes)}. A history needs that: "
            f"add it, or {', and '.join(mapping(name, 'its title') for name in lacking)}"
        )


def _other_length(table: Table, periods: Periods, game: Game) -> list[str]:
    round, spacing = game.shop.round, periods.spacing
    if None in (round, spacing) or round == spacing or (spacing == "day" and periods.days is not None):
        return []
    return [
        f"The rows of {table.source} go by {spacing}, and can't be summed to the {round}s of {game.source}, "
        "so they are on another scale. Export them by day, with dates, or change the game's round."
    ]
