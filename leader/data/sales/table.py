"""What sold, past sales and targets, from the tables that people have."""

import datetime
import json
from collections.abc import Collection, Sequence
from dataclasses import asdict, astuple, dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Mask, Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table, read_list, read_table

from ...game import Game
from ...words import some
from ..blocks import blocks
from ..observation import Observation
from ..observe import flaw, observe
from ..slips import history_slips
from .absent import named, past_gaps, refuse_absent, told_gaps
from .columns import action_column, likely_context, target_columns
from .grid import Grid, product_codes
from .posted import priced_by_hand
from .rounds import past_rounds, told_rounds
from .rows import OTHER, match_rows
from .source import read_sales
from .summing import Rounds, Summing
from .unsold import guessed, inferred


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

    def told(table: Table, summed: Summing) -> Rounds:
        table = table.without(*(name for name in given if name not in table))
        return told_rounds(table, summed, game, anchor, asked or [game.start])

    read = read_sales(Path(path), game, [name for name in game.shop.context if name not in given], told)
    answered = np.flatnonzero(~np.isnan(read.grid.amount).all(axis=1)).tolist()
    if not answered:
        read.table.fail(0, f"{action_column(game)} is empty; fill it in")
    grid, notes, warnings = told_gaps(read, game, missing)
    first, *later = (_sales(read, grid, i) for i in answered)
    return [replace(first, notes=(*read.notes, *notes), warnings=(*read.warnings, *warnings)), *later]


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
    read = read_sales(Path(path), game, game.shop.context, partial(past_rounds, game=game))
    grid, notes = past_gaps(read, game)
    grid, unpriced, said = _with_prices(read, grid, game)
    notes += said + _unused_context(read.table, game)
    assert grid.price is not None
    prices, rounds, periods = grid.price, [], []
    for i in np.flatnonzero(~np.isnan(grid.amount).all(axis=1)).tolist():
        answer, period = grid.answer(i), read.periods[i]
        if cause := flaw(game, answer, needs_payoff):
            costs = ", or fill in unit_cost in the table of goods" if game.kind == "pricing" else ""
            cause = cause.replace("report it", f"add a payoff column{costs}")
            row = min(int(np.argmax(read.places.rounds == i)), len(read.table) - 1)
            read.table.fail(row, f"in period {period.label}, {cause}")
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
    found, first, which = np.unique(goods, return_index=True, return_inverse=True)
    table.refuse(
        first[which] != np.arange(len(table)),
        lambda i: f"is a duplicate of row {table.rows[first[which[i]]]}; delete one",
    )
    refuse_absent(table, game, np.isin(np.arange(game.size), found), "add a row for each, with 0 for none")
    return table.numbers("target")[first], (*table.notes, *rows.notes)


def _with_prices(read: Rounds, grid: Grid, game: Game) -> tuple[Grid, Mask, list[str]]:
    """The grid with a price in every entry, those of them that are guesses, and notes."""
    assert grid.price is not None
    known, amount, notes = grid.price, grid.amount, []
    if game.kind == "pricing" and read.lines.price is not None and not game.shop.shelf_prices:
        by_hand = priced_by_hand(read.lines, read.places)
        if by_hand.any():
            known, amount = (np.where(by_hand, np.nan, values) for values in (known, amount))
            goods = named(game, by_hand[None])
            notes.append(f"Left out, as they have no posted price but a new one each time: {goods}.")
    unpriced, products = np.zeros(known.shape, dtype=bool), product_codes(game)
    gappy = np.bincount(products, np.isnan(known).any(axis=0)) > 0
    known = known.copy() if gappy.any() and known is grid.paid else known
    for at in blocks(products, len(known), gappy):
        price, sold = known[:, at], ~np.isnan(amount[:, at])
        if not game.is_large or (np.isnan(price) & sold).any():
            price = inferred(price, np.unique(products[at], return_inverse=True)[1])
        known[:, at], unpriced[:, at] = guessed(price, game.start[at]), np.isnan(price) & sold
    if unpriced.any():
        notes.append(
            f"In {unpriced.sum():,} entries no row of {read.table.source} tells the posted price. "
            f'If you have a table of it, put shelf_prices = "its name" in {game.source}.'
        )
    return replace(grid, amount=amount, price=known), unpriced, notes


def _unused_context(table: Table, game: Game) -> list[str]:
    conditions = [] if game.network else likely_context(table.ignored)
    if not conditions:
        return []
    listed = json.dumps([*game.shop.context, *conditions], ensure_ascii=False)
    return [
        f"What {some(list(map(repr, conditions)))} did to sales may be put down to price. "
        f"To allow for it, put context = {listed} in {game.source}."
    ]
