"""Which prices to move alone, where one probe can't give the gradient."""

import numpy as np

from watchlearn.arrays import Mask, Vector

from ..base import Steps
from .climb import Climb
from .swept import SYMMETRIC

_PART = 0.4  # of the goods, swept between two climbs
_OTHERS = 5.0  # the weight of the other goods' mean move, beside a good's own


class Sweeps:
    """A sweep of one price stays fresh until the payoff has risen since.

    Under a symmetric J, sweeps serve only to learn marginal costs. Those go stale as far as the action
    has moved since, so the stalest goods are swept first, and the climb goes on before the rest.
    """

    def __init__(self, climb: Climb) -> None:
        self._climb = climb
        self.always_whole = climb.payoff.known or climb.task.game.kind == "general"
        self._payoff = np.full(climb.task.game.size, -np.inf)  # when each good was last swept
        self._actions = [np.zeros(climb.task.game.size)]  # at each sweep
        self._sweep = np.zeros(climb.task.game.size, dtype=int)  # each good's last one

    def stale(self, tolerance: float) -> Mask:
        return np.asarray(self._sweepable() & (self._climb.best.payoff > self._payoff + 10 * tolerance))

    def refresh(self, tolerance: float, whole: bool) -> Steps[None]:
        climb, chosen = self._climb, self._sweepable()
        base = climb.base
        whole = whole or self.always_whole or bool((climb.responsive & ~climb.movable).any())
        whole = whole or climb.response.asymmetry > SYMMETRIC or int(chosen.sum()) < 10
        if not whole:
            loss = np.where(self.stale(tolerance), self._drift(), -1.0)
            chosen &= (loss >= 0) & (loss >= np.quantile(loss[chosen], 1 - _PART))
        yield from climb.sweep(chosen, whole, trust=not self.always_whole)
        climb.stride.radius = max(climb.stride.radius, 0.3)
        self._payoff[chosen], self._sweep[chosen] = climb.best.payoff, len(self._actions)
        self._actions.append(base.action)

    def _drift(self) -> Vector:
        """About what each good's stale cost loses, by its own move since its sweep and by the others'."""
        climb = self._climb
        scale = climb.axis.scale(climb.base.price)
        moved = ((climb.base.action - np.array(self._actions)) * scale) ** 2
        since = moved[self._sweep, np.arange(len(scale))] + _OTHERS * moved.mean(axis=1)[self._sweep]
        return np.asarray(climb.response.at(climb.base, climb.responsive).own * scale**2 * since)

    def _sweepable(self) -> Mask:
        climb = self._climb
        return np.asarray(climb.movable & (climb.responsive | (climb.task.game.kind == "general")))
