"""Which rows of a table, or of a shop's export of its products, are goods."""

import math
from dataclasses import replace

import numpy as np

from watchlearn.tables import Table, is_total
from watchlearn.tables.cells import Cells, combinations
from watchlearn.tables.names import fold
from watchlearn.tables.products import SEPARATOR, with_variants

from ...words import some


def goods_rows(table: Table) -> Table:
    return _without_totals(_with_variants(_with_set_prices(table)))


def without_shared_skus(table: Table) -> Table:
    """A SKU that several goods of a store have tells none of them apart."""
    if "sku" not in table:
        return table
    skus, stores = (table.labels(name, required=False) for name in ("sku", "store"))
    _, which = combinations([cells.map(lambda cell: fold(str(cell))) for cells in (skus, stores)])
    shared = (np.bincount(which)[which] > 1) & ~skus.empty
    if not shared.any():
        return table
    listed = some(list(map(repr, skus.take(np.flatnonzero(shared)).values)))
    remark = f"In {table.source}, several goods have the SKU {listed}, so those go by their names."
    own = Cells.of("" if blank else sku for sku, blank in zip(skus, shared, strict=True))
    return replace(table, cells={**table.cells, "sku": own}, remarks=(*table.remarks, remark))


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
