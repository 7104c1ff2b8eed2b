"""The game's position of each row of a large table, by array operations on the distinct names."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from watchlearn.arrays import Indices
from watchlearn.tables import Names
from watchlearn.tables.columnar import coded
from watchlearn.tables.names import as_text

from ...game import Game
from ...game.shop import numbered
from .rows import OTHER


class Lookup:
    """By SKU where a row has one of the game's, and else by name. With `by_store`, within the row's store."""

    def __init__(self, game: Game, by_store: bool) -> None:
        shop = game.shop
        self._stores = _Coder(shop.stores if by_store else ("",) * game.size)
        self._columns = {"good": _Coder(shop.products if by_store else game.goods)}
        if shop.skus and (by_store or not shop.stores):
            self._columns["sku"] = _Coder(shop.skus)
        self._by_store, self._keys = by_store, {}
        for name, coder in self._columns.items():
            keys = self._key(coder.of_prices, self._stores.of_prices)
            order = np.argsort(keys)
            self._keys[name] = keys[order], order

    def find(self, columns: Mapping[str, Any]) -> Indices:
        """OTHER for a row that is outside the game."""
        found = np.full(len(columns["good"]), OTHER)
        stores = coded(columns["store"], self._stores.code) if self._by_store else np.zeros_like(found)
        for name in (name for name in self._columns if name in columns):
            goods, (keys, order) = coded(columns[name], self._columns[name].code), self._keys[name]
            key = self._key(goods, stores)
            at = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
            found = np.where((keys[at] == key) & (goods >= 0) & (stores >= 0), order[at], found)
        return found

    def _key(self, goods: Indices, stores: Indices) -> Indices:
        return stores * len(self._stores.of_prices) + goods


class _Coder:
    def __init__(self, names: Sequence[str]) -> None:
        self.of_prices, distinct = numbered(names), Names(list(dict.fromkeys(names)))

        @cache
        def code(cell: str) -> int:
            found = distinct.find(as_text(cell)) if cell else None
            return OTHER if found is None else found

        self.code = code
