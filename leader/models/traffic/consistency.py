"""A road network checks its own answers, with no fit.

Vehicles are conserved at each node, and link times show whether drivers took their cheapest routes. A
simulator that stops early misses the equilibrium in no particular way. One that has another unit for tolls,
or counts them in its link times, is at the equilibrium of time + w·toll, for a weight w other than 1.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector
from watchlearn.roads.graph import Graph
from watchlearn.roads.network import Network, Trips

from .counts import TINY, Counts
from .network import least_costs

LEAST_GAP = 1e-3  # simulators commonly stop here
_QUIET_NODE = 0.1  # of the mean squared flow at a node: a quieter one is judged against this much
_ONE_WAY = 0.5  # the share of the trips that must show in the zones' net flows, for those to check them
_FAIR_WEIGHTS = 0.7, 1.4  # a loose equilibrium may look like a weight between these
_EXPLAINED = 0.25  # the share of the gap that another weight may leave
_WEIGHT_PRECISION = 1e-4  # of w / (1 + w)


@dataclass(frozen=True, eq=False)
class Consistency:
    network: Network
    trips: Trips | None

    def imbalance(self, flows: Matrix, usual: Vector, scaled: bool = False) -> Matrix:
        """By round and node: the flow that appears from nowhere, over the size of the flows that meet there.

        Without trips, each zone should do what it does under the flow `usual`. If `scaled`, all trips may
        grow or shrink together. It is 0 at a node with a link that was not counted.
        """
        network, net, expected = self.network, self._net(flows), self._expected(usual)
        size = np.array([self._at(network.head, f**2) + self._at(network.tail, f**2) for f in flows])
        known = ~np.isnan(net + expected)
        net, expected, size = (np.where(known, values, 0.0) for values in (net, expected, size))
        if scaled:
            expected *= ((net * expected).sum(axis=1) / ((expected**2).sum(axis=1) + TINY))[:, None]
        size += _QUIET_NODE * size.mean(axis=1, keepdims=True) + TINY
        return np.asarray(np.abs(net - expected) / np.sqrt(size))

    @property
    def conservation_checks_trips(self) -> bool:
        """Trips that cancel, as from A to B and from B to A, leave no trace in the zones' net flows."""
        if self.trips is None:
            return False
        return bool(np.abs(self._expected(None)).sum() / 2 >= _ONE_WAY * self.trips.volume.sum())

    def trips_made(self, flow: Vector, start: Vector) -> float:
        """The zones' net flows under `flow` over those under `start`; 1 where they tell too little."""
        now, before = np.nan_to_num(self._net(np.array([flow + 0 * start, start + 0 * flow])))
        if np.abs(before).max() <= _ONE_WAY * np.nanmean(start):
            return 1.0
        return float(now @ before / (before @ before))

    def gap(self, flow: Vector, times: Vector, toll: Vector, others: Matrix | None = None) -> float:
        """The share of their cost that drivers could save; negative if the flow is too small for the trips.

        Without trips, they could save it by moving to one of the flows `others`. NaN where it can't be
        told: where a link was not measured, or where classes pay tolls, each its own share.
        """
        cost = np.maximum(times + toll, 0.0)
        spent = float(flow @ cost)
        if np.isnan(spent) or (self.trips is not None and self.trips.classes and toll.any()):
            return np.nan
        if self.trips is not None:
            least = float(least_costs(Graph(self.network), self.trips, times, toll) @ self.trips.volume)
        else:
            least = spent if others is None else float(np.nanmin(others @ cost))
        return (spent - least) / (max(spent, least) or 1.0)

    def gaps(self, counts: Counts, rows: Indices, weight: float = 1.0) -> Vector:
        """Those of some rows of `counts`, if drivers see `weight` in a unit of toll."""
        flow, times, toll = counts.flow, counts.times, weight * counts.toll
        return np.array([self.gap(flow[row], times[row], toll[row], flow) for row in rows])

    def toll_weight(self, counts: Counts, rows: Indices) -> float:
        """The weight of a toll that explains most of these rows' gaps, or 1 if no other does."""
        from scipy.optimize import minimize_scalar

        def gap(weight: float) -> float:
            return float(self.gaps(counts, rows, weight).mean())

        best = minimize_scalar(
            lambda share: gap(share / (1 - share)),
            bounds=(0, 1 - _WEIGHT_PRECISION),
            method="bounded",
            options={"xatol": _WEIGHT_PRECISION},
        )
        weight = float(best.x / (1 - best.x))
        if _FAIR_WEIGHTS[0] < weight < _FAIR_WEIGHTS[1]:
            return 1.0
        return weight if best.fun < _EXPLAINED * min(map(gap, (1.0, *_FAIR_WEIGHTS))) else 1.0

    def _expected(self, usual: Vector | None) -> Vector:
        if (trips := self.trips) is not None:
            return self._at(trips.destination, trips.volume) - self._at(trips.origin, trips.volume)
        assert usual is not None
        return np.where(self.network.zone, self._net(usual[None])[0], 0.0)

    def _net(self, flows: Matrix) -> Matrix:
        return np.array([self._at(self.network.head, f) - self._at(self.network.tail, f) for f in flows])

    def _at(self, nodes: Indices, values: Vector) -> Vector:
        return np.bincount(nodes, values, len(self.network.zone)).astype(float)
