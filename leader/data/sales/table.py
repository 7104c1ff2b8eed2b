"""What sold, past sales and targets, from the tables that people have."""

import datetime
import json
from collections.abc import Collection, Sequence
from dataclasses import asdict, astuple, dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table, read_list, read_table
from watchlearn.tables.header import mapping

from ...game import Game
from ...words import some
from ..observation import Observation
from ..observe import flaw, observe
from ..slips import history_slips
from .columns import action_column, likely_context, needed_columns, round_columns, target_columns
from .grid import Grid, product_codes, store_codes
from .posted import priced_by_hand
from .rounds import BUSY, past_rounds, told_rounds
from .rows import OTHER, match_rows
from .summing import Rounds
from .unsold import guessed, inferred

# A good with no row was off sale, whatever `no_row` says, where it would otherwise have sold this many units:
# before its first row, after its last, or in a gap of this many rounds.
_TELLING_UNITS = 20
_TELLING_GAP = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Sales(Answer):
    """One round as a table gives it, in the order of the game's goods."""

    price: Vector | None = (
        None  # as posted; None where the table has no prices, and NaN where it doesn't tell
    )
    paid: Vector | None = None  # the mean for a unit; NaN where none sold, and None where it is `price`
    label: str = ""  # such as "the week of 2026-01-05"
    date: datetime.date | None = None  # the round's first day
    days: int | None = None  # the round's length in the calendar
    part: float = 1.0  # the share of the round that the rows cover
    first_day: datetime.date | None = None  # of its rows
    last_day: datetime.date | None = None
    notes: tuple[str, ...] = ()  # how the table was read
    warnings: tuple[str, ...] = ()  # what may be wrong with it


@dataclass(frozen=True, eq=False)
class Past:
    """Rounds from before a run, oldest first."""

    rounds: list[Observation]
    periods: list[str]  # what the table calls each
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_rounds(
    path: str | PathLike[str],
    game: Game,
    *,
    given: Collection[str] = (),
    missing: Collection[int] = (),
    anchor: datetime.date | None = None,
    asked: Sequence[Vector] = (),
) -> list[Sales]:
    """Every round of a table of sales or flows, oldest first. What concerns them all is said on the first.

    The table need not have the context in `given`, nor a row for the goods in `missing`. Rounds are cut in
    step with the one that begins on `anchor`. `asked` is the prices that may have been posted.
    """
    table = _read(Path(path), game, [name for name in game.shop.context if name not in given])
    read = told_rounds(
        table.without(*(name for name in given if name not in table)), game, anchor, asked or [game.start]
    )
    grid, warnings = read.grid, list(read.warnings)
    answered = np.flatnonzero(~np.isnan(grid.amount).all(axis=1)).tolist()
    if not answered:
        read.table.fail(0, f"{action_column(game)} is empty; fill it in")
    excused = np.isin(np.arange(game.size), list(missing))
    if game.network is None:
        if blank := _named(game, grid.listed & ~excused & np.isnan(grid.amount)):
            warnings.append(f"No quantity, so recorded as not on sale: {blank}.")
        if game.shop.no_row is None:
            _refuse_absent(read.table, game, grid.listed.all(axis=0) | excused, _no_row_remedy(game))
        warnings += _closed(read.table, game, ~_open(read, game).all(axis=0) & ~excused)
    unsold = ~grid.listed & ~excused & (game.shop.no_row == "unsold") & _open(read, game)
    when = f" in some {game.shop.round}s" * (len(answered) > 1)
    notes = [
        f"No row in {read.table.source}{when}, so recorded as {meaning}: {names}."
        for meaning, those in (("unsold", unsold), (_absence(game), ~grid.listed & ~unsold))
        if (names := _named(game, those))
    ]
    grid = replace(grid, amount=np.where(unsold, 0.0, grid.amount))
    first, *later = (_sales(read, grid, i) for i in answered)
    return [replace(first, notes=(*read.notes, *notes), warnings=tuple(warnings)), *later]


