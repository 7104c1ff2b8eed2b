"""The follower's own limits, which show as a quantity that no small price change moves.

A good at its cap is one, and so are a spent budget and a full basket. At a cap the follower leaves money on
the table, so the leader moves off it. The optimum is then often just beside it, at a kink of the payoff, and
the steps keep to the cap as to a rule on sales.
"""

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.sets import Polytope

from ....data.observation import Observation
from ....game import Game
from ....game.allowed.rules import SalesRules, sparse

SAME = 1e-9  # relative: a quantity that changes by less is held by a limit


class Caps:
    """The quantities are each good's action, then weighted totals of those, and last the payment ⟨p, x⟩."""

    def __init__(self, game: Game) -> None:
        self._size = game.size
        self._totals: Matrix = (
            game.actions.rows if isinstance(game.actions, Polytope) else np.ones((1, game.size))
        )
        count = game.size + len(self._totals) + 1
        self._limit = np.full(count, np.inf)  # infinite until a cap is found
        self._abandoned = np.zeros(count, dtype=bool)

    @property
    def found(self) -> bool:
        return bool(np.isfinite(self._limit).any())

    def as_rules(self) -> SalesRules | None:
        if not self.found:
            return None
        from scipy.sparse import identity, vstack

        rows, nothing = np.flatnonzero(np.isfinite(self._limit)), sparse((len(self._limit) - 1, self._size))
        units = sparse(vstack([identity(self._size), sparse(self._totals), sparse((1, self._size))]))
        money = sparse(vstack([nothing, sparse(np.ones((1, self._size)))]))
        limit = self._limit[rows]
        return SalesRules(
            ("a cap",) * len(rows), units[rows], money[rows], np.full(len(rows), -np.inf), limit
        )

    def reached(self, seen: Observation) -> Mask:
        return np.asarray(np.abs(self._quantities(seen) / self._limit - 1) < SAME)

    def find(self, base: Observation, probes: list[Observation], flat: Mask) -> bool:
        """Record the quantities that the probes left unchanged. True if one is a new cap."""
        held = self._quantities(base)
        self._limit[held > self._limit * (1 + SAME)] = np.inf
        still = np.all(
            [np.abs(self._quantities(seen) - held) <= SAME * np.abs(held) for seen in probes], axis=0
        )
        still[: self._size] = flat
        still[self._size :] &= not flat.all() and self._size > 1
        # A quantity that is still below its known cap rests on a floor.
        new = still & (held > 0) & np.isinf(self._limit) & ~self._abandoned
        self._limit[new] = held[new]
        return bool(new.any())

    def abandon(self, caps: Mask) -> None:
        """Stop minding caps that no allowed price gets away from."""
        self._abandoned |= caps
        self._limit[caps] = np.inf

    def way_off(self, caps: Mask, scale: Vector) -> Vector:
        """For each price, from −1 to 1, how much it must move against the follower to leave these caps."""
        way = caps[: self._size].astype(float) + caps[-1]
        for row in self._totals[caps[self._size : -1]] / scale:
            way += row / np.abs(row).max()
        return np.asarray(np.clip(way, -1, 1))

    def _quantities(self, seen: Observation) -> Vector:
        return np.concatenate([seen.action, self._totals @ seen.action, [seen.price @ seen.action]])
