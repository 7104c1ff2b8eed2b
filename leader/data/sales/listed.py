"""The goods that an export names, for a draft that has no table of goods to go by."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from watchlearn.tables import Table
from watchlearn.tables.cells import combinations
from watchlearn.tables.names import fold
from watchlearn.tables.products import good_names, told_apart, variant_of

_OWN_NAME = 1 / 3  # a SKU whose commonest name has a smaller share of its rows is a filler, such as 0


@dataclass(frozen=True)
class Listed:
    store: str  # "" unless there are several
    name: str
    sku: str


def listed_goods(table: Table) -> list[Listed]:
    """Each good in each store that has it, in the order of their first rows. A SKU has its commonest name."""
    columns = [table.labels(name, required=False) for name in ("good", "sku", "store")]
    columns.append(variant_of(table))
    first, which = combinations(columns)
    order = np.argsort(first)
    products, skus, stores, variants = ([str(column[i]) for i in first[order]] for column in columns)
    names, counts = good_names(products, variants), np.bincount(which)[order].tolist()
    named: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for name, product, sku, variant, count in zip(names, products, skus, variants, counts, strict=True):
        if sku and product:
            named[fold(sku), fold(variant)][name] += count
    shared = Counter(sku for sku, _ in named)
    usual = {
        key[0]: max(those, key=those.__getitem__)
        for key, those in named.items()
        if shared[key[0]] == 1 and max(those.values()) >= _OWN_NAME * those.total()
    }
    by_name = {fold(name): sku for sku, name in zip(skus, names, strict=True) if fold(sku) in usual}
    goods: dict[tuple[str, str], tuple[str, str]] = {}
    keys = []
    for name, sku in zip(names, skus, strict=True):
        sku = sku if fold(sku) in usual else by_name.get(fold(name), "")
        name = usual.get(fold(sku), name)
        keys.append((fold(name), fold(sku)))
        goods.setdefault(keys[-1], (name, sku))
    labels = dict(zip(goods, told_apart(*zip(*goods.values(), strict=True)), strict=True))
    chain = len(set(map(fold, stores)) - {""}) > 1
    entries: dict[tuple[str, tuple[str, str]], Listed] = {}
    for key, store, product in zip(keys, stores, products, strict=True):
        if product and (store or not chain):
            store = store if chain else ""
            entries.setdefault((fold(store), key), Listed(store, labels[key], goods[key][1]))
    if not entries:
        table.fail(0, "good is empty; give an export that names what was sold")
    places, kinds = (
        {part: i for i, part in enumerate(dict.fromkeys(parts))} for parts in zip(*entries, strict=True)
    )
    return [entries[key] for key in sorted(entries, key=lambda key: (places[key[0]], kinds[key[1]]))]
