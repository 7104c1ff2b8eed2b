"""A first game, guessed from an export of sales."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.tables import Column, Table, read_table
from watchlearn.tables.cells import combinations
from watchlearn.tables.names import fold
from watchlearn.tables.products import CATEGORY, good_names, variant_of

from ...game import Game
from ...game.files.load import load_game
from ...words import number, some
from .calendar import DAYS
from .columns import CONDITIONS, PROMOTIONS, needed_columns, shop_columns
from .grid import condition
from .periods import read_periods
from .rounds import Rounds, past_rounds, told_rounds
from .rows import without_totals

RECENT = 8  # rounds: enough that a promotion doesn't pass for the usual price
COLUMNS = (
    *shop_columns("pricing"),
    CATEGORY,
    Column("unit_cost", ("cost per item", "cost per unit", "cost price"), unit="money", typos=False),
    *(Column(name, unit="money or percent", typos=False) for name in CONDITIONS),
)

_FEWEST_WEEKS = 8  # of daily sales, for rounds of a week
_RARE = 0.25  # a good that sold in a smaller share of its rounds can't show what its price does
_CHANGED = 0.02  # of a price; discounts on single receipts move a round's mean by less
_NO_GOOD = re.compile(
    r"custom amount|(e-?)?gift (card|voucher)s?|shipping|postage|delivery fee|tips?|discount"
)


@dataclass(frozen=True, eq=False)
class Draft:
    """The goods to price, each with its store where there are several, and how to read their sales."""

    goods: list[str]
    stores: list[str]
    categories: list[str]
    price: Vector
    cost: Vector  # NaN where the export doesn't say
    context: list[str]
    round: str | None
    no_row: str
    rounds: int
    form: str  # of a CSV file that the user's spreadsheet opens
    notes: tuple[str, ...]


def draft_game(path: Path, titles: Mapping[str, str], round: str | None) -> Draft:
    """`titles` is the user's own for our columns, and `round` the length of one, if she has said."""
    table = without_totals(read_table(path, COLUMNS, needed_columns(titles), titles=titles, wide=True))
    context = [name for name in CONDITIONS if name in table and _is_condition(table, name)]
    table = table.without(*(name for name in CONDITIONS if name not in context))
    periods = read_periods(table, None, by_day=True)
    if round is None:
        long = (
            periods.spacing == "day"
            and periods.days is not None
            and periods.span >= _FEWEST_WEEKS * DAYS["week"]
        )
        round = "week" if long else periods.spacing
    game = _every_good(table, titles, round, context)
    read = past_rounds(table, game) if periods.columns else told_rounds(table, game)
    if read.grid.price is None:
        raise InputError(f"{path}: has no prices; give an export with a column price or revenue")
    sold = np.nan_to_num(read.grid.amount) > 0
    paid = _unpromoted(np.where(sold & (read.grid.price > 0), read.grid.price, np.nan), read.grid.context)
    price = _as_charged(read, paid, _recent(paid))
    keep, notes = _worth_pricing(game, sold, price)
    if not keep:
        raise InputError(f"{path}: no good sells regularly at a price above 0; try a longer --round")
    cost = read.places.mean(read.table.numbers("unit_cost", required=False))
    names, stores = game.shop.products or game.goods, game.shop.stores
    categories = _categories(read)
    return Draft(
        [names[i] for i in keep],
        [stores[i] for i in keep] if stores else [],
        [categories[i] for i in keep] if "category" in table else [],
        price[keep],
        _recent(cost)[keep],
        context,
        round,
        "unsold" if read.receipts or periods.spacing == "day" else "missing",
        len(read.periods),
        table.form,
        (*read.notes, *read.warnings, *notes, *_changed(game, keep, price, paid[-1])),
    )


def _is_condition(table: Table, name: str) -> bool:
    """Does the column vary, and could a game read it?"""
    try:
        values = condition(table, name)
    except InputError:  # such as the codes of coupons
        return False
    given = values[~table.column("quantity").empty] if "quantity" in table else values
    return bool(np.ptp(given) > 0)


