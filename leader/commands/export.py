"""Prices and tolls as tables to open in a spreadsheet."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.tables import Names, read_bare, write_table
from watchlearn.tables.names import unguard
from watchlearn.tables.sheets import Cell

from ..game import Game

_RESPONSE = ("quantity", "payoff", "flow", "time")


def write_prices(path: str | PathLike[str], game: Game, price: Vector, *, fill_in: bool = False) -> None:
    """Write a row for each good or link, as xlsx where the path ends so and otherwise as CSV.

    `fill_in` adds empty columns for the response, so that the same file can go back to `tell`.
    """
    columns: dict[str, Sequence[Cell]]
    if game.network is None:
        columns = {"good": game.goods, "price": price.tolist()}
        empty = ["quantity"] if game.knows_payoff else ["quantity", "payoff"]
    else:
        nodes = game.network.node_names
        columns = {
            "link": game.goods,
            "from_node": [nodes[node] for node in game.network.tail],
            "to_node": [nodes[node] for node in game.network.head],
            "toll": price.tolist(),
        }
        if game.value_of_time is not None:
            columns["toll_money"] = [float(f"{money:.10g}") for money in price * game.value_of_time]
        empty = ["flow", "time"]
    if fill_in:
        columns |= {title: [""] * game.size for title in empty}
    write_table(Path(path), list(columns), zip(*columns.values(), strict=True), game.csv_form)


def exported(path: Path, game: Game) -> Literal["blank", "filled"] | None:
    """The state of a table that `write_prices` could have written for this game. None for any other file."""
    own = ("link", "from_node", "to_node", "toll") if game.network else ("good", "price")
    try:
        rows = read_bare(path, (*own, "toll_money", *_RESPONSE), game.goods)
    except InputError:
        return None
    if not rows or len(rows) != game.size or not rows[0].keys() >= set(own):
        return None
    if game.network is None:  # a spreadsheet may have turned the names of links into dates
        names = Names(game.goods)
        if len({names.find(unguard(str(row["good"]))) for row in rows} - {None}) < game.size:
            return None
    return "filled" if any(row.get(title, "") != "" for row in rows for title in _RESPONSE) else "blank"
