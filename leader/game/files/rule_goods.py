"""The goods that a rule names, as positions among the game's prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from watchlearn.config import Section, listed
from watchlearn.errors import suggest
from watchlearn.tables.names import Names

from ..shop import Shop


@dataclass(frozen=True)
class Scope:
    """One store's share of a rule, or all of it."""

    store: str  # empty for the whole game
    weights: dict[int, float]  # by position, in the order of the rule
    complete: bool = True  # whether every good that the rule names is sold here


class Naming(Protocol):
    """What finds the goods, links or charges of a rule."""

    @property
    def chain(self) -> bool: ...
    @property
    def goods(self) -> Sequence[str]: ...
    @property
    def products(self) -> Sequence[str]: ...
    def scopes(self, rule: Section, key: str) -> list[Scope]: ...


class Finder:
    """In a chain a good's plain name means that good in each store, and "Tea (North)" means one price."""

    def __init__(self, goods: Sequence[str], shop: Shop) -> None:
        self.goods, self._shop = goods, shop
        self.chain = bool(shop.products) and shop.products != tuple(goods)
        self.products = shop.products if self.chain else goods
        self.places: dict[str, list[int]] = {}  # of each product
        for i, product in enumerate(self.products):
            self.places.setdefault(product, []).append(i)
        self._labels, self._products = Names(goods), Names(list(self.places))

    def scopes(self, rule: Section, key: str) -> list[Scope]:
        """`key` holds "all", a category, a good, a list of goods, or a weight for each of some goods."""
        given = listed(rule.raw(key))
        if isinstance(given, str) and (group := self._group(given)):
            terms, per = [(group, 1.0)], "chain"
        else:
            named = self._named(rule, key, given)
            terms = [(self._positions(rule, key, name), weight) for name, weight in named]
            plain = all(self._labels.find(name) is None for name, _ in named)
            per = "store" if plain else "chain"
        positions = [i for places, _ in terms for i in places]
        if len(set(positions)) < len(positions):
            rule.fail(key, "names a good twice; remove one")
        if "per" in rule and not self._shop.stores:
            rule.fail("per", "needs goods with a store; remove it")
        if rule.text("per", per, choices=("store", "chain")) == "chain":
            return [Scope("", {i: weight for places, weight in terms for i in places})]
        stores: dict[str, dict[int, float]] = {}
        for places, weight in terms:
            for i in places:
                stores.setdefault(self._shop.stores[i], {})[i] = weight
        return [Scope(store, weights, len(weights) >= len(terms)) for store, weights in stores.items()]

    def _group(self, name: str) -> list[int]:
        if name in self.places:
            return []
        categories = self._shop.categories or [""] * len(self.goods)
        return [i for i, category in enumerate(categories) if name == "all" or (name and name == category)]

    def _named(self, rule: Section, key: str, given: object) -> list[tuple[str, float]]:
        if isinstance(given, Mapping):
            weights = rule.section(key)
            named = [(str(name), weight) for name in given if (weight := weights.number(name))]
        else:
            named = [(name, 1.0) for name in rule.texts(key)]
        if not named:
            rule.fail(key, f'names no good; write such as ["{self.products[0]}"], or "all"')
        return named

    def _positions(self, rule: Section, key: str, name: str) -> list[int]:
        if (position := self._labels.find(name)) is not None:
            return [position]
        if (product := self._products.find(name)) is not None:
            return self.places[self._products.names[product]]
        choices = dict.fromkeys([*self.places, *self.goods, *filter(None, self._shop.categories)])
        if name in choices:
            rule.fail(key, f'{name!r} is a category, which stands alone; write {key} = "{name}"')
        rule.fail(key, f"no good is called {name!r}; {suggest(name, choices)}")
