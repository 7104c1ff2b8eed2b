"""A first game, guessed from an export of sales."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table, read_table
from watchlearn.tables.columns import title_key
from watchlearn.tables.names import fold

from ...game import Game
from ...game.files.load import load_game
from ...words import number, some
from .calendar import DAYS, trading_weekdays
from .columns import CONDITIONS, PROMOTIONS, needed_columns
from .grid import condition
from .listed import listed_goods
from .periods import Periods, read_periods
from .posted import priced_by_hand
from .preview import COLUMNS, preview
from .rounds import past_rounds, told_rounds
from .summing import Rounds, summed
from .tax import charged_rates, included_rates
from .tidy import without_damage, without_totals

RECENT = 8  # rounds: enough that a promotion doesn't pass for the usual price

_FEWEST_WEEKS = 8  # of daily sales, for rounds of a week
_HALF_CENT = 0.005
_RARE = 0.25  # a good that sold in a smaller share of its rounds can't show what its price does
_CHANGED = 0.02  # of a price; discounts on single receipts move a round's mean by less
_NO_GOOD = re.compile(
    r"custom amount|manual|discounts?|tips?|gratuity|samples|rounding|sundr(y|ies)|misc\.?|miscellaneous"
    r"|open (food|item|drink|bar|price)|(e-?)?gift ?(card|voucher|certificate)s?\b(?! (holder|box)).*"
    r"|(\w+ ){0,2}(shipping|postage|freight)( costs?| protection)?|carriage|delivery"
    r"|(\w+ )?(delivery|shipping|service|bank|card|handling|amazon) (fees?|charges?)|(\w+ )?surcharge"
)
_CODES = ("stock code", "item code", "product code", "product id", "item id", "upc", "barcode", "ean", "plu")


@dataclass(frozen=True, eq=False)
class Draft:
    """The goods to price, each with its store where there are several, and how to read their sales."""

    goods: list[str]
    stores: list[str]
    skus: list[str]
    categories: list[str]
    price: Vector
    cost: Vector  # NaN where the export doesn't say
    tax: Vector | None  # the rates that the prices include, where the export shows that
    context: list[str]
    closed: list[int] | None  # weekdays from 0 for Monday, where the export shows them
    titles: Mapping[str, str]  # for [columns]
    round: str | None
    no_row: str
    rounds: int
    form: str  # of a CSV file that the user's spreadsheet opens
    notes: tuple[str, ...]


def draft_game(path: Path, titles: Mapping[str, str], round: str | None) -> Draft:
    """`titles` is the user's own for our columns, and `round` the length of one, if she has said."""
    table, titles = _read(path, titles)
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
    game = replace(game, shop=replace(game.shop, closed=tuple(periods.closed())))
    if not periods.columns and "receipt" not in table and len(table) > 2 * game.size:
        raise InputError(preview(path, titles).refusal())
    read = (past_rounds if periods.columns else told_rounds)(table, summed, game)
    if read.grid.price is None:
        raise InputError(f"{path}: has no prices; give an export with a column price or revenue")
    sold = np.nan_to_num(read.grid.amount) > 0
    paid = _unpromoted(np.where(sold & (read.grid.price > 0), read.grid.price, np.nan), read.grid.context)
    price = _as_charged(read, paid, _recent(paid))
    keep, notes = _worth_pricing(game, sold, price, priced_by_hand(read.lines, read.places))
    notes += _changed(game, keep, price, paid[-1]) if keep else []
    tax = included_rates(price, charged_rates(read.table, read.lines, read.places))
    if tax is not None:
        price = np.round(price * (1 + tax), 2)
    elif "tax" in read.table:
        notes.append(
            f'{path} shows tax. If your shelf prices include it, put its rate below [price], as tax = "20%".'
        )
    if not keep:
        raise InputError(f"{path}: no good sells regularly at a price above 0; try a longer --round")
    cost = read.places.mean(read.table.numbers("unit_cost", required=False))
    names, stores = game.shop.products or game.goods, game.shop.stores
    categories = _categories(read)
    return Draft(
        [names[i] for i in keep],
        [stores[i] for i in keep] if stores else [],
        [game.shop.skus[i] for i in keep] if game.shop.skus else [],
        [categories[i] for i in keep] if "category" in table else [],
        price[keep],
        _recent(cost)[keep],
        None if tax is None else tax[keep],
        context,
        _closed(periods, round),
        titles,
        round,
        "unsold" if read.receipts or periods.spacing == "day" else "missing",
        len(read.periods),
        table.form,
        (*read.notes, *read.warnings, *notes),
    )


def _read(path: Path, titles: Mapping[str, str]) -> tuple[Table, Mapping[str, str]]:
    """The export, and the titles with that of a column of codes. One refusal names all that it lacks."""
    seen = preview(path, titles)
    codes = [title for code in _CODES for title in seen.titles if title_key(title) == title_key(code)]
    if codes and "sku" not in {**seen.columns, **titles} and codes[0] != seen.columns.get("good"):
        titles = {**titles, "sku": codes[0]}
    try:
        table = read_table(path, COLUMNS, needed_columns(titles), titles=titles, wide=True, lenient=True)
    except InputError:
        if {"good", "quantity"} & set(seen.missing):
            raise InputError(seen.refusal()) from None
        raise
    if not {"price", "revenue"} & table.cells.keys() and "price" in seen.missing:
        raise InputError(seen.refusal())
    return without_damage(without_totals(table)), titles


def _closed(periods: Periods, round: str | None) -> list[int] | None:
    if periods.days is None or round not in ("week", "month") or periods.spacing != "day":
        return None
    closed = periods.closed()
    return closed if closed or trading_weekdays(periods.days).all() else None


def _is_condition(table: Table, name: str) -> bool:
    """Does the column vary, and could a game read it?"""
    try:
        values = condition(table, name)
    except InputError:  # such as the codes of coupons
        return False
    given = values[~table.column("quantity").empty] if "quantity" in table else values
    return bool(np.ptp(given) > 0)


def _every_good(table: Table, titles: Mapping[str, str], round: str | None, context: list[str]) -> Game:
    """A game with each good of the table in each store that has it."""
    goods = listed_goods(table)
    keys = {"kind": "pricing", "goods": [one.name for one in goods], "sku": [one.sku for one in goods]}
    stores = {"store": [one.store for one in goods]} if goods[0].store else {}
    game = load_game({**keys, **stores, "price": {"start": 1}, "export_prices": "with tax"})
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
    exact = np.bincount(goods, np.abs(prices - usual[goods]) < _HALF_CENT, len(usual)) > 0
    recent = rounds >= len(paid) - RECENT
    rows = np.flatnonzero(recent & (paid == usual)[rounds, goods] & (prices > 0) & (read.lines.amount > 0))
    rows = rows[np.lexsort((prices[rows], goods[rows]))]
    found, first, count = np.unique(goods[rows], return_index=True, return_counts=True)
    charged = usual.copy()
    charged[found] = prices[rows[first + count // 2]]
    return np.where(exact, usual, charged)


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


def _worth_pricing(game: Game, sold: Mask, price: Vector, by_hand: Mask) -> tuple[list[int], list[str]]:
    lifetime = len(sold) - sold.argmax(axis=0)
    reasons = {
        "as fees, gift cards or the like": np.array(
            [bool(_NO_GOOD.fullmatch(fold(name))) for name in game.shop.products or game.goods]
        ),
        "as they have no posted price, but a new one each time": by_hand,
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
