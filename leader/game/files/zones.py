"""The keys of a chain: `zone`, `control`, and `max_changes` below `[price]`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector
from watchlearn.config import Section

from ..allowed.limits import Limits
from ..allowed.zones import Changes, Zones
from ..shop import Shop, numbered


@dataclass(frozen=True, eq=False)
class ChainKeys:
    file: Section
    goods: Sequence[str]
    shop: Shop

    @property
    def controls(self) -> Mask:
        return self.shop.is_control(len(self.goods))

    def limits(self, limits: Limits) -> Limits:
        """With the zones, whose stores all keep the narrowest of their limits, and the limit on changes."""
        price, shop, size = self.file.section("price"), self.shop, len(self.goods)
        if "max_changes" in price:
            changes = Changes(price.integer("max_changes", at_least=1), numbered(shop.stores or [""] * size))
            limits = replace(limits, changes=changes)
        if not shop.zones:
            return limits
        # A control keeps its own price, so it is in no zone.
        alone = self.controls | np.array([not zone for zone in shop.zones])
        shared = numbered(shop.products) * size + numbered(shop.zones)
        if (zones := Zones.of(np.where(alone, -1 - np.arange(size), shared))) is None:
            return limits
        lower, upper = zones.reduce(np.maximum, limits.lower), zones.reduce(np.minimum, limits.upper)
        self._refuse(zones, (lower > upper)[zones.group], "no price is within the limits of all; widen them")
        grids = np.column_stack([*limits.grid.periods(), _endings(limits)]).T
        apart = (grids != grids[:, zones.first[zones.group]]).any(axis=0)
        self._refuse(
            zones, apart & (lower < upper)[zones.group], "their steps or endings differ; give them the same"
        )
        return replace(limits, lower=lower[zones.group], upper=upper[zones.group], zones=zones)

    def _refuse(self, zones: Zones, broken: Mask, cause: str) -> None:
        if broken.any():
            i = int(broken.argmax())
            stores = f"the {(zones.group == zones.group[i]).sum()} stores of {self.shop.zones[i]!r}"
            self.file.fail("zone", f"{stores} share the price of {self.shop.products[i]}, but {cause}")


def _endings(limits: Limits) -> Vector | Indices:
    which = np.zeros(len(limits.step), dtype=np.int64)
    for i, ending in enumerate(limits.endings, 1):
        which[ending.positions] = i
    return which
