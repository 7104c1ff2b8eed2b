"""Which of the game's goods or links each row of a table is about."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from watchlearn.arrays import Indices
from watchlearn.errors import InputError, suggest
from watchlearn.tables import Names, Table
from watchlearn.tables.cells import combinations
from watchlearn.tables.names import fold
from watchlearn.tables.products import SEPARATOR, variant_of

from ...game import Game
from ...words import some
from .tidy import without_copies, without_damage, without_totals

OTHER = -1  # in place of a good's position, for a row that is outside the game

_SPELLINGS = (f"{{}}{SEPARATOR}{{}}", "{} ({})", "{} {}", "{}, {}", "{} / {}")  # of a product and its variant
_PLAIN_VARIANTS = ("", "regular")


@dataclass(frozen=True, eq=False)
class Rows:
    """A table without its rows of totals."""

    table: Table
    goods: Indices  # each row's position in the game, or OTHER
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def match_rows(table: Table, game: Game) -> Rows:
    names = (*game.goods, *game.shop.products, *game.shop.stores)
    table = without_damage(without_totals(table, names))
    if game.network:
        return _links(table, game)
    table, copies = without_copies(table)
    written, first, which = _spellings(table)
    catalogue = _Catalogue(game)
    found = np.array([catalogue.find(one) for one in written], dtype=np.int64)
    catalogue.keep_skus_apart(written, found)
    others = sorted(np.flatnonzero(found == OTHER).tolist(), key=first.__getitem__)
    for i in others:
        catalogue.require_variant(table, int(first[i]), written[i], found)
    if others and (game.shop.other_goods == "refuse" or len(others) == len(written)):
        catalogue.refuse(table, int(first[others[0]]), written[others[0]])
    _check_stores(table, game, written, found, first)
    notes = _added_variants(game, written, found)
    if others:
        lacking = list(dict.fromkeys(catalogue.lacking(written[i]) for i in others))
        notes.append(f"Rows of {table.source} outside the game are ignored: {some(lacking, 8)}.")
    return Rows(table, found[which], tuple(notes), tuple(copies))


def in_all_stores(table: Table, game: Game) -> tuple[Indices, Indices]:
    """Pairs of a row and a good that it names. A row without a store names the good in every store."""
    (written, first, which), catalogue = _spellings(table), _Catalogue(game)
    found = []
    for one, row in zip(written, first.tolist(), strict=True):
        stores = [one.store] if one.store else ["", *dict.fromkeys(game.shop.stores)]
        found.append(sorted({catalogue.find(replace(one, store=store)) for store in stores} - {OTHER}))
        if not found[-1] and game.shop.other_goods == "refuse":
            catalogue.refuse(table, row, one, "add the good to the game")
    pairs = [(row, good) for row, i in enumerate(which.tolist()) for good in found[i]]
    rows, goods = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return rows, goods


@dataclass(frozen=True)
class _Written:
    """How some rows name their good."""

    product: str
    variant: str
    sku: str
    store: str


def _spellings(table: Table) -> tuple[list[_Written], Indices, Indices]:
    """Each way in which the table names a good, its first row, and which of them each row has."""
    columns = [table.labels(name, required=False) for name in ("good", "sku", "store")]
    columns.insert(1, variant_of(table))
    first, which = combinations(columns)
    return [_Written(*(str(column[i]) for column in columns)) for i in first.tolist()], first, which


class _Catalogue:
    """The game's goods, by SKU or name, and by store."""

    def __init__(self, game: Game) -> None:
        self._game, shop = game, game.shop
        self._labels = Names(game.goods)
        self._products = Names(list(dict.fromkeys(shop.products or game.goods)))
        self._stores = Names(list(dict.fromkeys(shop.stores)))
        pairs = zip(map(self._products.find, shop.products), map(self._stores.find, shop.stores), strict=True)
        self._positions = {pair: i for i, pair in enumerate(pairs)}
        self._skus = Names([sku for sku in dict.fromkeys(shop.skus) if sku])
        stores = map(self._stores.find, shop.stores) if shop.stores else [None] * game.size
        coded = zip(map(self._skus.find, shop.skus), stores, strict=False)
        self._coded = {pair: i for i, pair in enumerate(coded) if pair[0] is not None}
        self._varied = {fold(name.rpartition(SEPARATOR)[0]) for name in self._products.names}

    def find(self, written: _Written) -> int:
        coded = self._skus.find(written.sku), self._stores.find(written.store)
        if coded in self._coded:
            return self._coded[coded]
        if self._game.shop.stores and written.store:
            pair = self._name(written, self._products), self._stores.find(written.store)
            return self._positions.get(pair, OTHER)
        position = self._name(written, self._labels)
        return OTHER if position is None else position

    def keep_skus_apart(self, written: Sequence[_Written], found: Indices) -> None:
        """Beside rows with a good's own SKU, those with its name and another SKU are of another good."""
        own = np.array([self._skus.find(one.sku) is not None for one in written])
        coded = np.array([bool(one.sku) for one in written])
        found[coded & ~own & np.isin(found, found[own])] = OTHER

    def require_variant(self, table: Table, row: int, written: _Written, found: Indices) -> None:
        """A report by product would otherwise leave all its variants unsold."""
        if written.variant or not written.product or fold(written.product) not in self._varied:
            return
        names, start = (
            self._game.shop.products or self._game.goods,
            fold(written.product + SEPARATOR + "x")[:-1],
        )
        variants = [i for i, name in enumerate(names) if fold(name).startswith(start)]
        if len({names[i] for i in variants}) > 1 and not np.isin(variants, found).any():
            table.fail(
                row,
                f"doesn't say which variant sold, and {self._game.source} prices each of them: "
                f"{some([names[i] for i in variants])}. Export the sales by variant, or as orders",
            )

    def lacking(self, written: _Written) -> str:
        """What the game lacks, of a row that it has no place for."""
        if self._lacks_store(written):
            return f"store {written.store!r}"
        name = written.product + (SEPARATOR + written.variant if written.variant else "")
        if not name:
            return "those with no name"
        elsewhere = self._name(written, self._products) is not None
        return repr(name) + (f" at {written.store!r}" if elsewhere else "")

    def refuse(self, table: Table, row: int, written: _Written, otherwise: str = "") -> NoReturn:
        source = self._game.source
        if not otherwise and self._game.shop.other_goods == "ignore":
            otherwise = "check the table: none of its rows is about the game"
        otherwise = otherwise or f'put other_goods = "ignore" in {source}'
        if not written.product:
            table.fail(row, f"good is empty; fill it in, delete the row, or {otherwise}")
        if self._lacks_store(written):
            cause = f"store {written.store!r} is not in {source}"
            table.fail(row, _unknown(cause, written.store, self._stores.names, otherwise))
        if self._name(written, self._products) is None:
            cause = f"is not a good of {source}" + (f", as {written.variant!r}" if written.variant else "")
            table.fail(row, _unknown(cause, written.product, self._products.names, otherwise))
        if not written.store:
            table.fail(row, f"{source} has this good in several stores; say which in a column store")
        table.fail(row, f"{source} lacks this good in store {written.store!r}; add it there, or {otherwise}")

    def _lacks_store(self, written: _Written) -> bool:
        return bool(self._game.shop.stores and written.store) and self._stores.find(written.store) is None

    def _name(self, written: _Written, names: Names) -> int | None:
        """By the variant's name or SKU, or by the product's where the game doesn't tell variants apart."""
        product, variant = written.product, written.variant
        spellings = [form.format(product, variant) for form in _SPELLINGS] if variant else [product]
        spellings.append(written.sku)
        if fold(variant) in _PLAIN_VARIANTS or fold(product) not in self._varied:
            spellings.append(product)
        return next((i for name in spellings if name and (i := names.find(name)) is not None), None)


