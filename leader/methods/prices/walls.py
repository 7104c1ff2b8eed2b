"""Walls: limits of the follower that show as a quantity which no small price change moves.

A good at its cap is one, and so are a spent budget and a full basket. On a wall the follower leaves money on
the table, so the leader steps off it. The optimum is then often just beside it, at a kink of the payoff, and
the climb treats the wall as a constraint with a multiplier.
"""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.sets import Polytope

from ...data.observation import Observation
from ...game import Game
from ...models.cost import Slopes
from .jacobian import Jacobian

_SAME = 1e-9


class Walls:
    """Heights are each good's action, then each weighted total of actions, and last the payment ⟨p, x⟩."""

    def __init__(self, game: Game) -> None:
        self._size, self._sign = game.size, game.sign
        known = game.actions.rows if isinstance(game.actions, Polytope) else np.ones((1, game.size))
        self._totals: Matrix = known
        self.limit = np.full(game.size + len(known) + 1, np.inf)  # infinite until a wall is met
        self.multiplier = np.zeros(len(self.limit))
        self._abandoned = np.zeros(len(self.limit), dtype=bool)
        self._highest = np.zeros(len(self.limit))
        self._highest_at = np.full(game.size, np.nan)  # each good's own price then

    @property
    def met(self) -> bool:
        return bool(np.isfinite(self.limit).any())

    def heights(self, seen: Observation) -> Vector:
        return np.concatenate([seen.action, self._totals @ seen.action, [seen.price @ seen.action]])

    def touched(self, seen: Observation) -> Mask:
        return np.asarray(
            np.abs(self.heights(seen) / np.where(self.limit == 0, np.inf, self.limit) - 1) < _SAME
        )

    def discover(self, base: Observation, probes: list[Observation], flat: Mask) -> bool:
        """Record the heights that the probes left unchanged, and say whether one is a new wall."""
        heights = self.heights(base)
        self.limit[heights > self.limit * (1 + _SAME)] = np.inf
        still = np.all([np.abs(self.heights(p) - heights) <= _SAME * np.abs(heights) for p in probes], axis=0)
        still[: self._size] = flat
        still[self._size :] &= not flat.all() and self._size > 1
        # A quantity that is flat below its known limit rests on a floor, not against a wall.
        new = still & (heights > 0) & np.isinf(self.limit) & ~self._abandoned
        self.limit[new] = heights[new]
        return bool(new.any())

    def notice(self, seen: Observation) -> bool:
        """Record as a wall a highest height that another price reaches again. True if one is new."""
        heights, size = self.heights(seen), self._size
        again = (np.abs(heights - self._highest) <= _SAME * heights) & (heights > 0)
        again[size:] &= not (again[:size] | (seen.action == 0)).all()
        again[:size] &= seen.price != self._highest_at
        new = again & np.isinf(self.limit) & ~self._abandoned
        self.limit[new] = heights[new]
        higher = heights > self._highest * (1 + _SAME)
        self._highest[higher] = heights[higher]
        self._highest_at[higher[:size]] = seen.price[higher[:size]]
        return bool(new.any())

    def abandon(self, walls: Mask) -> None:
        """Stop minding walls that no allowed price gets away from."""
        self._abandoned |= walls
        self.limit[walls], self.multiplier[walls] = np.inf, 0.0

    def ways_off(self, walls: Mask, scale: Vector) -> Vector:
        """For each price, from 0 to 1, how much it must move against the follower to leave the walls."""
        way = walls[: self._size].astype(float) + walls[-1]
        for row in self._totals[walls[self._size : -1]] / scale:
            way += row / np.abs(row).max()
        return np.asarray(np.clip(way, -1, 1))

    def charged(self, slopes: Slopes, seen: Observation) -> Slopes:
        """The slopes of the Lagrangian."""
        if not self.multiplier.any():
            return slopes
        payment = float(self.multiplier[-1])
        return replace(
            slopes,
            direct=slopes.direct - payment * seen.action,
            margin=slopes.margin - self._by_action(self.multiplier, seen),
            share=slopes.share - self._sign * payment,
        )

    def rise(self, move: Vector, seen: Observation, jacobian: Jacobian) -> Vector:
        """The predicted change of every height."""
        change = jacobian.times(move)
        return np.concatenate([change, self._totals @ change, [seen.price @ change + seen.action @ move]])

    def push(self, multiplier: Vector, seen: Observation, jacobian: Jacobian) -> Vector:
        """The price gradient of Σ multiplier·height: the transpose of `rise`."""
        payment = float(multiplier[-1])
        return jacobian.transposed_times(self._by_action(multiplier, seen)) + payment * seen.action

    def stiffness(self, seen: Observation, jacobian: Jacobian, inverse: Vector) -> Vector:
        """Roughly how far a unit multiplier lowers each height, under a diagonal inverse Hessian."""
        totals = (self._totals * jacobian.own) ** 2 @ inverse
        payment = ((seen.price * jacobian.own) ** 2 + seen.action**2) @ inverse
        return np.concatenate([jacobian.own**2 * inverse, totals, [payment]])

    def _by_action(self, multiplier: Vector, seen: Observation) -> Vector:
        size = self._size
        return np.asarray(
            multiplier[:size] + multiplier[size:-1] @ self._totals + multiplier[-1] * seen.price
        )