def _sales(read: Rounds, grid: Grid, i: int) -> Sales:
    first_day = last_day = None
    if read.places.days is not None:
        days = read.places.days[read.places.rounds == i]
        first_day, last_day = (datetime.date.fromordinal(int(day)) for day in (days.min(), days.max()))
    return Sales(
        *astuple(grid.answer(i)),
        price=None if grid.price is None else grid.price[i],
        paid=None if grid.price is None else _paid(grid, i, grid.price[i]),
        first_day=first_day,
        last_day=last_day,
        **asdict(read.periods[i]),
    )


def _paid(grid: Grid, i: int, price: Vector) -> Vector | None:
    """None where every unit was sold at `price`."""
    if (
        grid.paid is None
        or (np.isnan(grid.paid[i]) | np.isclose(grid.paid[i], price, rtol=1e-9, atol=0)).all()
    ):
        return None
    return np.asarray(grid.paid[i])


def read_past(path: str | PathLike[str], game: Game, needs_payoff: bool = True) -> Past:
    """A table of past sales or flows. A period in which nothing is known of any good is left out."""
    read = past_rounds(_read(Path(path), game, game.shop.context), game)
    grid, notes = _with_gaps(read, game)
    notes += _unused_context(read.table, game)
    assert grid.price is not None
    known = grid.price
    if game.kind == "pricing" and read.lines.price is not None and not game.shop.shelf_prices:
        by_hand = priced_by_hand(read.lines, read.places)
        grid, known = (
            replace(grid, amount=np.where(by_hand, np.nan, grid.amount)),
            np.where(by_hand, np.nan, known),
        )
        if by_hand.any():
            notes.append(
                "Left out, as they have no posted price but a new one each time: "
                f"{_named(game, by_hand[None])}."
            )
    known = inferred(known, product_codes(game)) if np.isnan(known).any() else known
    unpriced = np.isnan(known) & ~np.isnan(grid.amount)
    if unpriced.any():
        notes.append(
            f"In {unpriced.sum():,} entries no row of {read.table.source} tells the posted price. If you "
            "have a "
            f'table of it, put shelf_prices = "its name" in {game.source}.'
        )
    prices, rounds, periods = guessed(known, game.start), [], []
    for i in np.flatnonzero(~np.isnan(grid.amount).all(axis=1)).tolist():
        answer, period = grid.answer(i), read.periods[i]
        if cause := flaw(game, answer, needs_payoff):
            costs = ", or fill in unit_cost in the table of goods" if game.kind == "pricing" else ""
            cause = cause.replace("report it", f"add a payoff column{costs}")
            read.table.fail(int(np.argmax(read.places.rounds == i)), f"in period {period.label}, {cause}")
        paid = _paid(grid, i, prices[i])
        paid = None if paid is None else np.where(np.isnan(paid), prices[i], paid)
        seen = observe(game, prices[i] if paid is None else paid, answer)
        seen = replace(seen, price=prices[i], paid=paid, unpriced=unpriced[i] if unpriced[i].any() else None)
        rounds.append(replace(seen, date=period.date, days=period.days, part=period.part))
        periods.append(period.label)
    if not rounds:
        read.table.fail(0, f"{action_column(game)} is empty; fill it in")
    return Past(
        rounds, periods, (*read.notes, *notes), (*read.warnings, *history_slips(game, rounds, periods))
    )


