"""A plan for the coming round: its context, and the prices that are pinned for it."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.tables import read_table

from ...game import Game
from .columns import likely_context, plan_columns
from .rows import in_all_stores, match_rows
from .tidy import without_totals


def read_plan(path: str | PathLike[str], game: Game) -> tuple[dict[str, Vector], Vector]:
    """The context that the table has columns for, 0 where not given, and the prices, NaN where not pinned.

    A row without a store is for the good in every store.
    """
    shop, (needs, price) = game.shop, ([], "toll") if game.network else (["good"], "price")
    table = read_table(Path(path), plan_columns(game), needs, known=game.goods, titles=shop.columns)
    place = f"{table.source}, row {table.header_row}"
    if undeclared := likely_context(table.ignored):
        raise InputError(
            f"{place}: column {undeclared[0]!r} is no context of {game.source}; "
            "list it there as context, or delete the column"
        )
    names = [name for name in shop.context if name in table.cells]
    if not names and price not in table.cells:
        wanted = " or ".join(map(repr, (price, *shop.context)))
        raise InputError(f"{place}: plans nothing; add a column {wanted}")
    if game.network:
        links = match_rows(table, game)
        table, rows, goods = links.table, np.arange(len(links.goods)), links.goods
    else:
        table = without_totals(table, (*game.goods, *shop.products, *shop.stores))
        rows, goods = in_all_stores(table, replace(game, shop=replace(shop, other_goods="refuse")))
    first, which = np.unique(goods, return_index=True, return_inverse=True)[1:]
    for twice in np.flatnonzero(rows[first[which]] != rows)[:1].tolist():
        table.fail(
            int(rows[twice]), f"is a duplicate of row {table.rows[rows[first[which[twice]]]]}; delete one"
        )
    context = {name: np.zeros(game.size) for name in names}
    for name, values in context.items():
        values[goods] = np.nan_to_num(table.flags(name, required=False))[rows]
    pinned = np.full(game.size, np.nan)
    least = -np.inf if game.kind == "general" else 0
    pinned[goods] = table.numbers(price, required=False, at_least=least)[rows]
    return context, pinned
