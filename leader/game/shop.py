"""How a seller's goods are grouped, and how her sales tables are laid out."""

import numbers
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from watchlearn.arrays import Indices, Mask
from watchlearn.config import Section, listed
from watchlearn.errors import suggest

MAX_GOODS = 1_000_000
SHOP_KEYS = (
    *("store", "category", "sku", "context", "round", "closed", "other_goods", "no_row", "columns"),
    *("shelf_prices", "export_prices", "zone", "control"),
)
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
COLUMNS = (  # of every kind of table, by the names that `[columns]` knows them
    *("good", "variant", "sku", "store", "category", "price", "min_price", "max_price", "step", "max_move"),
    *("unit_cost", "quadratic_cost", "value", "min_margin", "endings", "not_above", "same_as", "min_sales"),
    *("max_sales", "period", "year", "month", "week", "day", "time", "receipt", "status", "quantity"),
    *("refunded", "revenue", "returns", "sold_out", "payoff", "profit", "target", "link", "flow", "toll"),
    *("toll_money", "from_node", "to_node", "tax", "shelf_price", "net_revenue", "discount"),
    *("order_discount", "modifiers", "currency", "region", "event", "payment", "void", "returned"),
    *("zone", "control"),
)


@dataclass(frozen=True, eq=False)
class Shop:
    """`products`, `stores`, `categories` and `skus` each have an entry for every price, or are empty.

    In a chain, `Game.goods` labels each price as "Tea (North)", and `products` holds the plain "Tea".
    Where no name is there twice, the labels are the plain names. `products` is empty just where `stores` is.
    Goods compete only within a store and category.
    """

    products: tuple[str, ...] = ()
    stores: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    context: tuple[str, ...] = ()  # the conditions other than price that every round reports
    round: str | None = None  # day | week | month: dated rows are summed to it
    other_goods: str = "refuse"  # refuse | ignore: rows of goods outside the game
    no_row: str | None = None  # unsold | missing: what it means that a good has no row in a period
    columns: Mapping[str, str] = field(default_factory=dict)  # our title, and the user's
    skus: tuple[str, ...] = ()  # "" where a good has none; no two in a store are alike
    closed: tuple[int, ...] | None = None  # the weekdays without trade, from 0 for Monday; None if not said
    shelf_prices: str | None = None  # the path of a table of what was posted, and from when on
    export_prices: str | None = None  # "with tax" | "without tax": what the tables of sales hold
    zones: tuple[str, ...] = ()  # "" for a price that is shared with no other store
    controls: tuple[int, ...] = ()  # the positions of the prices that stay at their start, as a yardstick

    def is_control(self, size: int) -> Mask:
        mask = np.zeros(size, dtype=bool)
        mask[list(self.controls)] = True
        return mask


def numbered(names: Sequence[object]) -> Indices:
    """From 0, in the order in which they first come."""
    numbers = {name: i for i, name in enumerate(dict.fromkeys(names))}
    return np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))


def read_shop(file: Section) -> tuple[tuple[str, ...], Shop]:
    """The label of each price, and the shop."""
    products = _read_names(file)
    stores = file.texts("store", len(products))
    goods = labels(products, stores)
    if twice := _repeated(goods):
        remedy = "give each good its own name" + ("" if stores else ", or each its store")
        file.fail("goods", f"{twice!r} is there twice; {remedy}")
    context = file.texts("context")
    if "" in context or _repeated(context):
        file.fail("context", 'must name each condition once, such as ["promo", "temperature"]')
    return goods, Shop(
        products if stores else (),
        stores,
        file.texts("category", len(products)),
        context,
        file.text("round", choices=("day", "week", "month")) if "round" in file else None,
        file.text("other_goods", "refuse", choices=("refuse", "ignore")),
        file.text("no_row", choices=("unsold", "missing")) if "no_row" in file else None,
        read_titles(file),
        _read_skus(file, stores or [""] * len(products)),
        _read_closed(file) if "closed" in file else None,
        str(file.path("shelf_prices")) if "shelf_prices" in file else None,
        file.text("export_prices", choices=("with tax", "without tax")) if "export_prices" in file else None,
        _read_zones(file, stores),
        _read_controls(file, goods, stores),
    )


def _read_zones(file: Section, stores: Sequence[str]) -> tuple[str, ...]:
    zones = file.texts("zone", len(stores) or None)
    if any(zones) and not stores:
        file.fail("zone", "groups stores, and the goods have none; give each its store, or remove it")
    return zones if any(zones) else ()


def _read_controls(file: Section, goods: Sequence[str], stores: Sequence[str]) -> tuple[int, ...]:
    """The key holds true or false for each price, or names stores or single prices."""
    given = listed(file.data.get("control", []))
    if isinstance(given, list | tuple) and all(isinstance(flag, bool) for flag in given):
        if len(given) not in (0, len(goods)):
            file.fail("control", f"has {len(given)} entries; give {len(goods)}, or the names of stores")
        controls = tuple(np.flatnonzero(given).tolist())
    else:
        names = set(file.texts("control"))
        for name in sorted(names.difference(stores, goods)):
            file.fail(
                "control", f"no store is called {name!r}; {suggest(name, dict.fromkeys(stores or goods))}"
            )
        controls = tuple(
            i for i, good in enumerate(goods) if good in names or (stores and stores[i] in names)
        )
    if len(controls) == len(goods):
        file.fail("control", "keeps every price at its start; leave some stores free to change")
    return controls


def _read_skus(file: Section, stores: Sequence[str]) -> tuple[str, ...]:
    skus = file.texts("sku", len(stores))
    for (sku, _), count in Counter(zip(skus, stores, strict=False)).items():
        if sku and count > 1:
            file.fail("sku", f'{sku!r} is there twice; give each good its own, or ""')
    return skus if any(skus) else ()


def _read_closed(file: Section) -> tuple[int, ...]:
    days = {day[:3].title() for day in file.texts("closed")}
    if not days < set(WEEKDAYS):
        file.fail("closed", 'must list the weekdays without trade, such as ["Sun"], or be []')
    return tuple(sorted(map(WEEKDAYS.index, days)))


def read_titles(file: Section) -> dict[str, str]:
    """`[columns]`: our title, and the user's."""
    columns, known = file.section("columns"), (*COLUMNS, *file.texts("context"))
    for ours, theirs in columns.data.items():
        if ours not in known and theirs in known:
            columns.fail(ours, f'is the wrong way round; write {theirs} = "{ours}"')
    columns.only(*known)
    return {ours: columns.text(ours) for ours in columns.data}


def labels(products: Sequence[str], stores: Sequence[str]) -> tuple[str, ...]:
    if not stores or not _repeated(products):
        return tuple(products)
    return tuple(f"{product} ({store})" for product, store in zip(products, stores, strict=True))


def _repeated(names: Sequence[str]) -> str | None:
    if len(set(names)) == len(names):
        return None
    return next((name for name, count in Counter(names).items() if count > 1), None)


def _read_names(file: Section) -> tuple[str, ...]:
    goods = listed(file.raw("goods"))
    if isinstance(goods, numbers.Integral):
        count = file.integer("goods", at_least=1)
        if count > MAX_GOODS:
            file.fail("goods", f"is {count}; the limit is {MAX_GOODS:,}")
        return tuple(f"good {i + 1}" for i in range(count))
    if not isinstance(goods, list | tuple) or not goods or not all(isinstance(g, str) and g for g in goods):
        file.fail("goods", "must be a list of names in quotes, a count, or the path of a table")
    return tuple(goods)
