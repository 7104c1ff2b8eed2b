"""A table of goods, as the keys that the game file would otherwise hold."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.config import Section
from watchlearn.errors import InputError
from watchlearn.tables import Column, Table, read_table
from watchlearn.tables.cells import Cells, combinations
from watchlearn.tables.names import fold
from watchlearn.tables.products import CATEGORY, GOOD, SKU, STORE, VARIANTS
from watchlearn.tables.table import FLAGS

from ...words import some
from ..allowed.grid import multiples
from ..shop import labels, read_titles
from .amounts import read_amounts
from .endings import listed_endings
from .goods_rows import EXPORT_COLUMNS, goods_rows, is_export
from .goods_rules import RULE_COLUMNS, endings_of, rules_of


class _Place(NamedTuple):
    """The table and key of the game file that a column stands for."""

    heading: str
    key: str
    empty: float | None = None  # what an empty cell means, where it may be empty


def _money(name: str, *aliases: str) -> Column:
    return Column(name, aliases, unit="money")


PRICE = _money("price", "prices", "unit price", "current price", "start", "start price")
_PRICES = {
    PRICE: _Place("price", "start"),
    _money("min_price", "min", "minimum", "minimum price", "price min", "lowest price"): _Place(
        "price", "min", 0
    ),
    _money("max_price", "max", "maximum", "maximum price", "price max", "highest price"): _Place(
        "price", "max", math.inf
    ),
    _money("step", "price step"): _Place("price", "step", 0),
    Column("max_move", unit="money or percent"): _Place("price", "max_move", math.inf),
}
_CHAIN = (
    Column("zone", ("price zone", "pricing zone"), numeric=False, typos=False),
    Column("control", ("control store", "is control"), numeric=False, typos=False),
)
_BOX = ("start", "min", "max")
_MARGIN = {
    Column("min_margin", ("minimum margin",), unit="money or percent", typos=False): _Place(
        "price", "min_margin", -math.inf
    )
}
_BY_KIND = {
    "pricing": {
        _money("unit_cost", "cost", "cost per unit", "cost price", "marginal cost", "cost per item"): _Place(
            "cost", "linear"
        ),
        _money("quadratic_cost"): _Place("cost", "quadratic", 0),
        Column("tax", ("tax rate", "vat", "vat rate"), unit="money or percent", typos=False): _Place(
            "price", "tax", 0
        ),
        **_MARGIN,
    },
    "contract": {_money("value", "unit value"): _Place("", "value"), **_MARGIN},
}


def read_goods(file: Section, *, needs_costs: bool = False) -> Table:
    """The table that a game file names, with a row for each good. Its numbers are not yet checked."""
    places = _PRICES | _BY_KIND.get(file.text("kind"), {})
    columns = [GOOD, *places, SKU, STORE, CATEGORY, *_CHAIN, *RULE_COLUMNS, *VARIANTS, *EXPORT_COLUMNS]
    table = read_table(file.path("goods"), columns, needs=["good"], titles=read_titles(file))
    return goods_rows(table, needs_costs=needs_costs)


def merge_goods_table(file: Section) -> tuple[Section, Table]:
    """The game file with its table written out, and that table. A key in the file fills empty cells."""
    places = _PRICES | _BY_KIND.get(file.text("kind"), {})
    table = _with_rates(read_goods(file, needs_costs="linear" not in file.section("cost")))
    names, goods = _names(table, file)
    values, shares = _amounts(table, file, places)
    _check(table, values, shares, on_steps="endings" not in table and "endings" not in file.section("price"))

    merged: dict[str, Any] = {**file.data, **names}
    if "control" in table:
        merged["control"] = _controls(table, file)
    if is_export(table) and table.remarks:  # the till's sales will have the goods that were left out
        merged.setdefault("other_goods", "ignore")
    for column, (heading, key, _) in places.items():
        if column.name in table:
            given = values[column.name].tolist()
            for i in np.flatnonzero(shares[column.name]).tolist():
                given[i] = f"{given[i]!r}%"
            merged |= {heading: {**merged.get(heading, {}), key: given}} if heading else {key: given}
    if "endings" in table:
        endings = endings_of(table, listed_endings(file.section("price"), goods))
        merged["price"] = {**merged.get("price", {}), "endings": endings}
    if rules := list(rules_of(table, goods, names.get("store", ()))):
        merged["rule"] = [*(rule.data for rule in file.sections("rule", required=False)), *rules]
    return replace(file, data=merged), replace(table, remarks=table.remarks + _losses(table, goods, values))


def _with_rates(table: Table) -> Table:
    """A column of tax without percentages may hold amounts or classes."""
    if "tax" not in table:
        return table
    if (percent := table.percent("tax")).any():
        bare = ~percent & (np.nan_to_num(table.numbers("tax", required=False)) != 0)
        table.refuse(bare, lambda i: f"tax is {table.shown('tax', i)}; write a percentage, such as 20%")
        return table
    remark = (
        f"{table.titles['tax']!r} of {table.source} holds no percentages, so no tax is taken from it. "
        "If prices include tax, write its rate there, such as 20%."
    )
    return table.without("tax").remarked(remark)


def _names(table: Table, file: Section) -> tuple[dict[str, Sequence[str]], Sequence[str]]:
    """The keys `goods`, `store`, `category`, `sku` and `zone`, and the label of each price."""
    keys: dict[str, Sequence[str]] = {"goods": table.names("good")}
    for name in ("store", "category", "sku", "zone"):
        if name in table and name in file:
            file.fail(name, f"is also a column of {table.source}; remove one of the two")
        if name in table or name in file:
            keys[name] = file.texts(name, len(table)) or _spelt_alike(table.names(name, required=False))
    stores = keys.get("store", ())
    goods = labels(keys["goods"], stores)
    if goods != tuple(keys["goods"]) and "" in stores:
        table.fail(stores.index(""), "store is empty; fill it in, or delete the row")
    rows: dict[str, int] = {}
    pairs = [Cells.of(names).map(lambda name: fold(str(name))) for names in (keys["goods"], stores) if names]
    for i, name in enumerate(goods) if len(combinations(pairs)[0]) < len(goods) else ():
        if (first := rows.setdefault(fold(name), i)) != i:
            table.fail(i, f"is a duplicate of row {table.rows[first]}; delete one, or give each its own name")
    return keys, goods


def _controls(table: Table, file: Section) -> list[bool]:
    if "control" in file:
        file.fail("control", f"is also a column of {table.source}; remove one of the two")
    meanings = FLAGS | {"1": 1.0, "0": 0.0, "": 0.0}
    flags = table.labels("control", required=False).each(
        lambda cell: meanings.get(fold(str(cell)), -1), float
    )
    table.refuse(
        flags < 0, lambda i: f"control is {table.shown('control', i)!r}; write yes, or leave it empty"
    )
    return list((flags > 0).tolist())


def _spelt_alike(names: Sequence[str]) -> list[str]:
    """Names that differ only in letter case are one store, or one category."""
    first: dict[str, str] = {}
    spelt = {name: first.setdefault(fold(name), name) for name in dict.fromkeys(names)}
    return list(map(spelt.__getitem__, names))


def _amounts(
    table: Table, file: Section, places: Mapping[Column, _Place]
) -> tuple[dict[str, Vector], dict[str, Mask]]:
    """By column, what the table and the file give between them, and which of that is in percent."""
    values, shares = {}, {}
    for column, place in places.items():
        name, section = column.name, file.section(place.heading) if place.heading else file
        if name not in table and place.key not in section and place.empty is None:
            continue
        values[name], shares[name] = read_amounts(section, place.key, len(table), place.empty or 0.0)
        if name not in table:
            continue
        signed = place.key in ("linear", "min_margin") or (
            file.text("kind") == "general" and place.key in _BOX
        )
        required = place.key not in section and place.empty is None
        cells = table.numbers(name, required=required, at_least=-math.inf if signed else 0)
        empty, percent = np.isnan(cells), table.percent(name)
        if (
            place.key in section
            and not empty.any()
            and ((cells != values[name]) | (percent != shares[name])).any()
        ):
            section.fail(
                place.key, f"is also given by every cell of {name} in {table.source}; remove one of the two"
            )
        values[name], shares[name] = (
            np.where(empty, values[name], cells),
            np.where(empty, shares[name], percent),
        )
    if "value" in values and "max_price" in table:
        # As without a table, a contract pays at most what a task is worth.
        usual = np.max([values[name] for name in ("value", "price", "min_price") if name in values], axis=0)
        values["max_price"] = np.where(np.isinf(values["max_price"]), usual, values["max_price"])
    return values, shares


def _check(table: Table, values: Mapping[str, Vector], shares: Mapping[str, Mask], on_steps: bool) -> None:
    """The game file's checks on prices, made here first so that they name the row."""
    lower, upper, step, move = (values[name] for name in ("min_price", "max_price", "step", "max_move"))

    def said(column: str, i: int) -> str:
        return f"{column} {table.shown(column, i) or format(values[column][i], 'g')}"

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
    elif "price" in table.cells and "value" not in values:
        table.fail(0, "price is empty; fill in today's prices")
    elif "value" not in values and np.isinf(upper).any():
        raise InputError(f"{table.source}, row {table.header_row}: has no column 'price'; add today's prices")
    free = (step > 0) & (lower < upper) & on_steps
    table.refuse(
        free & (multiples(np.ceil, lower, step) > upper),
        lambda i: f"no multiple of {said('step', i)} is between min_price and max_price; widen them",
    )
    table.refuse(move <= 0, lambda i: "max_move is 0; to fix a price, set min_price and max_price to it")
    table.refuse(
        free & ~shares["max_move"] & (move < step),
        lambda i: f"{said('max_move', i)} is below {said('step', i)}; raise it",
    )


def _losses(table: Table, goods: Sequence[str], values: Mapping[str, Vector]) -> tuple[str, ...]:
    """A cost in other units than the price shows as a good that can only be sold at a loss."""
    cost, upper = values.get("unit_cost", -np.inf), values["max_price"]
    highest = np.where(np.isinf(upper), values.get("price", upper), upper)
    dear = [
        f"{goods[i]} ({values['unit_cost'][i]:g} against {highest[i]:g})"
        for i in np.flatnonzero(cost > highest).tolist()
    ]
    cause = f"In {table.source}, unit_cost is above the highest price given for {some(dear)}."
    return (f"{cause} Check that both are in the same money, and for the same amount.",) if dear else ()
