"""What each row asked for a unit, and what was paid for one after discounts."""

import re
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Indices, Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table
from watchlearn.tables.columns import title_key
from watchlearn.tables.header import mapping

from .columns import REVENUE
from .status import orders_of

LARGEST = 1e100  # products of anything larger overflow
_DECIMALS = 10  # of a quotient: enough for any price, and too few for the error of a division
_CLEARLY_FEWER = 0.7  # a reading of a column replaces the plain one if it leaves this share of the prices
_LEAST_PAID = 0.5  # of the price, in most rows; a column with less is in other units


@dataclass(frozen=True, eq=False)
class Money:
    """By row and for one unit, with NaN where the row doesn't say. Negative in a refund."""

    price: Vector
    paid: Vector
    used: tuple[str, ...]  # the columns
    notes: tuple[str, ...] = ()


def is_net(table: Table, column: str) -> bool:
    """Does the title say that refunds are already taken off?"""
    return bool(re.search(r"^n(et|\.)|refund", table.titles.get(column, ""), re.IGNORECASE))


def optional(table: Table, column: str) -> Vector | None:
    """None unless the table has the column, with numbers in it."""
    try:
        values = table.numbers(column, required=False) if column in table else None
    except InputError:  # such as the codes of coupons, or the classes of tax
        return None
    return None if values is None or (np.abs(values) > LARGEST).any() else values


def read_money(
    table: Table, goods: Indices, sold: Vector, kept: Vector, receipts: bool, least: float
) -> Money | None:
    """`sold` is the column of quantities, and `kept` what refunds leave of it. None without prices."""
    units = kept if is_net(table, "revenue") else sold
    if "price" in table:
        price, column, notes = table.numbers("price", required=False, at_least=least), "price", []
        if receipts and _levels(goods, _each(price, sold)) < _CLEARLY_FEWER * _levels(goods, price):
            price = _each(price, sold)
            notes.append(f"{table.titles['price']!r} grows with the number sold, so it is the whole line's.")
        used = ["price"]
    elif "revenue" in table:
        revenue, column, used = table.numbers("revenue", required=False), "revenue", ["revenue"]
        if is_net(table, "quantity") and not is_net(table, "revenue") and "returns" in table:
            revenue = revenue - np.abs(np.nan_to_num(table.numbers("returns", required=False)))
            used.append("returns")
        price, notes = _each(revenue, units), [_from_revenue(table)]
    else:
        return None
    paid = price
    if takings := _takings(table, column, price, {"net_revenue": kept, "revenue": units}):
        used.append(takings[0])
        paid = takings[1]
    elif (discount := optional(table, "discount")) is not None and not np.isin(discount, (0, 1)).all():
        price, paid, note = _discounted(table, column, goods, price, np.abs(np.nan_to_num(discount)), sold)
        used.append("discount")
        notes.append(note)
    if (shelf := optional(table, "shelf_price")) is not None:
        price = np.where(np.isnan(shelf), price, np.copysign(shelf, price))
        used.append("shelf_price")
    return Money(price, paid, tuple(used), tuple(notes))


def order_shares(table: Table) -> Vector:
    """The share of each line that is left after a discount on its whole order, beyond those on its lines."""
    total = optional(table, "order_discount")
    if total is None or not all(name in table for name in ("receipt", "quantity")):
        return np.ones(len(table))
    price, revenue, own = (optional(table, name) for name in ("price", "revenue", "discount"))
    lines = revenue if price is None else price * table.numbers("quantity", required=False)
    if lines is None:
        return np.ones(len(table))
    orders, own = orders_of(table), np.abs(np.nan_to_num(0 * total if own is None else own))
    off = np.zeros(orders[-1] + 1)
    np.maximum.at(off, orders, np.abs(np.nan_to_num(total)))
    worth = np.bincount(orders, np.nan_to_num(lines) - own)
    shares = np.divide(off - np.bincount(orders, own), worth, out=0 * off, where=worth > 0)
    return np.asarray(1 - np.clip(shares, 0, 1)[orders])


def _each(money: Vector, units: Vector) -> Vector:
    return np.round(money / np.where(units == 0, np.nan, units), _DECIMALS)


def _levels(goods: Indices, price: Vector) -> int:
    """How many different prices the goods have. The right reading of a till's lines leaves few."""
    known = np.isfinite(price)
    return len(np.unique(np.round(np.abs(price[known]), 2) * (goods.max() + 1) * 100 + goods[known]))


def _takings(table: Table, column: str, price: Vector, units: dict[str, Vector]) -> tuple[str, Vector] | None:
    """What was paid, by a second column. More than the price is tax or postage, unless there were extras."""
    for name, count in units.items():
        if table.titles.get(name) == table.titles[column] or (money := optional(table, name)) is None:
            continue
        each = np.abs(_each(money, count))
        shares = (each / np.where(price == 0, np.nan, np.abs(price)))[
            np.isfinite(each * price) & (price != 0)
        ]
        if shares.size and np.quantile(shares, 0.9) >= _LEAST_PAID and np.median(shares) < 1.001:
            most = np.where(table.column("modifiers").empty, np.abs(price), np.inf)
            return name, np.copysign(np.where(np.isnan(each), price, np.minimum(each, most)), price)
    return None


def _discounted(
    table: Table, column: str, goods: Indices, price: Vector, discount: Vector, sold: Vector
) -> tuple[Vector, Vector, str]:
    """The price, what was paid, and a note. Tills differ in whether the discount is already taken off."""
    title, size, percent = table.titles[column], np.abs(price), table.percent("discount").any()
    money = np.nan_to_num(_each(discount, np.abs(sold)))
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = {"a percentage": discount / 100} if percent or discount.max() >= 1 else {"a share": discount}
        before = {kind: size / (1 - share) for kind, share in shares.items() if share.max() <= 1}
    before = before if percent else {"money": size + money} | before
    kind = min(before, key=lambda kind: _levels(goods, before[kind]), default="")
    fewer = kind and _levels(goods, before[kind]) < _levels(goods, size) and "gross" not in title.lower()
    if fewer or (kind and is_net(table, column)):
        price, paid, state = np.copysign(np.round(before[kind], 2), price), price, "already"
        price = np.where(discount == 0, paid, np.where(np.isinf(price), np.nan, price))
    else:
        # Money off grows with the line, where a share keeps to a few round values.
        (kind, share), steps = next(iter(shares.items())), np.unique(discount)
        typical = not (np.round(np.unique(share) * 100, 6) % 5).any() and len(steps) > 2
        if share.max() > 1 or not (percent or (money > size).any() or (typical and kind == "a share")):
            kind, share = "money", money / np.where(size == 0, np.nan, size)
        paid, state = price * (1 - np.clip(np.nan_to_num(share), 0, 1)), "not yet"
    return price, paid, f"{table.titles['discount']!r} is read as {kind} that is {state} taken off {title!r}."


def _from_revenue(table: Table) -> str:
    keys = set(map(title_key, REVENUE.fallbacks))
    rival = next((title for title in table.ignored if title_key(title) in keys), None)
    otherwise = f" To use {rival!r}, {mapping('revenue', rival)}." if rival else ""
    return f"Prices are {table.titles['revenue']!r} divided by the number sold.{otherwise}"
