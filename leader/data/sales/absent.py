"""What it means that a good has no row in a round: that none sold, or that it was not on sale."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Matrix
from watchlearn.errors import InputError
from watchlearn.tables import Table

from ...game import Game
from ...words import some
from ..blocks import blocks
from .columns import action_column
from .grid import Grid, store_codes
from .rounds import BUSY
from .summing import Rounds

# A good with no row was off sale, whatever `no_row` says, where it would otherwise have sold this many units:
# before its first row, after its last, or in a gap of this many rounds.
_TELLING_UNITS = 20
_TELLING_GAP = 3


def told_gaps(read: Rounds, game: Game, missing: Collection[int]) -> tuple[Grid, list[str], list[str]]:
    """The grid with 0 where a good was unsold, notes and warnings. Those in `missing` need no row."""
    grid, warnings = read.grid, []
    excused = np.isin(np.arange(game.size), list(missing))
    if game.network is None:
        if blank := named(game, grid.listed & ~excused & np.isnan(grid.amount)):
            warnings.append(f"No quantity, so recorded as not on sale: {blank}.")
        if game.shop.no_row is None:
            refuse_absent(read.table, game, grid.listed.all(axis=0) | excused, _no_row_remedy(game))
        warnings += _closed(read.table, game, ~_open(read, game).all(axis=0) & ~excused)
    unsold = ~grid.listed & ~excused & (game.shop.no_row == "unsold") & _open(read, game)
    when = f" in some {game.shop.round}s" * (len(read.periods) > 1)
    notes = [
        f"No row in {read.table.source}{when}, so recorded as {meaning}: {names}."
        for meaning, those in (("unsold", unsold), (_absence(game), ~grid.listed & ~unsold))
        if (names := named(game, those))
    ]
    return replace(grid, amount=np.where(unsold, 0.0, grid.amount)), notes, warnings


def past_gaps(read: Rounds, game: Game) -> tuple[Grid, list[str]]:
    """The grid with 0 where a good with no row was unsold, and notes on what is left missing."""
    grid, source = read.grid, read.table.source
    unsold = np.zeros_like(grid.listed)
    if game.shop.no_row == "unsold":
        unsold = ~grid.listed & _open(read, game)
        for at in blocks(np.arange(game.size), len(unsold), unsold.max(axis=0)):
            unsold[:, at] &= ~_off_sale(grid.listed[:, at], grid.amount[:, at])
        grid.amount[unsold] = 0
    missing, notes = np.isnan(grid.amount), []
    if missing.any():
        unsaid = game.shop.no_row is None and game.network is None and not grid.listed.all()
        notes.append(
            f"In {source}, {missing.sum():,} of {missing.size:,} entries have no row or no "
            f"{action_column(game)}, and count as {_absence(game)}: {named(game, missing)}."
            + (
                f' If a good with no row was unsold, put no_row = "unsold" in {game.source}.'
                if unsaid
                else ""
            )
        )
    if unsold.any():
        notes.append(f"In {source}, {unsold.sum():,} entries have no row, and count as unsold.")
    return grid, notes


def _open(read: Rounds, game: Game) -> Mask:
    """Where the good's store has any row. A busy one that has none was closed, or left out of the export."""
    stores, places = store_codes(game), read.places
    lines = np.zeros((places.shape[0], stores.max() + 1))
    np.add.at(lines, (places.rounds, stores[places.goods]), 1)
    usual = lines.sum(axis=0) / np.maximum((lines > 0).sum(axis=0), 1)
    quiet = read.receipts & (np.where(usual > 0, usual, usual.max()) < BUSY)
    return np.asarray((lines > 0) | quiet)[:, stores]


def _closed(table: Table, game: Game, shut: Mask) -> list[str]:
    """A whole store's round is lost if the export only calls it by another name."""
    stores = list(dict.fromkeys(game.shop.stores[i] for i in np.flatnonzero(shut)))
    warning = f"{table.source} has no row of {some(stores)}, so that is recorded as closed. Was it renamed?"
    return [warning] if stores else []


def _off_sale(listed: Mask, amount: Matrix) -> Mask:
    """Gaps that chance can't explain, and goods with no row at all."""
    count = len(listed)
    rounds = np.arange(count)[:, None]
    before = np.maximum.accumulate(np.where(listed, rounds, -1), axis=0)
    after = np.minimum.accumulate(np.where(listed, rounds, count)[::-1], axis=0)[::-1]
    gap, lifetime = after - before - 1, np.maximum(before[-1] - after[0] + 1, 1)
    rate: Matrix = np.nansum(amount, axis=0) / lifetime
    long = (gap >= _TELLING_GAP) | (before < 0) | (after == count)
    return np.asarray((long & (gap * rate >= _TELLING_UNITS)) | (gap == count))


def refuse_absent(table: Table, game: Game, listed: Mask, remedy: str) -> None:
    absent = [repr(game.goods[i]) for i in np.flatnonzero(~listed)]
    if absent:
        first, last = table.rows.min(), table.rows.max()
        place = f"rows {first} to {last}" if last > first else f"row {first}"
        verb = "is" if len(absent) == 1 else "are"
        raise InputError(f"{table.source}, {place}: {some(absent)} {verb} missing; {remedy}")


def _no_row_remedy(game: Game) -> str:
    """A 0 for a good that was not on sale would teach that nobody wants it."""
    return (
        f'say once, in {game.source}, what a good with no row means: no_row = "unsold" if it was on sale '
        'and none sold, or no_row = "missing" if it was not on sale'
    )


def _absence(game: Game) -> str:
    return "not counted" if game.network else "not on sale"


def named(game: Game, entries: Mask) -> str:
    return some([game.goods[i] for i in np.flatnonzero(entries.any(axis=0))])
