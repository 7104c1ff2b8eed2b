"""What a fit settles before it begins: about which prices and sales the curve is expanded."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector

from ...game import Game
from ..axis import Axis
from .layout import Layout
from .panel import Panel

LEAST_SHARE = 1e-3  # of the mean turnover, that a good which never sells is taken to have
_RECENT_ROUNDS, _RECENT_SHARE = 8, 1 / 6  # the latest rounds, around whose prices the curve must fit best
# The curve is expanded about those prices. But history's slopes are trusted near its own prices alone, or any
# move would find support in the past. So with history that point stays at the start, up to this distance.
_ANCHORED = 0.4  # in log price
_OFFSET = 0.2  # in log price: a store that is further from the others serves another kind of customer


@dataclass(frozen=True, eq=False)
class Frame:
    """Tables are (period, price)."""

    panel: Panel
    axis: Axis
    layout: Layout
    reference: Vector  # the prices from which moves are measured
    latest: Vector  # the move to the regular prices of the latest rounds
    moves: Matrix  # 0 where a good was not on sale
    promoted: Matrix  # the part of each move that a promotion or a pin made
    usual: Vector  # each good's sales, to which the fitted ones are relative
    slots: Indices  # (product, store): the position of each price
    real: Mask  # the slots that are no padding

    @classmethod
    def of(cls, game: Game, panel: Panel) -> "Frame":
        axis, layout = Axis.of(game), Layout.of(game)
        products, start, regular = layout.products, axis.level(game.start), axis.level(panel.regular)
        recent = panel.latest(max(_RECENT_ROUNDS, _RECENT_SHARE * panel.rounds[~panel.past].sum()))
        weights = panel.on_sale * (panel.rounds * recent * ~panel.past)[:, None]
        moved = products.sums(((regular - start) * weights).sum(axis=0))
        moved = (moved / np.maximum(products.sums(weights.sum(axis=0)), 1))[products.group]
        # A product's stores lie on one curve, so one that charges more meets another part of it.
        offsets = np.clip(start - products.means(start)[products.group], -_OFFSET, _OFFSET)
        latest = np.clip(moved, -_ANCHORED, _ANCHORED) * panel.has_history + offsets
        reference, levels = axis.shifted(game.start, moved - latest), axis.level(panel.price)
        moves, promoted = ((levels - origin) * panel.on_sale for origin in (axis.level(reference), regular))
        past, played = (_size(panel, era) for era in (panel.past, ~panel.past))
        usual, scale = np.where(played > 0, played, past), axis.scale(reference)
        usual = np.where(usual > 0, usual, LEAST_SHARE * (float(np.mean(usual * scale)) or 1.0) / scale)
        return cls(panel, axis, layout, reference, latest, moves, promoted, usual, *products.table())

    def first_guess(self) -> Matrix:
        """Of log sales over the usual ones. History may be on another scale."""
        past = _size(self.panel, self.panel.past)
        return np.asarray(
            self.panel.past[:, None] * np.log(np.where(past > 0, past, self.usual) / self.usual)
        )

    def turnover(self, sales: Vector) -> Vector:
        return sales * self.axis.scale(self.reference)

    def by_product(self, table: Matrix) -> Matrix:
        """(..., price) as (..., product, store)."""
        if self._in_order:
            return table.reshape(*table.shape[:-1], *self.slots.shape)
        return table.take(self.slots, axis=-1)

    def by_price(self, table: Matrix) -> Matrix:
        """(..., product, store) as (..., price)."""
        flat = table.reshape(*table.shape[:-2], -1)
        return flat if self._in_order else flat.take(self._places, axis=-1)

    @cached_property
    def _places(self) -> Indices:
        """Of each price among the slots."""
        return np.flatnonzero(self.real)[np.argsort(self.layout.products.order)]

    @cached_property
    def _in_order(self) -> bool:
        return np.array_equal(self._places, np.arange(self.slots.size))


def _size(panel: Panel, periods: Mask) -> Vector:
    count = panel.count * periods[:, None]
    return np.asarray((np.abs(panel.sales) * count).sum(axis=0) / np.maximum(count.sum(axis=0), 1e-9))
