"""A large game in parts. Categories don't compete, so each part is fitted and priced as a game of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from watchlearn.arrays import Indices, Vector
from watchlearn.cost import QuadraticCost

from .allowed.rulebook import Rulebook
from .allowed.rules import Rules, SalesRules, sparse
from .game import LARGE, Game
from .shop import Shop, numbered

AnyRules = TypeVar("AnyRules", Rules, SalesRules)


def separates(game: Game) -> bool:
    """Whether the game is large, and no cost ties the sales of one good to those of another."""
    plain = game.cost is None or (isinstance(game.cost, QuadraticCost) and game.cost.cross is None)
    return game.size > LARGE and game.kind in ("pricing", "contract") and plain


@dataclass(frozen=True, eq=False)
class Parts:
    """They depend on the game alone. Small categories go together, and then lend each other evidence."""

    game: Game

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def products(self) -> Indices:
        """The number of each price's product, in the order in which they first come."""
        return numbered(self.game.shop.products or self.game.goods)

    @cached_property
    def positions(self) -> list[Indices]:
        """Of each part's prices in the game, product by product."""
        products, named = self.products, self.game.shop.categories or ("",) * self.game.size
        category = numbered(named)[np.unique(products, return_index=True)[1]][products]
        part, last, held = [], 0, 0
        for size in np.bincount(category).tolist():
            if held and held + size > LARGE // 2:
                last, held = last + 1, 0
            part.append(last)
            held += size
        of_price = np.array(part)[category]
        order = np.lexsort((products, of_price))
        return np.split(order, np.flatnonzero(np.diff(of_price[order])) + 1)

    def categories(self, part: int) -> list[str]:
        names = self.game.shop.categories
        return [name for name in dict.fromkeys(_taken(names, self.positions[part])) if name]

    def joined(self, values: list[Any]) -> Any:
        """One array for the whole game, from one for each part with the prices along its first axis."""
        whole = np.empty((self.game.size, *values[0].shape[1:]), values[0].dtype)
        for at, part in zip(self.positions, values, strict=True):
            whole[at] = part
        return whole

    def games(self) -> Iterator[Game]:
        """Each has the rules that lie within it. It has no limit on changes, which counts over all parts."""
        game, book = self.game, self.game.rulebook
        rules = (book.posted, book.final, book.sales) if book else (None, None, None)
        homes = [self._homes(kind) if kind else np.zeros(0) for kind in rules]
        for part, at in enumerate(self.positions):
            posted, final, sales = (
                _within(kind, np.flatnonzero(home == part), at)  # type: ignore[type-var]
                for kind, home in zip(rules, homes, strict=True)
            )
            limits = game.limits.at(at)
            own = Rulebook(limits, posted, final, sales) if posted or final or sales else None  # type: ignore[arg-type]
            cost = game.cost
            if isinstance(cost, QuadraticCost):
                cost = QuadraticCost(cost.linear[at], cost.quadratic[at])
            yield replace(
                game,
                goods=_taken(game.goods, at),
                start=game.start[at],
                limits=limits.under(own.posted if own else None),
                cost=cost,
                value=_some(game.value, at),
                actions=None,
                notes=(),
                shop=_shop(game.shop, at),
                rulebook=own,
                today=_some(game.today, at),
                tax=_some(game.tax, at),
                is_part=True,
            )

    def _homes(self, rules: Rules | SalesRules) -> Indices:
        """The part in which each row lies; −1 for one that spans several."""
        terms = rules.weights if isinstance(rules, Rules) else sparse(abs(rules.units) + abs(rules.money))
        part = self.joined([np.full(len(at), i) for i, at in enumerate(self.positions)])[terms.indices]
        rows = np.repeat(np.arange(len(rules)), np.diff(terms.indptr))
        homes = np.full(len(rules), -1)
        homes[rows] = part
        homes[rows[part != homes[rows]]] = -1
        return homes


def _within(rules: AnyRules | None, rows: Indices, at: Indices) -> AnyRules | None:
    if rules is None or not len(rows):
        return None
    matrices = ("weights",) if isinstance(rules, Rules) else ("units", "money")
    taken = {name: getattr(rules, name)[rows][:, at].sorted_indices() for name in matrices}
    return replace(
        rules, names=_taken(rules.names, rows), lower=rules.lower[rows], upper=rules.upper[rows], **taken
    )


def _shop(shop: Shop, at: Indices) -> Shop:
    controls = tuple(np.flatnonzero(np.isin(at, shop.controls)).tolist())
    return replace(
        shop,
        products=_taken(shop.products, at),
        stores=_taken(shop.stores, at),
        categories=_taken(shop.categories, at),
        skus=(),
        zones=(),
        controls=controls,
    )


def _taken(names: tuple[str, ...], at: Indices) -> tuple[str, ...]:
    return itemgetter(*at.tolist(), 0)(names)[:-1] if names else ()


def _some(values: Vector | None, at: Indices) -> Vector | None:
    return None if values is None else values[at]
