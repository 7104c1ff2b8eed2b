"""What each row of a table says was sold, net of refunds, and at what price."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table
from watchlearn.tables.header import mapping
from watchlearn.tables.table import FLAGS, is_few

from ...game import Game
from ...words import some
from .money import LARGEST, is_net, read_money
from .status import by_status


@dataclass(frozen=True, eq=False)
class Lines:
    """By row, with NaN where the row doesn't say."""

    amount: Vector
    price: Vector | None  # asked for a unit, before discounts; None where the table has no prices
    paid: Vector | None
    plain: Mask  # the row has no extras in its price
    derived: bool = False  # the prices are quotients
    unused: tuple[str, ...] = ()  # columns that had nothing to add
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def quantities(table: Table, game: Game) -> Vector:
    if game.network is None and game.shop.columns.get("quantity") == "":
        return np.ones(len(table))
    return table.numbers("flow" if game.network else "quantity", required=False)


def read_lines(table: Table, game: Game, goods: Indices, receipts: bool) -> Lines:
    """Among `receipts` a negative price is a refund, as negative revenue is anywhere."""
    sold, plain = quantities(table, game), table.column("modifiers").empty
    if game.network:
        tolls = _tolls(table, game)
        return Lines(sold, tolls, tolls, plain)
    _require_one_currency(table)
    unused, notes = {"revenue", "returns", "net_revenue", "shelf_price"}, []
    amount = sold
    if is_net(table, "quantity"):
        unused.add("refunded")
    elif "refunded" in table:
        whole = any(str(cell).lower() in FLAGS for cell in table.cells["refunded"].values)
        amount = sold - np.abs(np.nan_to_num(table.flags("refunded", required=False))) * (
            sold if whole else 1
        )
    least = -np.inf if receipts or game.kind == "general" else 0
    money = read_money(table, goods, sold, amount, receipts, least)
    for name, values in (("quantity", amount), ("price", money.price if money else None)):
        if values is not None and (huge := np.abs(values) > LARGEST).any():
            table.fail(int(huge.argmax()), f"{name} is {values[huge][0]:g}, which is too large; correct it")
    if receipts and (blank := np.isnan(amount)).any() and not blank.all():
        notes.append(f"Rows of {table.source} with no quantity are left out: {table.named(blank)}.")
        amount = np.where(blank, 0.0, amount)
    price = paid = None
    if money is not None:
        price, paid, unused = money.price, money.paid, unused - set(money.used)
        notes += money.notes
        if game.kind == "pricing":
            amount, price, paid = np.where(price < 0, -np.abs(amount), amount), np.abs(price), np.abs(paid)
    amount, said, warnings = by_status(table, amount)
    if price is not None:
        notes += _unpriced(table, np.isnan(price) & (amount > 0), receipts)
        if receipts and game.kind == "pricing" and (free := price == 0).any() and not free.all():
            notes.append(f"Rows of {table.source} at a price of 0 are no sales: {table.named(free)}.")
            amount, price = np.where(free, 0.0, amount), np.where(free, np.nan, price)
    if "discount" in table and (money is None or len(money.used) == 1) and table.unreadable("discount").any():
        unused.add("discount")
    derived = money is not None and "price" not in table
    return Lines(amount, price, paid, plain, derived, tuple(sorted(unused)), (*notes, *said), tuple(warnings))


def _unpriced(table: Table, empty: Mask, receipts: bool) -> list[str]:
    """A price that is missing from a short table of totals was forgotten."""
    if "price" in table and not receipts and not is_few(int(empty.sum()), len(table)):
        table.refuse(empty, lambda i: "price is empty; fill in what was posted")
    note = f"Rows of {table.source} with no price count, at the price of the others: {table.named(empty)}."
    return [note] if empty.any() else []


def _require_one_currency(table: Table) -> None:
    names = sorted({str(name).upper() for name in table.labels("currency", required=False).values} - {""})
    if len(names) > 1 and ("price" in table or "revenue" in table):
        raise InputError(
            f"{table.source}: column {table.titles['currency']!r} has {some(names)}; export the sales in one "
            f"currency. If the prices are all in one, {mapping('currency', '')}"
        )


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