def read_target(path: str | PathLike[str], game: Game) -> tuple[Vector, tuple[str, ...]]:
    """An action to induce, and notes: from a table, bare numbers in the game's order, or a TNTP flow file."""
    path = Path(path)
    if game.network and path.suffix.lower() == ".tntp":
        from watchlearn.roads.tntp import read_flows

        return read_flows(path, game.network), ()
    listed = read_list(path, game.size)
    if listed is not None:
        if len(listed) != game.size:
            raise InputError(
                f"{path}: has {len(listed)} numbers, but {game.source} has {game.size}; give one each"
            )
        return listed, ()
    needs = ["target"] if game.network else ["good", "target"]
    rows = match_rows(
        read_table(path, target_columns(game), needs, known=game.goods, titles=game.shop.columns), game
    )
    table, goods = rows.table.select(np.flatnonzero(rows.goods != OTHER)), rows.goods[rows.goods != OTHER]
    named, first, which = np.unique(goods, return_index=True, return_inverse=True)
    table.refuse(
        first[which] != np.arange(len(table)),
        lambda i: f"is a duplicate of row {table.rows[first[which[i]]]}; delete one",
    )
    _refuse_absent(table, game, np.isin(np.arange(game.size), named), "add a row for each, with 0 for none")
    return table.numbers("target")[first], (*table.notes, *rows.notes)


def _with_gaps(read: Rounds, game: Game) -> tuple[Grid, list[str]]:
    """The grid with 0 where a good with no row was unsold, and notes on what is left missing."""
    grid, source = read.grid, read.table.source
    unsold = np.zeros_like(grid.listed)
    if game.shop.no_row == "unsold":
        unsold = ~grid.listed & _open(read, game) & ~_off_sale(grid)
    grid = replace(grid, amount=np.where(unsold, 0.0, grid.amount))
    missing, notes = np.isnan(grid.amount), []
    if missing.any():
        unsaid = game.shop.no_row is None and game.network is None and not grid.listed.all()
        notes.append(
            f"In {source}, {missing.sum():,} of {missing.size:,} entries have no row or no "
            f"{action_column(game)}, and count as {_absence(game)}: {_named(game, missing)}."
            + (
                f' If a good with no row was unsold, put no_row = "unsold" in {game.source}.'
                if unsaid
                else ""
            )
        )
    if unsold.any():
        notes.append(f"In {source}, {unsold.sum():,} entries have no row, and count as unsold.")
    return grid, notes


def _unused_context(table: Table, game: Game) -> list[str]:
    conditions = [] if game.network else likely_context(table.ignored)
    if not conditions:
        return []
    listed = json.dumps([*game.shop.context, *conditions], ensure_ascii=False)
    return [
        f"What {some(list(map(repr, conditions)))} did to sales may be put down to price. "
        f"To allow for it, put context = {listed} in {game.source}."
    ]


def _read(path: Path, game: Game, context: Collection[str]) -> Table:
    titles = game.shop.columns
    needs = ["flow"] if game.network else needed_columns(titles)
    known = game.goods if game.network else (*dict.fromkeys(game.shop.products or game.goods),)
    table = read_table(
        path, round_columns(game), needs, known=known, titles=titles, wide=not game.network, lenient=True
    )
    for name in context:
        if name not in table.cells:
            raise InputError(
                f"{table.source}, row {table.header_row}: has no column {name!r}, which {game.source} "
                f"declares as context; add it, or {mapping(name, 'its title')}"
            )
    return table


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


def _off_sale(grid: Grid) -> Mask:
    """Gaps that chance can't explain, and goods with no row at all."""
    count = len(grid.listed)
    rounds = np.arange(count)[:, None]
    before = np.maximum.accumulate(np.where(grid.listed, rounds, -1), axis=0)
    after = np.minimum.accumulate(np.where(grid.listed, rounds, count)[::-1], axis=0)[::-1]
    gap, lifetime = after - before - 1, np.maximum(before[-1] - after[0] + 1, 1)
    rate: Matrix = np.nansum(grid.amount, axis=0) / lifetime
    long = (gap >= _TELLING_GAP) | (before < 0) | (after == count)
    return np.asarray((long & (gap * rate >= _TELLING_UNITS)) | (gap == count))


def _refuse_absent(table: Table, game: Game, listed: Mask, remedy: str) -> None:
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


def _named(game: Game, entries: Mask) -> str:
    return some([game.goods[i] for i in np.flatnonzero(entries.any(axis=0))])
