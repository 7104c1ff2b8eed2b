"""Which rows of a table, or of a shop's export of its products, are goods."""

import math
from dataclasses import replace

import numpy as np

from watchlearn.tables import Table, is_total
from watchlearn.tables.cells import Cells
from watchlearn.tables.products import SEPARATOR, with_variants

from ...words import some


def goods_rows(table: Table) -> Table:
    return _without_totals(_with_variants(_with_set_prices(table)))


def _with_variants(table: Table) -> Table:
    """An export gives a product's category once, and its variants share it."""
    goods = with_variants(table)
    if "parent" not in table.cells or "category" not in table:
        return goods
    given = dict(zip(*(table.names(name, required=False) for name in ("good", "category")), strict=True))
    categories = [
        own or given.get(name) or given.get(name.rpartition(SEPARATOR)[0], "")
        for name, own in zip(goods.names("good"), goods.names("category", required=False), strict=True)
    ]
    return replace(goods, cells={**goods.cells, "category": Cells.of(categories)})


def _with_set_prices(table: Table) -> Table:
    """Square's item library calls a price that is typed in at the till "variable"."""
    cells = table.cells.get("price")
    typed = (
        np.zeros(0, dtype=bool)
        if cells is None
        else cells.each(lambda cell: str(cell).lower() == "variable", bool)
    )
    if typed.all() or not typed.any():
        return table
    goods = some([table.shown("good", i) for i in np.flatnonzero(typed).tolist()])
    remark = f"Goods of {table.source} whose price is variable are left out: {goods}."
    return replace(table.select(np.flatnonzero(~typed)), remarks=(*table.remarks, remark))


def _without_totals(table: Table) -> Table:
    last = len(table) - 1
    if not last or not is_total(table.shown("good", last)):
        return table
    for column in (column for column in table.columns if column.numeric):
        values = table.numbers(column.name, required=False)
        if math.isclose(values[-1], np.nansum(values[:-1]), rel_tol=1e-3):
            return table.select(range(last))
    table.fail(last, "looks like a row of totals; delete it or, if it is a good, move it up")
