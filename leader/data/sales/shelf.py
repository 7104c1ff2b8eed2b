"""The seller's own table of shelf prices, which says better than any receipt what was posted."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from watchlearn.arrays import Matrix
from watchlearn.errors import InputError
from watchlearn.tables import read_table
from watchlearn.tables.cells import latest
from watchlearn.tables.names import fold

from ...game import Game
from .columns import shelf_columns
from .periods import Period, read_periods
from .rows import in_all_stores
from .tidy import without_totals


def shelf_prices(game: Game, rounds: Sequence[Period], told: bool) -> tuple[Matrix, list[str]]:
    """Rounds by goods, with NaN before a good's first row, and notes. A price holds until its next row.

    In rounds that are `told`, the run has changed the prices since, so only rows from those rounds count.
    """
    assert game.shop.shelf_prices is not None
    titles = {ours: theirs for ours, theirs in game.shop.columns.items() if theirs}
    table = read_table(Path(game.shop.shelf_prices), shelf_columns(), ["good", "price"], titles=titles)
    table = without_totals(table, (*game.goods, *game.shop.products, *game.shop.stores))
    periods = read_periods(table, None, by_day=True)
    rows, goods = in_all_stores(table, replace(game, shop=replace(game.shop, other_goods="ignore")))
    if periods.days is not None and all(one.date for one in rounds):
        spans = [(one.date.toordinal(), one.days or 1) for one in rounds if one.date]
        moments, since = [start + np.arange(days) for start, days in spans], periods.days
    else:
        order = {fold(label): i for i, label in enumerate(periods.labels)}
        moments, since = [np.array([order.get(fold(one.label), -1)]) for one in rounds], periods.which
        if not told and (not periods.columns or all(moment[0] < 0 for moment in moments)):
            raise InputError(
                f"{table.source}: has none of the periods of the sales; give both tables a column date, "
                "which here is the first day of each price"
            )
    starts, step = np.unique(since[rows], return_inverse=True)
    price = np.full((len(starts) + 1, game.size), np.nan)
    price[step + 1, goods] = table.numbers("price", required=False, at_least=0)[rows]
    price = np.take_along_axis(price, latest(~np.isnan(price)), axis=0)
    posted = np.array(
        [np.round(price[np.searchsorted(starts, days, "right")].mean(axis=0), 10) for days in moments]
    )
    if told:
        for prices, days in zip(posted, moments, strict=True):
            prices[~np.isin(np.arange(game.size), goods[np.isin(since[rows], days)])] = np.nan
    notes = [f"{table.source} gives the price in {(~np.isnan(posted)).sum():,} of {posted.size:,} entries."]
    if (others := ~np.isin(np.arange(len(table)), rows)).any():
        notes.append(f"In {table.source}, these name no good of the game: {table.named(others)}.")
    return posted, [*table.notes, *notes]
