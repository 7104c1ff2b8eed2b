"""The columns that say which good a row is about, and the names that variants get as goods."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from watchlearn.tables.cells import Cells, combinations
from watchlearn.tables.columns import Column
from watchlearn.tables.names import fold
from watchlearn.tables.table import Table, is_total


def label(name: str, *aliases: str, fallbacks: tuple[str, ...] = ()) -> Column:
    """An optional column of text. Exports are full of titles that are nearly such a column's."""
    return Column(name, aliases, numeric=False, fallbacks=fallbacks, typos=False)


GOOD = Column(
    "good",
    ("goods", "product", "product name", "item", "task", "item name", "product title"),
    numeric=False,
    fallbacks=(
        *("product title at time of sale", "product variation title", "variation title", "name", "title"),
        *("menu item", "article", "item description", "product description", "product detail", "description"),
        *("sku", "product id", "item id", "item code", "product code", "stock code", "upc"),
    ),
)
SKU = label("sku", fallbacks=("variant sku", "product variant sku"))
STORE = label(
    "store",
    "store name",
    "shop",
    "branch",
    "outlet",
    fallbacks=("store id", "store number", "store num", "store no"),
)
CATEGORY = label("category", "product category", fallbacks=("categories", "product type"))
_OPTIONS = (
    label(
        "variant",
        *("variation", "variant title", "variant name", "product variant title", "option1 value"),
        *("price point name", "item variation", "variation name"),
        fallbacks=("product variant title at time of sale", "product variation"),
    ),
    label("option2 value"),
    label("option3 value"),
)
VARIANTS = (*_OPTIONS, label("parent"))

_NO_VARIANT = ("", "Default Title")
SEPARATOR = " - "


def variant_of(table: Table) -> Cells:
    """Each row's options, as in "Red / M"."""
    options = [table.labels(column.name, required=False) for column in _OPTIONS if column.name in table]
    if not options:
        return Cells.alike("", len(table))
    first, which = combinations(options)
    texts = (" / ".join(str(one[i]) for one in options if one[i] not in _NO_VARIANT) for i in first)
    return Cells.of(texts).take(which)


def good_names(products: Sequence[str], variants: Sequence[str]) -> list[str]:
    """ "Mug - Small" where a product has several variants, as Shopify and WooCommerce write it."""
    kinds: dict[str, set[str]] = defaultdict(set)
    for product, variant in zip(products, variants, strict=True):
        kinds[product].add(variant)
    return [
        product + SEPARATOR + variant if variant and len(kinds[product]) > 1 else product
        for product, variant in zip(products, variants, strict=True)
    ]


def told_apart(names: Sequence[str], codes: Sequence[str]) -> list[str]:
    """ "Mug [M2]" where several goods have one name, and this one has a code."""
    counts = Counter(map(fold, names))
    pairs = zip(names, codes, strict=True)
    return [f"{name} [{code}]" if code and counts[fold(name)] > 1 else name for name, code in pairs]


def with_variants(table: Table) -> Table:
    """A table of goods in which each variant is a good of its own.

    A shop's list of products, known by its column `parent`, names a product once above its variants. Its rows
    without a price hold only a picture, or a product whose variants follow.
    """
    if "parent" in table.cells and "price" in table:
        totals = table.column("good").empty & table.column("parent").each(lambda c: is_total(str(c)), bool)
        table = table.with_cells(good=table.column("good").filled_down())
        table = table.select(np.flatnonzero(~table.column("price").empty & ~totals))
    if not any(column.name in table for column in _OPTIONS):
        return table
    names = good_names(table.names("good"), list(map(str, variant_of(table))))
    return replace(table, cells={**table.cells, "good": Cells.of(names)})
