"""Prices and tolls as tables to open in a spreadsheet."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from watchlearn.arrays import Vector
from watchlearn.tables import write_table
from watchlearn.tables.sheets import Cell

from .game import Game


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
            columns["toll_money"] = (price * game.value_of_time).tolist()
        empty = ["flow", "time"]
    if fill_in:
        columns |= {title: [""] * game.size for title in empty}
    write_table(Path(path), list(columns), zip(*columns.values(), strict=True))
