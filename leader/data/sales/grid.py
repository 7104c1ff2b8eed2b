"""A table's rows, summed to one entry for each round and good."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Indices, Mask, Matrix, Vector
from watchlearn.errors import TooLarge
from watchlearn.tables import Table
from watchlearn.tables.cells import Cells
from watchlearn.tables.table import is_few

from ...game import Game
from .lines import Lines
from .places import Places
from .posted import posted_prices

MAX_ENTRIES = 20_000_000  # rounds times goods


@dataclass(frozen=True, eq=False)
class Grid:
    """Rounds by goods."""

    listed: Mask  # has a row
    amount: Matrix  # NaN where it has none, or a row with an empty cell
    price: Matrix | None  # as posted; NaN where no row tells
    paid: Matrix | None  # the mean for a unit; NaN where none was sold
    sold_out: Mask
    latency: Matrix | None
    payoff: Vector  # by round; NaN where none is given
    context: dict[str, Matrix]  # with a single column where a condition is the same for all goods

    def answer(self, round: int) -> Answer:
        missing, payoff = np.isnan(self.amount[round]), float(self.payoff[round])
        return Answer(
            np.where(missing, 0.0, self.amount[round]),
            None if np.isnan(payoff) else payoff,
            None if self.latency is None else self.latency[round],
            {name: values[round] for name, values in self.context.items()},
            np.flatnonzero(missing).tolist(),
            np.flatnonzero(self.sold_out[round] & ~missing).tolist(),
        )


def sum_up(
    table: Table, lines: Lines, places: Places, game: Game, receipts: bool, asked: Sequence[Vector]
) -> Grid:
    """Among `receipts`, refunds that outweigh a round's sales leave 0."""
    if places.shape[0] * places.shape[1] > MAX_ENTRIES:
        raise TooLarge(
            f"{table.source}: {places.shape[0]:,} periods of {places.shape[1]:,} goods are over the limit of "
            f"{MAX_ENTRIES:,} entries; give fewer, or make the game's round longer"
        )
    listed = places.total(np.ones(len(table))) > 0
    amount = np.where(listed, places.total(lines.amount), np.nan)
    price = paid = None
    if lines.price is not None and lines.paid is not None:
        price = posted_prices(lines, places, receipts, asked)
        paid = places.mean(np.where(lines.amount > 0, lines.paid, np.nan), np.fmax(lines.amount, 0))
    counted = ~np.isnan(lines.amount)
    return Grid(
        listed,
        np.maximum(amount, 0) if receipts else amount,
        price,
        paid,
        places.total(_sold_out(table)) > 0 if "sold_out" in table else np.zeros_like(listed),
        _latency(table, places, counted) if game.network and "time" in table else None,
        _payoff(table, places),
        {
            name: _context(table, name, places, counted, game)
            for name in game.shop.context
            if name in table.cells
        },
    )


def _sold_out(table: Table) -> Mask:
    flags = np.nan_to_num(table.flags("sold_out", required=False))
    table.refuse(
        (flags != 0) & (flags != 1),
        lambda i: f"sold_out is {table.shown('sold_out', i)}; write 1 or yes where the good ran out",
    )
    return np.asarray(flags == 1)


def _latency(table: Table, places: Places, counted: Mask) -> Matrix:
    times = table.numbers("time", required=False, at_least=0)
    table.refuse(np.isnan(times) & counted, lambda i: "time is empty; fill it in for each link with a flow")
    return places.mean(times)


def _payoff(table: Table, places: Places) -> Vector:
    """A payoff is the whole round's, and a profit that of its row."""
    payoff = np.full(places.shape[0], np.nan)
    if "payoff" in table:
        values = table.numbers("payoff", required=False)
        given = np.flatnonzero(~np.isnan(values))
        rounds, first = np.unique(places.rounds[given], return_index=True)
        payoff[rounds] = values[given[first]]
        stated = table.rows[given[first]]
        table.refuse(
            ~np.isnan(values) & (values != payoff[places.rounds]),
            lambda i: (
                f"payoff differs from that in row {stated[np.searchsorted(rounds, places.rounds[i])]}; "
                "give the whole round's payoff, once or in every row"
            ),
        )
    elif "profit" in table:
        values = np.nan_to_num(table.numbers("profit", required=False))
        if len(table) > places.shape[0] and values.any() and _alike(values, places.rounds):
            table.fail(
                0, "profit is the same in every row; if it is the whole round's, call the column payoff"
            )
        payoff = places.total(values).sum(axis=1)
    return payoff


def condition(table: Table, name: str) -> Vector:
    """A column of context, with NaN for an empty cell. In one that holds only ticks, empty is 0."""
    values = table.flags(name, required=False)
    return np.nan_to_num(values) if name in table and (values[~np.isnan(values)] == 1).all() else values


def _context(table: Table, name: str, places: Places, counted: Mask, game: Game) -> Matrix:
    """The mean over a round's days, and for each store or good where the table tells them apart."""
    values = condition(table, name)
    if not is_few(int((empty := np.isnan(values) & counted).sum()), len(table)):
        table.refuse(empty, lambda i: f"{name} is empty; fill it in, with 0 for none")
    given = np.flatnonzero(~np.isnan(values))
    values, rounds, goods = values[given], places.rounds[given], places.goods[given]
    moments = rounds if places.days is None else places.days[given] * places.shape[0] + rounds
    for groups in (np.zeros(game.size, dtype=np.int64), store_codes(game), np.arange(game.size)):
        count = int(groups.max()) + 1
        if _alike(values, keys := moments * count + groups[goods]):
            once = np.unique(keys, return_index=True)[1]
            break
    else:
        once = np.arange(len(values))
    means = Places(rounds[once], groups[goods[once]], (places.shape[0], count)).mean(values[once])
    # A good with no row has the usual value, such as no promotion.
    means = np.where(np.isnan(means), np.quantile(values, 0.5, method="lower") if given.size else 0, means)
    return means if count == 1 else means[:, groups]


def store_codes(game: Game) -> Indices:
    """A number for each price's store, from 0."""
    return Cells.of(game.shop.stores or [""] * game.size).codes


def product_codes(game: Game) -> Indices:
    """A number for each good that is the same in all its stores, from 0."""
    return Cells.of(game.shop.products or game.goods).codes


def _alike(values: Vector, groups: Indices) -> bool:
    """Is the value the same throughout each group?"""
    _, first, which = np.unique(groups, return_index=True, return_inverse=True)
    return np.array_equal(values, values[first][which])
