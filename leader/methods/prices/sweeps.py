"""Which prices to move alone, where one probe can't give the gradient."""

import numpy as np

from watchlearn.arrays import Mask

from ..base import Steps
from .climb import Climb
from .swept import SYMMETRIC

_PART = 0.4  # of the goods, swept between two climbs


class Sweeps:
    """A sweep of one price stays fresh until the payoff has risen since.

    Under a symmetric J, sweeps serve only to learn marginal costs. Those go stale as far as a good's action
    has moved, so the goods that moved most are swept first, and the climb goes on before the rest.
    """

    def __init__(self, climb: Climb) -> None:
        self._climb = climb
        self.always_whole = climb.payoff.known or climb.task.game.kind == "general"
        self._payoff = np.full(climb.task.game.size, -np.inf)  # when each good was last swept
        self._action = np.zeros(climb.task.game.size)

    def stale(self, tolerance: float) -> Mask:
        return np.asarray(self._sweepable() & (self._climb.best.payoff > self._payoff + 10 * tolerance))

    def refresh(self, tolerance: float, whole: bool) -> Steps[None]:
        climb, chosen = self._climb, self._sweepable()
        base = climb.base
        whole = whole or self.always_whole or bool((climb.responsive & ~climb.movable).any())
        whole = whole or climb.response.asymmetry > SYMMETRIC or int(chosen.sum()) < 10
        if not whole:
            own = climb.response.at(base, climb.responsive).own
            moved = (base.action - self._action) ** 2
            loss = np.where(self.stale(tolerance), own * (moved + 0.2 * moved.mean()), -1.0)
            chosen &= (loss >= 0) & (loss >= np.quantile(loss[chosen], 1 - _PART))
        yield from climb.sweep(chosen, whole, trust=not self.always_whole)
        climb.stride.radius = max(climb.stride.radius, 0.3)
        self._payoff[chosen], self._action[chosen] = climb.best.payoff, base.action[chosen]

    def _sweepable(self) -> Mask:
        climb = self._climb
        return np.asarray(climb.movable & (climb.responsive | (climb.task.game.kind == "general")))
