"""Tolls that test what the rounds have not shown.

A link's toll rests on its slope, and only rounds in which its flow moved say anything about that. A flow may
sit at a corner, where all of one trip has come or gone, until a far larger toll moves the next trip.
"""

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.roads.latency import Latency

from ...models.traffic.counts import SMALL_LINK, Counts
from ...models.traffic.curves import STEEP_POWER
from ...models.traffic.network import TrafficModel, mean_toll_weight
from .space import TollSpace

_APART = 0.03  # flows that differ by less, relative to the link's, count as one
_ENOUGH = 2  # distinct flows on each side of the planned one
_NEAR = 0.6  # a flow further off says little about the slope
_MOVE = 0.1, 0.35  # the relative change of flow that a push aims for
_CLOSE_TO_AIM, _CLOSER = 0.4, 0.01  # a push within this share of its aim will do; a larger one must do better
_LEAST_PUSH, _MOST_PUSH = 0.125, 4.0  # relative to the link's cost
_PUSH_SCATTER = 0.7, 1.4  # so that a second attempt tries other tolls
_LIFT = 0.2, 1.0  # of all costs, to make room for lowering a toll
_SEARCHES = 9  # five doublings span the pushes, and four halvings find the aim
_ATTEMPTS = 3  # for each link and side
_LINKS_TRIED = 4, 24  # for one toll: the fewest and the most
_EFFORT = 4000  # links tried × links
_MOST_TOLLS = 12  # in a run

_UNUSED = 1e-3  # of the usual flow, or of the link's highest
_UNUSED_NOISE = 3.0  # standard deviations of the count
_STEEP_SHARES, _FLAT_SHARE = (0.4, 0.9), 0.01  # of a link's time that is congestion


class Explorer:
    """Remembers its attempts, so that a link which nothing moves is given up."""

    def __init__(self, space: TollSpace, links: int, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._attempts = np.zeros((2, links))
        self._tolls = 0

    def toll(
        self, model: TrafficModel, counts: Counts, plan: Vector, among: Mask | bool = True
    ) -> Vector | None:
        """A toll near `plan` under which `model` moves thinly seen links, or None if it can move none."""
        if self._tolls == _MOST_TOLLS:
            return None
        space, flow, weight = self._space, model.flow(plan), mean_toll_weight(model.trips)
        size = np.maximum(flow, SMALL_LINK * counts.usual_flow)
        thin = (_distinct((counts.flow - flow) / size) < _ENOUGH) & (flow > _APART * size)
        thin &= (self._attempts < _ATTEMPTS) & space.tollable & among
        wanted = self._rng.permutation(np.argwhere(thin))[: int(np.clip(_EFFORT / len(plan), *_LINKS_TRIED))]
        cost, toll, pushed = model.latency.time(flow) / weight + plan, plan, set()
        if wanted[:, 0].any() and space.unlimited and model.trips.demand is None:
            # Raising all costs in proportion moves nobody, and makes room to lower a toll.
            toll = space.nearest(plan + self._rng.uniform(*_LIFT) * cost)
        reach = np.maximum(cost, counts.usual_time / weight) * self._rng.uniform(*_PUSH_SCATTER, len(cost))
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
            trial = self._space.nearest(toll + push * reach * self._space.raising(link))
            moved = (model.flow(trial)[link] - flow) / size
            if moved > _APART and abs(moved - aim) < best[0] - _CLOSER:
                best = abs(moved - aim), trial
            low, high = (push, high) if moved < aim else (low, push)
            push = min(2 * push, (low + high) / 2)
            if best[0] < _CLOSE_TO_AIM * aim or push > _MOST_PUSH:
                break
        return best[1]


def used_links(counts: Counts) -> Mask:
    return np.asarray(
        counts.flow.max(axis=0) > _UNUSED * counts.usual_flow + _UNUSED_NOISE * counts.flow_noise
    )


def guessed_curves(fitted: Latency, counts: Counts, flow: Vector, rng: np.random.Generator) -> Latency | None:
    """Calibrated curves, with those that no round has tested made steep or flat at random.

    None if all links are used and tested.
    """
    busiest, used = counts.flow.max(axis=0), used_links(counts)
    all_or_nothing = (np.minimum(counts.flow, busiest - counts.flow) <= _UNUSED * busiest).all(axis=0)
    unsure = used & (counts.still | (all_or_nothing & (flow > busiest / 2)))
    if used.all() and not unsure.any():
        return None
    draws = unsure * rng.random(len(used))
    share = np.where(draws >= draws.max() / 2, rng.uniform(*_STEEP_SHARES, len(used)), _FLAT_SHARE)
    time, rows = fitted.time(busiest), unsure[:, None]
    return Latency(
        np.where(unsure, time * (1 - share), fitted.constant),
        np.where(rows, (time * share)[:, None] / fitted.power.shape[1], fitted.coefficient),
        np.where(rows, STEEP_POWER, fitted.power),
        np.where(unsure, busiest, fitted.scale),
    )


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
