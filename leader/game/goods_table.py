"""A table of goods, as the keys that the game file would otherwise hold."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.config import Section
from watchlearn.errors import InputError
from watchlearn.tables import Column, Table, is_total, read_table
from watchlearn.tables.names import fold

from ..words import some
from .allowed import multiples
from .shop import labels

GOOD = Column("good", ("goods", "product", "product name", "item", "name", "task"), numeric=False)
PRICE = Column("price", ("prices", "unit price", "current price", "start", "start price"))
_GROUPS = (
    Column("store", ("stores",), numeric=False),
    Column("category", ("categories",), numeric=False),
)

# Each column, and the table and key of the game file that it stands for.
_PRICES = {
    PRICE: ("price", "start"),
    Column("min_price", ("min", "minimum", "minimum price", "price min", "lowest price")): ("price", "min"),
    Column("max_price", ("max", "maximum", "maximum price", "price max", "highest price")): ("price", "max"),
    Column("step", ("price step",)): ("price", "step"),
    Column("max_move"): ("price", "max_move"),
}
_BY_KIND = {
    "pricing": {
        Column("unit_cost", ("cost", "cost per unit", "cost price", "marginal cost")): ("cost", "linear"),
        Column("quadratic_cost"): ("cost", "quadratic"),
    },
    "contract": {Column("value", ("unit value",)): ("", "value")},
}
_EMPTY_MEANS = {
    "min_price": 0.0,
    "max_price": math.inf,
    "step": 0.0,
    "max_move": math.inf,
    "quadratic_cost": 0.0,
}


def merge_goods_table(file: Section) -> tuple[Section, Table]:
    """The game file with its table written out, and that table. A key in the file fills empty cells."""
    kind = file.text("kind")
    places = _PRICES | _BY_KIND.get(kind, {})
    table = _without_totals(read_table(file.path("goods"), [GOOD, *places, *_GROUPS], needs=["good"]))
    merged: dict[str, Any] = {**file.data, **_names(table, file)}
    values: dict[str, Vector] = {}
    for column, (group, key) in places.items():
        section = file.section(group) if group else file
        signed = column.name == "unit_cost" or (kind == "general" and key in ("start", "min", "max"))
        if column.name in table:
            values[column.name] = _filled(table, column.name, section, key, -math.inf if signed else 0)
        elif key in section:
            values[column.name] = section.vector(key, len(table), infinite=key in ("max", "max_move"))
    if "value" in values and "max_price" in table:
        # As without a table, a contract pays at most what a task is worth.
        usual = np.max([values[name] for name in ("value", "price", "min_price") if name in values], axis=0)
        values["max_price"] = np.where(np.isinf(values["max_price"]), usual, values["max_price"])
    _check(table, values, needs_start="value" not in values)
    for column, (group, key) in places.items():
        if column.name in table:
            given = values[column.name].tolist()
            merged |= {group: {**merged.get(group, {}), key: given}} if group else {key: given}
    return replace(file, data=merged), table


def ignored_columns(table: Table) -> tuple[str, ...]:
    """A note on the columns that were not read, since one of them may hold a limit."""
    if not table.ignored:
        return ()
    named = [
        repr(title) + (f" (did you mean {meant!r}?)" if meant else "")
        for title, meant in sorted(table.ignored.items(), key=lambda pair: pair[1] is None)
    ]
    lacking = ", ".join(column.name for column in table.columns if column.name not in table.cells)
    remedy = f" To use one, rename it to one of {lacking}, and begin a new journal." if lacking else ""
    return (f"Ignored columns of {table.source}: {some(named, 8)}.{remedy}",)


def _without_totals(table: Table) -> Table:
    last = len(table) - 1
    if not last or not is_total(table.shown("good", last)):
        return table
    for column in (column for column in table.columns if column.numeric):
        values = table.numbers(column.name, required=False)
        if math.isclose(values[-1], np.nansum(values[:-1]), rel_tol=1e-3):
            return table.select(range(last))
    table.fail(last, "looks like a row of totals; delete it or, if it is a good, move it up")


def _names(table: Table, file: Section) -> dict[str, list[str]]:
    """The keys `goods`, `store` and `category`."""
    keys = {"goods": table.names("good")}
    for name in (column.name for column in _GROUPS if column.name in table):
        if name in file:
            file.fail(name, f"is also a column of {table.source}; remove one of the two")
        keys[name] = table.names(name, required=False)
    stores = keys.get("store") or file.texts("store", len(table))
    goods = labels(keys["goods"], stores)
    if goods != tuple(keys["goods"]) and "" in stores:
        table.fail(stores.index(""), "store is empty; fill it in, or delete the row")
    rows: dict[str, int] = {}
    for i, name in enumerate(goods):
        if (first := rows.setdefault(fold(name), i)) != i:
            table.fail(i, f"is a duplicate of row {table.rows[first]}; delete one, or give each its own name")
    return keys


def _filled(table: Table, column: str, section: Section, key: str, at_least: float) -> Vector:
    required = key not in section and column not in _EMPTY_MEANS
    values = table.numbers(column, required=required, at_least=at_least)
    if required:
        return values
    usual = section.vector(key, len(table), _EMPTY_MEANS.get(column), infinite=key in ("max", "max_move"))
    empty = np.isnan(values)
    if key in section and not empty.any() and (values != usual).any():
        section.fail(key, f"is also given by every cell of {column} in {table.source}; remove one of the two")
    return np.where(empty, usual, values)


def _check(table: Table, values: Mapping[str, Vector], needs_start: bool) -> None:
    """The game file's checks on prices, made here first so that they name the row."""
    lower, upper, step, move = (
        values.get(name, np.full(len(table), _EMPTY_MEANS[name]))
        for name in ("min_price", "max_price", "step", "max_move")
    )

    def said(column: str, i: int) -> str:
        value = values[column][i] if column in values else _EMPTY_MEANS[column]
        return f"{column} {table.shown(column, i) or format(value, 'g')}"

    table.refuse(
        lower > upper, lambda i: f"{said('min_price', i)} is above {said('max_price', i)}; change one"
    )
    if "price" in values:
        start = values["price"]
        table.refuse(
            start < lower, lambda i: f"{said('price', i)} is below {said('min_price', i)}; change one"
        )
        table.refuse(
            start > upper, lambda i: f"{said('price', i)} is above {said('max_price', i)}; change one"
        )
    elif "price" in table.cells and needs_start:
        table.fail(0, "price is empty; fill in today's prices")
    elif needs_start and np.isinf(upper).any():
        raise InputError(f"{table.source}, row {table.header_row}: has no column 'price'; add today's prices")
    free = (step > 0) & (lower < upper)
    table.refuse(
        free & (multiples(np.ceil, lower, step) > upper),
        lambda i: f"no multiple of {said('step', i)} is between min_price and max_price; widen them",
    )
    table.refuse(move <= 0, lambda i: "max_move is 0; to fix a price, set min_price and max_price to it")
    table.refuse(
        free & (move < step), lambda i: f"{said('max_move', i)} is below {said('step', i)}; raise it"
    )
