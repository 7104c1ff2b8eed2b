"""Which prices of a game are the same product, and which compete."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix

from ...game import Game
from ...game.shop import numbered


@dataclass(frozen=True, eq=False)
class Partition:
    """Positions in groups, for sums along an array's last axis."""

    group: Indices  # of each position, numbered as the groups first come
    order: Indices  # the positions, group by group
    starts: Indices  # where each group begins in `order`

    @classmethod
    def of(cls, labels: Sequence[object]) -> "Partition":
        return cls.numbered(numbered(labels))

    @classmethod
    def numbered(cls, group: Indices) -> "Partition":
        order = np.argsort(group, kind="stable")
        return cls(group, order, np.searchsorted(group[order], np.arange(group.max() + 1)))

    @property
    def sizes(self) -> Indices:
        return np.bincount(self.group)

    def __len__(self) -> int:
        return len(self.starts)

    def sums(self, values: Matrix) -> Matrix:
        """One for each group."""
        if self._alone:
            return values + 0
        if self._in_turn:
            return np.asarray(values.reshape(*values.shape[:-1], -1, len(self)).sum(axis=-2))
        return np.add.reduceat(values.take(self.order, axis=-1), self.starts, axis=-1)

    def means(self, values: Matrix) -> Matrix:
        return self.sums(values) / self.sizes

    def totals(self, values: Matrix) -> Matrix:
        """The sum of its group, at each position."""
        if len(self.starts) == 1:
            return np.asarray(values.sum(axis=-1, keepdims=True).repeat(values.shape[-1], axis=-1))
        if self._in_turn:
            return np.tile(self.sums(values), len(self.group) // len(self))
        return self.sums(values).take(self.group, axis=-1)

    @cached_property
    def _alone(self) -> bool:
        return np.array_equal(self.group, np.arange(len(self.group)))

    @cached_property
    def _in_turn(self) -> bool:
        """The groups come one after the other again and again, as stores do in a list of products."""
        count = len(self.group) // len(self)
        return 1 < len(self) < len(self.group) and np.array_equal(
            self.group, np.tile(np.arange(len(self)), count)
        )

    def table(self) -> tuple[Indices, Mask]:
        """A row of positions for each group, padded to one length, and which of them are real."""
        column = np.arange(self.sizes.max())
        real = column < self.sizes[:, None]
        return self.order[self.starts[:, None] + column * real], real


@dataclass(frozen=True, eq=False)
class Layout:
    """A product has one price in each store. A market is the goods of one store and category."""

    products: Partition
    markets: Partition
    categories: Partition  # of the products
    zones: Partition  # the prices that are one price
    is_large: bool  # the game, or the one that it is a part of

    @classmethod
    def of(cls, game: Game) -> "Layout":
        shop, none = game.shop, ("",) * game.size
        products, category = Partition.of(shop.products or game.goods), numbered(shop.categories or none)
        markets = Partition.of((numbered(shop.stores or none) * game.size + category).tolist())
        categories = Partition.of(category[products.order[products.starts]].tolist())
        zones = Partition.numbered(game.limits.zones.group if game.limits.zones else np.arange(game.size))
        return cls(products, markets, categories, zones, game.is_large)

    @property
    def is_chain(self) -> bool:
        return len(self.products) < len(self.products.group)

    @cached_property
    def competes(self) -> Mask:
        """Which goods share their market with another."""
        return np.asarray(self.markets.sizes[self.markets.group] > 1)