def _every_good(table: Table, titles: Mapping[str, str], round: str | None, context: list[str]) -> Game:
    """A game with each good of the table in each store that has it, in the order of their first rows."""
    columns = [table.labels("good", required=False), variant_of(table), table.labels("store", required=False)]
    first = np.sort(combinations(columns)[0])
    products, variants, stores = ([str(column[i]) for i in first] for column in columns)
    chain = len(set(map(fold, stores)) - {""}) > 1
    entries: dict[tuple[str, str], tuple[str, str]] = {}
    for name, store, product in zip(good_names(products, variants), stores, products, strict=True):
        if product and (store or not chain):
            entries.setdefault((fold(store) if chain else "", fold(name)), (store, name))
    if not entries:
        table.fail(0, "good is empty; give an export that names what was sold")
    places, names = (
        {part: i for i, part in enumerate(dict.fromkeys(parts))} for parts in zip(*entries, strict=True)
    )
    ordered = [entries[key] for key in sorted(entries, key=lambda key: (places[key[0]], names[key[1]]))]
    keys = {"kind": "pricing", "goods": [name for _, name in ordered], "price": {"start": 1}}
    game = load_game(keys | ({"store": [store for store, _ in ordered]} if chain else {}))
    shop = replace(game.shop, round=round, other_goods="ignore", columns=titles, context=tuple(context))
    return replace(game, shop=shop, source="the game file")


def _unpromoted(paid: Matrix, context: Mapping[str, Matrix]) -> Matrix:
    """Without the prices of promotions, except for a good that has no other recent one."""
    plain = paid
    for name in context.keys() & PROMOTIONS:
        plain = np.where(context[name] > 0, np.nan, plain)
    return np.where(np.isnan(plain[-RECENT:]).all(axis=0), paid, plain)


def _recent(values: Matrix) -> Vector:
    """Each column's median over the last few rounds, as one of its numbers. NaN where it has none."""
    last = np.sort(values[-RECENT:], axis=0)
    middle = (~np.isnan(last)).sum(axis=0) // 2
    return np.asarray(np.take_along_axis(last, middle[None], axis=0)[0])


def _as_charged(read: Rounds, paid: Matrix, usual: Vector) -> Vector:
    """The middle price of the usual round's rows. Their mean was never posted if it mixes two prices."""
    rounds, goods, prices = read.places.rounds, read.places.goods, read.lines.price
    assert prices is not None
    recent = rounds >= len(paid) - RECENT
    rows = np.flatnonzero(recent & (paid == usual)[rounds, goods] & (prices > 0) & (read.lines.amount > 0))
    rows = rows[np.lexsort((prices[rows], goods[rows]))]
    found, first, count = np.unique(goods[rows], return_index=True, return_counts=True)
    charged = usual.copy()
    charged[found] = prices[rows[first + count // 2]]
    return charged


def _changed(game: Game, keep: list[int], usual: Vector, last: Vector) -> list[str]:
    """A new price and an unmarked promotion look alike, and only the seller knows which it is."""
    cases = [
        f"{game.goods[i]} at {number(last[i], 4)}, against {number(usual[i], 4)}"
        for i in keep
        if abs(last[i] - usual[i]) > _CHANGED * usual[i]
    ]
    note = (
        f"Last sold at another price than usual: {some(cases, separator='; ')}. "
        "If that was no promotion, write it as the price in goods.csv."
    )
    return [note] if cases else []


def _worth_pricing(game: Game, sold: Mask, price: Vector) -> tuple[list[int], list[str]]:
    lifetime = len(sold) - sold.argmax(axis=0)
    reasons = {
        "as fees, gift cards or the like": np.array(
            [bool(_NO_GOOD.fullmatch(fold(name))) for name in game.shop.products or game.goods]
        ),
        f"with no paid sale in the last {min(RECENT, len(sold))} rounds": np.isnan(price),
        "as they sell too seldom": sold.sum(axis=0) < _RARE * lifetime,
    }
    keep, notes = np.ones(game.size, dtype=bool), []
    for reason, those in reasons.items():
        if names := [game.goods[i] for i in np.flatnonzero(those & keep)]:
            notes.append(f"Left out, {reason}: {some(names, 8)}.")
        keep &= ~those
    return np.flatnonzero(keep).tolist(), notes


def _categories(read: Rounds) -> Sequence[str]:
    """Each good's category in its last row that has one."""
    labels = read.table.labels("category", required=False)
    rows, last = np.flatnonzero(~labels.empty), np.full(read.places.shape[1], -1)
    np.maximum.at(last, read.places.goods[rows], rows)
    return [str(labels[i]) if i >= 0 else "" for i in last.tolist()]
