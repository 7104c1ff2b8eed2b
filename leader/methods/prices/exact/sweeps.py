"""Sweeps move each price alone. They teach an unknown payoff, and all of J where one probe is not enough."""

from dataclasses import dataclass, field

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector

from ....models.response import SYMMETRIC
from ...base import Steps
from .gradient import estimate_gradient
from .probes import one_at_a_time, probe
from .state import Search

_FEW_GOODS = 10  # fewer are always swept together
_OTHERS = 5.0  # the weight of the other goods' mean move, beside a good's own, in how stale its cost is
_OUTDATED = 2.0  # a J that missed the last step's response by this multiple of it is measured afresh


@dataclass(eq=False)
class Sweeps:
    """A price's sweep is stale once the payoff has changed by more than the tolerance since.

    Under a symmetric J, sweeps serve only to learn marginal costs. Those go stale as far as the action has
    moved, so the stalest goods are swept first, and the ascent goes on before the rest.
    """

    payoffs: Vector  # the best one when each good was last swept
    latest: Indices  # the position of each good's last sweep in `actions`
    actions: list[Vector] = field(default_factory=list)
    whole: bool = False  # whether one probe is known to miss part of the gradient

    @classmethod
    def none(cls, search: Search) -> "Sweeps":
        size = search.task.game.size
        return cls(
            np.full(size, -np.inf),
            np.zeros(size, dtype=int),
            [np.zeros(size)],
            search.task.game.kind == "general",
        )

    def needed(self, search: Search) -> bool:
        return self.whole or not search.payoff.known

    def refresh(self, search: Search) -> Steps[bool]:
        """Sweep the stale prices, or some of them, where sweeps are needed. True if there were any."""
        sweepable = _sweepable(search)
        stale = sweepable & (np.abs(search.best.payoff - self.payoffs) > search.tolerance)
        if not stale.any() or not (self.needed(search) or search.stalled):
            return False
        asymmetry = search.response.asymmetry
        whole = self.whole or search.stalled or asymmetry is None or asymmetry > SYMMETRIC
        whole = whole or search.model_error > _OUTDATED
        whole = whole or sweepable.sum() < _FEW_GOODS or bool((search.responsive & ~sweepable).any())
        chosen = sweepable
        if not whole:
            loss = np.where(stale, self._loss(search), -1.0)
            chosen = stale & (loss >= np.quantile(loss[sweepable], 1 - search.tuning.swept_share))
        yield from _sweep(search, chosen, whole)
        search.radius = max(search.radius, search.tuning.first_radius / 2)  # steps may trust a sweep
        self.payoffs[chosen], self.latest[chosen] = search.best.payoff, len(self.actions)
        self.actions.append(search.base.action)
        return True

    def require_whole(self) -> None:
        self.whole, self.payoffs[:] = True, -np.inf

    def _loss(self, search: Search) -> Vector:
        """About what each good's stale cost loses, by its own move since its sweep and by the others'."""
        base, scale = search.base, search.scale
        moved = ((base.action - np.array(self.actions)) * scale) ** 2
        since = moved[self.latest, np.arange(len(scale))] + _OTHERS * moved.mean(axis=1)[self.latest]
        return np.asarray(search.response.at(base, search.responsive).own * scale**2 * since)


def _sweep(search: Search, chosen: Mask, whole: bool) -> Steps[None]:
    responsive = search.responsive
    center, prices = one_at_a_time(search, chosen, search.tuning.sweep)
    middle, *probes = yield from probe(search, [center, *prices])
    search.payoff.learn([*probes, search.base], retune=True)
    if whole:
        at_base = (middle.price == search.base.price).all()  # whose answer may have been corrected
        search.response.add_sweep(search.base if at_base else middle, probes, responsive)
        if search.payoff.known:
            search.points.clear()
        elif search.points and search.point.seen is search.base:
            search.points.pop()
        yield from estimate_gradient(search)
    for seen in probes:
        search.keep(seen)


def _sweepable(search: Search) -> Mask:
    game = search.task.game
    return np.asarray(
        (game.limits.lower < game.limits.upper) & (search.responsive | (game.kind == "general"))
    )
