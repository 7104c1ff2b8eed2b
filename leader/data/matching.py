"""The goods of one version of a game among those of another, and rounds carried from one to the other."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector

from ..game import Game
from .observation import Observation


@dataclass(frozen=True, eq=False)
class Matching:
    old: Game
    new: Game
    places: Indices  # of each new good among the old ones; −1 where it was not listed

    @staticmethod
    def of(old: Game, new: Game) -> "Matching":
        """Within a store, a good is known by its SKU, and by its name unless the two SKUs differ.

        A shop that begins to name its stores was the first of them.
        """
        if (old.goods, old.shop.skus, old.shop.stores) == (new.goods, new.shop.skus, new.shop.stores):
            return Matching(old, new, np.arange(new.size))
        before, now = _identities(old, new), _identities(new, old)
        by_sku = {(store, sku): i for i, (store, sku, _) in enumerate(before) if sku}
        places = np.array([by_sku.get((store, sku), -1) for store, sku, _ in now], dtype=np.int64)
        taken = set(places.tolist())
        by_name = {(store, name): i for i, (store, _, name) in enumerate(before) if i not in taken}
        for j, (store, sku, name) in enumerate(now):
            i = by_name.get((store, name), -1)
            if places[j] < 0 <= i and not (sku and before[i][1]):
                places[j] = i
        return Matching(old, new, places)

    @cached_property
    def same(self) -> bool:
        """Whether both list the same goods in the same order."""
        return np.array_equal(self.places, np.arange(self.old.size))

    @cached_property
    def added(self) -> Mask:
        return self.places < 0

    @cached_property
    def reversed(self) -> "Matching":
        places = np.full(self.old.size, -1)
        places[self.places[~self.added]] = np.flatnonzero(~self.added)
        return Matching(self.new, self.old, places)

    def carry(self, values: Vector, fill: Vector | float) -> Vector:
        """Values by old good, in their last axis, as values by new good. `fill` is for the added ones."""
        return values if self.same else np.where(self.added, fill, values[..., self.places])

    def context(self, context: Mapping[str, Vector]) -> dict[str, Vector]:
        """Without the conditions that the new game doesn't declare."""
        known = {name: context[name] for name in self.new.shop.context if name in context}
        return {name: v if len(v) == 1 else self.carry(v, 0.0) for name, v in known.items()}

    def round(self, seen: Observation) -> Observation:
        """A good that was not listed counts as missing, at its start. The payoff stays as it was."""
        if self.same:
            fits = seen.context.keys() <= {*self.new.shop.context}
            return seen if fits else replace(seen, context=self.context(seen.context))
        start = self.new.old_price
        missing = np.zeros(self.old.size, dtype=bool) if seen.missing is None else seen.missing
        return replace(
            seen,
            price=self.carry(seen.price, start),
            action=self.carry(seen.action, 0.0),
            latency=None if seen.latency is None else self.carry(seen.latency, math.nan),
            context=self.context(seen.context),
            missing=self._mask(missing, True),
            sold_out=self._mask(seen.sold_out, False),
            unpriced=self._mask(seen.unpriced, False),
            regular=None if seen.regular is None else self.carry(seen.regular, start),
            paid=None if seen.paid is None else self.carry(seen.paid, start),
        )

    def _mask(self, mask: Mask | None, added: bool) -> Mask | None:
        carried = None if mask is None else np.where(self.added, added, mask[self.places])
        return carried if carried is not None and carried.any() else None


def restored(seen: Observation, earlier: Observation, lost: Mask) -> Observation:
    """A round with the `lost` goods as an earlier entry of it has them. Both are in the same goods."""

    def merged(now: Any, then: Any, blank_now: Any, blank_then: Any) -> Any:
        if now is None and then is None:
            return None
        return np.where(lost, blank_then if then is None else then, blank_now if now is None else now)

    parts = {
        name: merged(getattr(seen, name), getattr(earlier, name), seen.price, earlier.price)
        for name in ("price", "action", "regular", "paid")
    }
    for name in ("missing", "sold_out", "unpriced"):
        parts[name] = merged(getattr(seen, name), getattr(earlier, name), False, False)
        parts[name] = parts[name] if parts[name] is not None and parts[name].any() else None
    context = {
        name: np.where(lost, earlier.context.get(name, values), values)
        for name, values in seen.context.items()
        if not np.array_equal(values, earlier.context.get(name, values))
    }
    return replace(seen, context={**seen.context, **context}, **parts)


def _identities(game: Game, other: Game) -> list[tuple[str, str, str]]:
    """Each good's store, SKU and name."""
    shop = game.shop
    stores = shop.stores or (other.shop.stores or ("",))[:1] * game.size
    if not other.shop.stores and game.goods == other.goods:  # the same labels, whatever their stores
        stores = stores[:1] * game.size
    names = game.goods if game.goods == other.goods else shop.products or game.goods
    return list(zip(stores, shop.skus or ("",) * game.size, names, strict=True))
