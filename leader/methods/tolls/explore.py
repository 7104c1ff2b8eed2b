"""Tolls that move the links which random probes have left almost unvaried.

A link's toll rests on its slope, and only rounds in which its flow moved say anything about that. A flow may
sit at a corner, where all of one trip has come or gone, until a far larger toll moves the next trip.
"""

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...game.allowed import Limits
from .counts import Counts
from .plan import TrafficModel

_APART = 0.03  # flows that differ by less, relative to the link's, count as one
_ENOUGH = 2  # distinct flows on each side of the planned one
_NEAR = 0.6  # a flow further off says little about the slope
_MOVE = 0.1, 0.35  # the relative change of flow that a push aims for
_LEAST_PUSH, _MOST_PUSH = 0.125, 4.0  # relative to the link's cost
_SEARCHES = 9
_ATTEMPTS = 3  # for each link and side
_LINKS_TRIED = 4, 24  # for one toll: the fewest and the most
_EFFORT = 4000  # links tried × links
_MOST_TOLLS = 12  # in a run


class Explorer:
    """Remembers its attempts, so that a link which nothing moves is given up."""

    def __init__(self, limits: Limits, rng: np.random.Generator) -> None:
        self._limits, self._rng = limits, rng
        self._attempts = np.zeros((2, len(limits.lower)))
        self._tolls = 0

    def toll(self, model: TrafficModel, counts: Counts, plan: Vector) -> Vector | None:
        """A toll near `plan` under which `model` moves thinly seen links, or None if it can move none."""
        if self._tolls == _MOST_TOLLS:
            return None
        limits, flow = self._limits, model.equilibrium(plan).flow
        size = np.maximum(flow, 0.3 * counts.usual_flow)
        thin = (_distinct((counts.flow - flow) / size) < _ENOUGH) & (flow > _APART * size)
        thin &= (self._attempts < _ATTEMPTS) & (limits.lower < limits.upper)
        most = int(np.clip(_EFFORT / len(plan), *_LINKS_TRIED))
        wanted = self._rng.permutation(np.argwhere(thin))[:most]
        cost, toll, pushed = model.latency.time(flow) + plan, plan, set()
        if wanted[:, 0].any() and np.isinf(limits.upper).all():
            # Raising all costs in proportion moves nobody, and makes room to lower a toll.
            toll = limits.nearest(plan + self._rng.uniform(0.2, 1.0) * cost)
        reach = np.maximum(cost, counts.usual_time) * self._rng.uniform(0.7, 1.4, len(cost))
        for side, link in wanted:
            if link in pushed:
                continue
            self._attempts[side, link] += 1
            sign = 1 if side else -1
            moved = self._push(model, toll, link, -sign * reach[link], flow[link], sign * size[link])
            if moved is not None:
                toll = moved
                pushed.add(link)
        self._tolls += bool(pushed)
        return toll if pushed else None

    def _push(
        self, model: TrafficModel, toll: Vector, link: int, reach: float, flow: float, size: float
    ) -> Vector | None:
        """Change one toll by a multiple of `reach`, so that its link leaves `flow` by a part of `size`."""
        aim = self._rng.uniform(*_MOVE)
        low, high, push = 0.0, np.inf, _LEAST_PUSH
        best: tuple[float, Vector | None] = np.inf, None
        for _ in range(_SEARCHES):
            trial = toll.copy()
            trial[link] += push * reach
            trial = self._limits.nearest(trial)
            moved = (model.equilibrium(trial).flow[link] - flow) / size
            if moved > _APART and abs(moved - aim) < best[0] - 0.01:
                best = abs(moved - aim), trial
            low, high = (push, high) if moved < aim else (low, push)
            push = min(2 * push, (low + high) / 2)
            if best[0] < 0.4 * aim or push > _MOST_PUSH:
                break
        return best[1]


def _distinct(change: Matrix) -> Matrix:
    """By link, how many distinct flows lie below the planned one (row 0) and above it (row 1)."""
    counted = []
    for side in (-change, change):
        count, last = np.zeros(change.shape[1]), np.zeros(change.shape[1])
        for row in np.sort(side, axis=0):
            new = (row > last + _APART) & (row < _NEAR)
            count, last = count + new, np.where(new, row, last)
        counted.append(count)
    return np.array(counted)
