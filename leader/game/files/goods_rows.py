"""Which rows of a table, or of a shop's export of its products, are goods."""

import math
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask
from watchlearn.tables import Table, is_total
from watchlearn.tables.cells import Cell, Cells, combinations
from watchlearn.tables.names import fold
from watchlearn.tables.products import SEPARATOR, good_names, label, told_apart, with_variants

from ...words import some

_ATTRIBUTES = 5
_YES = ("y", "yes", "true", "1")
_UNPUBLISHED = ("draft", "archived", "0", "-1")


EXPORT_COLUMNS = (
    label("token"),  # the till's own id
    label("listing"),
    label("gift card"),
    *(label(f"attribute {n} value") for n in range(1, _ATTRIBUTES + 1)),
)


def goods_rows(table: Table, *, needs_costs: bool = False) -> Table:
    """Each good once, under a name of its own. If it `needs_costs`, a till's goods without one go."""
    table = _without_totals(_with_variants(_with_set_prices(_with_listing(table))))
    if is_export(table) and "price" in table:
        table = _without(table, _is_unlisted(table), "that are not on sale")
        table = _without(table, table.numbers("price") == 0, "at a price of 0")
        if needs_costs and "unit_cost" in table:
            table = _without(table, table.column("unit_cost").empty, "without a cost")
    return _told_apart(_without_shared_skus(table))


def is_export(table: Table) -> bool:
    """Is this a till's list of all its products, where another table lists the goods to price?"""
    return "parent" in table.cells or "token" in table.cells


def _without(table: Table, those: Mask, which: str) -> Table:
    if those.all():
        table.fail(0, f"{table.source} has only goods {which}; export those that you sell")
    if not those.any():
        return table
    goods = some([table.shown("good", i) for i in np.flatnonzero(those).tolist()], 8)
    return table.select(np.flatnonzero(~those)).remarked(
        f"Goods of {table.source} {which} are left out: {goods}."
    )


def _with_listing(table: Table) -> Table:
    """Shopify says on a product's first row whether it is on sale, and WooCommerce on its parent's row."""
    if "parent" not in table.cells:
        return table
    parents = table.names("parent", required=False)
    ids = [f"id:{token}" for token in table.names("token", required=False)]
    for name in filter(table.has_text, ("listing", "gift card")):
        cells, heads = table.names(name, required=False), dict[str, str]()
        for keys in (parents,) if "token" not in table.cells else (ids, table.names("sku", required=False)):
            for key, cell in zip(keys, cells, strict=True):
                heads.setdefault(key, cell)
        above = (heads.get(parent, "") if parent else "" for parent in parents)
        own = (
            head if head and (not cell or head != "1") else cell
            for head, cell in zip(above, cells, strict=True)
        )
        table = table.with_cells(**{name: Cells.of(own)})
    return table


def _is_unlisted(table: Table) -> Mask:
    """Drafts, archived goods and gift cards."""
    words = _YES if table.titles.get("listing", "").lower() == "archived" else _UNPUBLISHED
    listing, cards = (table.labels(name, required=False).map(_lower) for name in ("listing", "gift card"))
    return np.asarray(listing.each(words.__contains__, bool) | cards.each(_YES.__contains__, bool))


def _lower(cell: Cell) -> str:
    return fold(str(cell))


def _told_apart(table: Table) -> Table:
    """Goods with one name get their attributes, and then their SKU or the till's own id."""
    if "store" in table:
        return table
    names = table.names("good")
    attributes = [table.names(column.name, required=False) for column in EXPORT_COLUMNS[-_ATTRIBUTES:]]
    names = good_names(names, [" / ".join(filter(None, own)) for own in zip(*attributes, strict=True)])
    codes = [table.names(name, required=False) for name in ("sku", "token", "parent")]
    apart = told_apart(names, [next(filter(None, own), "") for own in zip(*codes, strict=True)])
    return table.with_cells(good=Cells.of(apart))


def _without_shared_skus(table: Table) -> Table:
    """A SKU that several goods of a store have tells none of them apart."""
    if "sku" not in table:
        return table
    skus, stores = (table.labels(name, required=False) for name in ("sku", "store"))
    _, which = combinations([skus.map(_lower), stores.map(_lower)])
    shared = (np.bincount(which)[which] > 1) & ~skus.empty
    if not shared.any():
        return table
    listed = some(list(map(repr, skus.take(np.flatnonzero(shared)).values)))
    own = Cells.of("" if blank else sku for sku, blank in zip(skus, shared, strict=True))
    remark = f"In {table.source}, several goods have the SKU {listed}, so those go by their names."
    return table.with_cells(sku=own).remarked(remark)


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
    typed = table.column("price").each(lambda cell: _lower(cell) == "variable", bool)
    return table if typed.all() else _without(table, typed, "whose price is variable")


def _without_totals(table: Table) -> Table:
    last = len(table) - 1
    if not last or not is_total(table.shown("good", last)):
        return table
    for column in (column for column in table.columns if column.numeric):
        values = table.numbers(column.name, required=False)
        if math.isclose(values[-1], np.nansum(values[:-1]), rel_tol=1e-3):
            return table.select(range(last))
    table.fail(last, "looks like a row of totals; delete it or, if it is a good, move it up")