def _unknown(cause: str, name: str, choices: Sequence[str], otherwise: str = "") -> str:
    nearest = suggest(name, choices)
    joint = " If not," if nearest.endswith("?") else ", or"
    return f"{cause}; {nearest}{joint} delete the row" + (f", or {otherwise}" if otherwise else "")


def _check_stores(
    table: Table, game: Game, written: Sequence[_Written], found: Indices, rows: Indices
) -> None:
    """A game without stores has one price for a good, which can't stand for those of several."""
    stores: dict[int, str] = {}
    for one, good, row in zip(written, found.tolist(), rows.tolist(), strict=True):
        if good == OTHER or not one.store or game.shop.stores:
            continue
        if fold(first := stores.setdefault(good, one.store)) != fold(one.store):
            table.fail(
                row,
                f"column {table.titles['store']!r} has the stores {first!r} and {one.store!r}, but "
                f"{game.source} has none; give the table of goods a column store, with a row for each "
                'store and good. Or, if all post the same prices, put store = "" below [columns]',
            )


def _added_variants(game: Game, written: Sequence[_Written], found: Indices) -> list[str]:
    variants = defaultdict(set)
    for one, good in zip(written, found.tolist(), strict=True):
        variants[good].add(one.variant)
    added = [game.goods[good] for good, those in variants.items() if good != OTHER and len(those) > 1]
    if not added:
        return []
    return [
        f"The variants of {some(added)} are added up. To price each, list it as 'Name{SEPARATOR}Variant'."
    ]


def _links(table: Table, game: Game) -> Rows:
    names, written = Names(game.goods), table.labels("link", required=False)
    links = [names.find(str(name)) for name in written.values]
    named = [links[code] for code in written.codes.tolist()]
    if "from_node" in table and "to_node" in table:
        named = _by_nodes(table, game, named)
    elif "link" not in table.cells:
        raise InputError(
            f"{table.source}, row {table.header_row}: add a column link, or from_node and to_node"
        )
    if None in named:
        i = named.index(None)
        if not written[i]:
            table.fail(i, "link is empty; fill it in, or delete the row")
        table.fail(i, _unknown(f"is not a link of {game.source}", str(written[i]), game.goods))
    return Rows(table, np.array(named, dtype=np.int64))


def _by_nodes(table: Table, game: Game, named: Sequence[int | None]) -> list[int | None]:
    """Links by their two ends, which survive a spreadsheet that turns a name such as 1-2 into a date."""
    assert game.network
    nodes, between = Names(game.network.node_names), defaultdict[tuple[int | None, ...], list[int]](list)
    for position, ends in enumerate(zip(game.network.tail.tolist(), game.network.head.tolist(), strict=True)):
        between[ends] += range(position, game.size, len(game.network.tail))  # in each period
    links: list[int | None] = []
    for i, (tail, head) in enumerate(zip(table.names("from_node"), table.names("to_node"), strict=True)):
        fitting, link = between.get((nodes.find(tail), nodes.find(head)), []), named[i]
        if not fitting:
            table.fail(i, f"{game.source} has no link from {tail} to {head}; correct or delete the row")
        if link not in fitting and (link is not None or len(fitting) > 1):
            choices = " or ".join(repr(game.goods[other]) for other in fitting)
            table.fail(i, f"the link from {tail} to {head} is {choices}; write that in the column link")
        links.append(fitting[0] if link is None else link)
    return links
