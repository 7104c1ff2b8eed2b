"""What each row of a table says was sold, net of refunds, and at what price."""

import re
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.tables import Table
from watchlearn.tables.columns import title_key
from watchlearn.tables.header import mapping

from ...game import Game
from .columns import REVENUE

_NEVER_PAID = re.compile(
    r"(wc-)?(cancell?ed|void(ed)?|failed|expired|(checkout-)?draft|trash)", re.IGNORECASE
)
_LARGEST = 1e100  # products of anything larger overflow
_PAID_BACK = re.compile(r"(wc-)?refunded", re.IGNORECASE)
_REFUND = re.compile(r"refund|return", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Lines:
    """By row, with NaN where the row doesn't say."""

    amount: Vector
    price: Vector | None  # None where the table has no prices
    unused: tuple[str, ...] = ()  # columns that had nothing to add
    notes: tuple[str, ...] = ()


def read_lines(table: Table, game: Game, receipts: bool) -> Lines:
    """Among `receipts`, a negative price is a refund."""
    if game.network:
        return Lines(table.numbers("flow", required=False), _tolls(table, game))
    counted = game.shop.columns.get("quantity") != ""
    sold = table.numbers("quantity", required=False) if counted else np.ones(len(table))
    net = _is_net(table, "quantity")
    amount = sold if net else sold - np.abs(_or_zero(table, "refunded"))
    unused, notes = ["refunded"] if net else [], []
    least = -np.inf if receipts or game.kind == "general" else 0
    price = table.numbers("price", required=False, at_least=least) if "price" in table else None
    if price is None and "revenue" in table:
        gross_of_net = net and not _is_net(table, "revenue")
        revenue = table.numbers("revenue", required=False) - gross_of_net * np.abs(_or_zero(table, "returns"))
        units = amount if _is_net(table, "revenue") else sold
        price = np.round(revenue / np.where(units == 0, np.nan, units), 10)
        price = price if receipts else np.where(price < 0, np.nan, price)
        table.refuse(np.isnan(revenue) & (amount > 0), lambda i: "revenue is empty; fill it in")
        unused += [] if gross_of_net else ["returns"]
        notes.append(_from_revenue(table))
    else:
        unused += ["revenue", "returns"]
        if price is not None:
            table.refuse(np.isnan(price) & (amount > 0), lambda i: "price is empty; fill in what was posted")
    for name, values in (("quantity", amount), ("price", price)):
        if values is not None and (huge := np.abs(values) > _LARGEST).any():
            table.fail(int(huge.argmax()), f"{name} is {values[huge][0]:g}, which is too large; correct it")
    if receipts and price is not None:
        amount, price = np.where(price < 0, -np.abs(amount), amount), np.abs(price)
    amount, voided = _by_status(table, amount)
    return Lines(amount, price, tuple(unused), (*notes, *voided))


def _is_net(table: Table, column: str) -> bool:
    """Does the title say that refunds are already taken off?"""
    return bool(re.search(r"^n(et|\.)|refund", table.titles.get(column, ""), re.IGNORECASE))


def _or_zero(table: Table, column: str) -> Vector:
    return np.nan_to_num(table.numbers(column, required=False)) if column in table else np.zeros(len(table))


def _from_revenue(table: Table) -> str:
    keys = set(map(title_key, REVENUE.fallbacks))
    rival = next((title for title in table.ignored if title_key(title) in keys), None)
    otherwise = f" To use {rival!r}, {mapping('revenue', rival)}." if rival else ""
    return f"Prices are {table.titles['revenue']!r} divided by the number sold.{otherwise}"


def _by_status(table: Table, amount: Vector) -> tuple[Vector, list[str]]:
    """An order that was never paid, or was paid back whole, sold nothing. A refund's line counts against."""
    if "status" not in table:
        return amount, []
    status = table.labels("status", required=False)
    void, back, refund = (
        np.array([bool(words.fullmatch(str(cell))) for cell in status.values])[status.codes]
        for words in (_NEVER_PAID, _PAID_BACK, _REFUND)
    )
    amount = np.where(refund, -np.abs(amount), amount)
    if not (amount < 0).any():  # otherwise the refund has a line of its own
        void |= back
    note = f"Rows of {table.source} whose order was cancelled or refunded count as no sale: {void.sum():,}."
    return np.where(void, 0.0, amount), [note] if void.any() else []


def _tolls(table: Table, game: Game) -> Vector | None:
    toll, money = (
        table.numbers(column, at_least=0, remedy="fill in what was posted") if column in table else None
        for column in ("toll", "toll_money")
    )
    if money is None:
        return toll
    if game.value_of_time is None:
        table.fail(
            0, f"toll_money needs a value_of_time, and {game.source} has none; add it, or give toll alone"
        )
    if toll is None:
        return money / game.value_of_time
    table.refuse(
        ~np.isclose(toll * game.value_of_time, money, rtol=1e-6, atol=1e-8),
        lambda i: (
            "toll and toll_money disagree; keep the column that says what was posted, and delete the other"
        ),
    )
    return toll
