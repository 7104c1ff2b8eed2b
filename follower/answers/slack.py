"""The actions within ζ of the best at one price, and how to reach their edge.

Maximising utility − t·⟨w, x⟩ gives, among the actions that lose as much utility, the one with the least
⟨w, x⟩. That is the best response to a price shifted along w: always feasible, and needing nothing from a
model but its own solver. The loss grows with t, so one search along t spends ζ.
"""

import math
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ..model import Choice, Maximiser

SPENT = 0.998  # the share of ζ from which a search is content
_MOST_LIFT = 4.0  # more would keep drivers off every route that they don't use yet


@dataclass(frozen=True, slots=True, eq=False)
class Lapse:
    """A choice that is best at the price `felt`, and the utility that it loses at the true price."""

    choice: Choice
    felt: Vector
    loss: float


class Slack:
    def __init__(self, model: Maximiser, price: Vector, zeta: float) -> None:
        self.model, self.price, self.zeta = model, price, zeta
        self.best = Lapse(model.choose(price, price), price, 0.0)
        self._utility = self.best.choice.utility(price, model.sign)

    def loss(self, choice: Choice) -> float:
        return self._utility - choice.utility(self.price, self.model.sign)

    def is_spent(self, lapse: Lapse) -> bool:
        return lapse.loss >= 0.9 * self.zeta

    def spend(self, direction: Vector) -> Lapse:
        """The furthest allowed lapse along a shift of the price. It loses less than ζ only at a limit."""
        if self.zeta == 0 or not direction.any():
            return self.best
        direction = direction / np.abs(direction).max()
        aim, found = self.zeta * (1 + SPENT) / 2, self.best
        # The search is a secant method on log loss against log t, where a smooth model is a line of slope 2.
        scale = float(np.abs(self.price).mean()) or 1.0
        stake = scale * float(np.abs(direction) @ np.abs(found.choice.action)) + aim
        at = math.log(scale) + (math.log(aim) - math.log(stake)) / 2
        low, high, reach, last = -math.inf, math.inf, 2.0, None
        unsolved = saturated = False
        for count in range(80):
            lapse = self._shifted(math.exp(at) * direction)
            if lapse is not None and lapse.loss <= self.zeta:
                saturated = 0 < lapse.loss < 1.001 * found.loss
                low, found = at, lapse
                if lapse.loss >= SPENT * self.zeta:
                    break
            else:
                high, unsolved = at, lapse is None
            if (unsolved and saturated) or high - low < 1e-9 or not -35 < at - math.log(scale) < 14:
                break
            step = math.inf if at == low else -math.inf
            if lapse is not None and 0 < lapse.loss < math.inf:
                miss = math.log(lapse.loss) - math.log(aim)
                slope = 2.0 if last is None or last[0] == at else (miss - last[1]) / (at - last[0])
                step, last = -miss / slope if slope > 0 else step, (at, miss)
            if math.isinf(high - low):
                at, reach = at + max(-reach, min(step, reach)), min(2 * reach, 8.0)
            else:
                at = at + step if low < at + step < high and (count < 8 or count % 2) else (low + high) / 2
        return found

    def _shifted(self, shift: Vector) -> Lapse | None:
        felt = self._above_floor(self.price + shift)
        try:
            choice = self.model.choose(self.price, felt)
        except InputError:
            return None
        return Lapse(choice, felt, self.loss(choice))

    def _above_floor(self, felt: Vector) -> Vector:
        """Lifting the price in a way that the follower ignores keeps the shift's effect; clipping may not."""
        if self.model.lowest_price is None:
            return felt
        # Only halfway: links that cost nothing at all make an equilibrium very slow to find.
        floor = (self.price + self.model.lowest_price) / 2
        if (idle := self.model.idle_shift(self.price, self.best.choice.action)) is not None:
            needed = np.divide(floor - felt, idle, out=np.zeros(len(felt)), where=idle > 0)
            felt = felt + min(needed.max(initial=0.0), _MOST_LIFT) * idle
        return np.maximum(felt, floor)
