"""Whether an export's prices are without a tax that the shelf price includes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.tables import Table

from ...game import Game
from .grid import Grid
from .lines import Lines
from .money import optional
from .places import Places

_CENT = 0.0101  # a price that lost its tax and got it back may be off by this
_RATES = (0.04, 0.28)  # of the sales taxes in use
_UNTAXED = re.compile(r"item cost|n\. revenue|\bex(cl\w*)?\b|before tax|pre.?tax", re.IGNORECASE)


def charged_rates(table: Table, lines: Lines, places: Places) -> Vector | None:
    """By good, the export's tax over what was paid. None where it has no amounts of tax."""
    tax = optional(table, "tax")
    if tax is None or lines.paid is None or table.percent("tax").any() or not np.nan_to_num(tax).any():
        return None
    sold = (lines.amount > 0) & np.isfinite(tax * lines.paid)
    total, paid = (places.total(np.where(sold, x, 0)).sum(axis=0) for x in (tax, lines.paid * lines.amount))
    return np.asarray(np.divide(total, paid, out=np.zeros_like(paid), where=paid > 0))


def included_rates(price: Vector, charged: Vector | None) -> Vector | None:
    """The rates of tax, if the prices look more like a shelf's with them, as 3.33 does at 4.00."""
    if charged is None:
        return None
    rates = np.round(200 * charged) / 200
    with_tax, without = (
        np.isin(np.round(100 * one) % 10, (0, 5, 9)).sum() for one in (price * (1 + rates), price)
    )
    return rates if with_tax > without else None


def on_the_shelf(
    table: Table, grid: Grid, charged: Vector | None, game: Game, asked: Sequence[Vector], receipts: bool
) -> tuple[Grid, list[str], list[str]]:
    """The grid in shelf prices, with notes and warnings. The game's prices and `asked` are such prices."""
    said, title = game.shop.export_prices, table.titles.get("price") or table.titles.get("revenue", "")
    if grid.price is None or grid.paid is None or said == "with tax":
        return grid, [], []
    shelves = [game.old_price, *asked]
    if game.tax is None:
        rate = _missing_rate(grid.price, charged, shelves)
        if rate is None or not (receipts or charged is not None or _UNTAXED.search(title)):
            return grid, [], []
        question = (
            f"{title!r} of {table.source} comes to the prices of {game.source} with {rate:.1%} added. "
            f'Is that tax? If so, put tax = "{100 * rate:g}%" below [price]. If the prices were lower, put '
            'export_prices = "with tax" above it'
        )
        if charged is not None or _UNTAXED.search(title):
            raise InputError(question)
        return grid, [], [f"{question}."]
    if said is None and not _is_untaxed(grid.price, charged, game.tax, shelves, title):
        return replace(grid, paid=_paid_with_tax(grid.paid, grid.price, game.tax)), [], []
    price = np.round(grid.price * (1 + game.tax), 2)
    for shelf in shelves:
        price = np.where(np.abs(price - shelf) < _CENT, shelf, price)
    paid = grid.paid * np.where(grid.price > 0, price / np.where(grid.price > 0, grid.price, 1), 1 + game.tax)
    otherwise = f' If that is wrong, put export_prices = "with tax" in {game.source}.' * (said is None)
    note = (
        f"{title!r} of {table.source} is without tax, so the tax is added to get the shelf price.{otherwise}"
    )
    return replace(grid, price=price, paid=paid), [note], []


def _is_untaxed(
    price: Matrix, charged: Vector | None, tax: Vector, shelves: Sequence[Vector], title: str
) -> bool:
    """By the shelf prices that either reading meets, then by the tax charged, the title, and nearness."""
    if (plain := _met(price, shelves)) != (raised := _met(price * (1 + tax), shelves)):
        return raised > plain
    if charged is not None and (taxed := (charged > 0) & (tax > 0)).any():
        return bool(np.abs(charged - tax)[taxed].sum() < np.abs(charged - tax / (1 + tax))[taxed].sum())
    if _UNTAXED.search(title):
        return True
    if title.lower() == "price":  # as in the sheet that `ask` writes
        return False
    last, shelf = _last(price), shelves[-1]
    return bool(
        np.nansum(np.abs(last * (1 + tax) - shelf) / (last + shelf))
        < np.nansum(np.abs(last - shelf) / (last + shelf))
    )


def _paid_with_tax(paid: Matrix, price: Matrix, tax: Vector) -> Matrix:
    """A table may give the price with its tax, and the takings without."""
    untaxed, taxed = ((np.abs(paid * factor - price) < _CENT).sum() for factor in (1 + tax, 1))
    return paid * (1 + tax) if untaxed > taxed else paid


def _missing_rate(price: Matrix, charged: Vector | None, shelves: Sequence[Vector]) -> float | None:
    """A rate of tax that turns the table's prices into those on the shelf."""
    if charged is not None:
        if _met(price * (1 + charged), shelves) <= _met(price, shelves):
            return None
        return round(200 * float(np.quantile(charged[charged > 0], 0.5, method="lower"))) / 200
    last = _last(price)
    if not (sold := last > _CENT).any() or _met(last[None], shelves):
        return None
    for shelf in shelves:
        rate = round(200 * float(np.median(shelf[sold] / last[sold] - 1))) / 200
        if _RATES[0] <= rate <= _RATES[1] and 2 * _met(last[None] * (1 + rate), [shelf]) > sold.sum():
            return rate
    return None


def _met(price: Matrix, shelves: Sequence[Vector]) -> int:
    """How many goods have one of their shelf prices in some round."""
    return int(np.any([(np.abs(price - shelf) < _CENT).any(axis=0) for shelf in shelves], axis=0).sum())


def _last(price: Matrix) -> Vector:
    return np.asarray(price[len(price) - 1 - np.isnan(price[::-1]).argmin(axis=0), np.arange(price.shape[1])])
