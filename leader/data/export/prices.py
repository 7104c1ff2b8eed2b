"""Prices and tolls as tables to open in a spreadsheet."""

from collections.abc import Mapping, Sequence
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.tables import Names, read_bare, write_table
from watchlearn.tables.cells import Cell
from watchlearn.tables.names import as_text

from ...game import Game
from ...game.shop import labels
from .tolls import DESCRIPTIONS, EFFECTS, MAP_SUFFIXES, is_exported_map, toll_columns, write_map

_RESPONSE = ("quantity", "sold_out", "payoff", "flow", "time")


def write_prices(
    path: str | PathLike[str],
    game: Game,
    price: Vector,
    *,
    fill_in: bool = False,
    effects: Mapping[str, Vector | None] | None = None,
) -> None:
    """Write a row for each good or link, as xlsx where the path ends so and otherwise as CSV.

    `fill_in` adds empty columns for the response, so that the same file can go back to `tell`. A table of
    tolls also gives their `effects`, and is written as GeoJSON where the path ends so.
    """
    if game.network is None:
        columns = names(game) | {"price": price.tolist()}
        # Scripts fill in a plain game's sheet by position, so that sheet never gains a column.
        stocked = game.kind == "pricing" and bool(game.shop.round or game.shop.context or game.shop.stores)
        empty = ["quantity", *["payoff"] * (not game.knows_payoff), *["sold_out"] * stocked]
    else:
        columns = toll_columns(game, price, effects)
        if Path(path).suffix.lower() in MAP_SUFFIXES:
            return write_map(Path(path), game, columns)
        empty = ["flow", "time"]
    if fill_in:
        columns |= {title: [""] * game.size for title in (empty[0], *game.shop.context, *empty[1:])}
    columns |= skus(game)
    write_table(Path(path), list(columns), zip(*columns.values(), strict=True), game.csv_form)


def write_changes(path: str | PathLike[str], game: Game, price: Vector, old: Vector) -> None:
    """Write only the prices that differ from the `old` ones, beside them."""
    columns = names(game) | skus(game) | {"old_price": old.tolist(), "price": price.tolist()}
    rows = compress(zip(*columns.values(), strict=True), ~np.isclose(price, old, rtol=1e-9, atol=0))
    write_table(Path(path), list(columns), rows, game.csv_form)


def exported(path: Path, game: Game) -> Literal["blank", "filled"] | None:
    """The state of a table that `write_prices` could have written for this game. None for any other file."""
    if path.suffix.lower() in MAP_SUFFIXES:
        return "blank" if is_exported_map(path) else None
    own = ("link", "from_node", "to_node", "toll") if game.network else ("good", "price")
    extra = (*DESCRIPTIONS, *EFFECTS) if game.network else ("store", "sku", "old_price")
    response = (*_RESPONSE, *game.shop.context)
    try:
        rows = read_bare(path, (*own, *extra, *response), game.goods)
    except InputError:
        return None
    if rows is not None and all("old_price" in row and not row.keys() & response for row in rows):
        return "blank"  # a list of changes
    if not rows or len(rows) != game.size or not rows[0].keys() >= set(own):
        return None
    if game.network is None:  # a spreadsheet may have turned the names of links into dates
        goods, stores = ([as_text(row[title]) for row in rows if title in row] for title in ("good", "store"))
        if len(set(map(Names(game.goods).find, labels(goods, stores))) - {None}) < game.size:
            return None
    return "filled" if any(row.get(title, "") != "" for row in rows for title in response) else "blank"


def names(game: Game) -> dict[str, Sequence[Cell]]:
    """The columns that say which price a row is about."""
    shop = game.shop
    return {"store": shop.stores, "good": shop.products} if shop.stores else {"good": game.goods}


def skus(game: Game) -> dict[str, Sequence[Cell]]:
    return {"sku": game.shop.skus} if game.shop.skus else {}
