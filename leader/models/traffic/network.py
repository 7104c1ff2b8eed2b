"""A fitted road network: what it predicts for a toll."""

from dataclasses import dataclass, field, replace

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.assignment import Assignment, Equilibrium
from watchlearn.roads.graph import Graph
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Trips

FINEST_GAP = 1e-9  # relative; totals are then right to about a millionth of what tolls can save
_TOLERABLE_GAP = 1e-6  # where a finer one comes slowly
_SWEEPS = 40  # a fitted network may be too stiff for the gap, and is not worth more
_NUDGE = 1e-3  # of the marginal costs: small against a kink, and large against the gap's error


@dataclass(frozen=True, eq=False)
class TrafficModel:
    """Curves and trips. `shift` is added to each flow that the model predicts."""

    latency: Latency
    assignment: Assignment
    gap: float = FINEST_GAP
    shift: Vector | float = 0.0
    _latest: dict[bytes, Equilibrium] = field(default_factory=dict, init=False)

    @property
    def trips(self) -> Trips:
        return self.assignment.trips

    def equilibrium(self, toll: Vector) -> Equilibrium:
        key = toll.tobytes()
        if key not in self._latest:
            self._latest.clear()
            self._latest[key] = self._solve(self.latency, toll)
        return self._latest[key]

    def optimum(self, start: Equilibrium | None = None) -> Equilibrium:
        """The flow with the least cost, whether or not a toll induces it."""
        return self._solve(self.latency.marginal(), None, start)

    def flow(self, toll: Vector) -> Vector:
        return self._shifted(self.equilibrium(toll))

    def total(self, toll: Vector) -> float:
        return self.latency.total(self.flow(toll))

    def cost(self, toll: Vector) -> float:
        """The total time, less the benefit of the trips where demand is elastic."""
        return self.cost_of(self.equilibrium(toll))

    def cost_of(self, found: Equilibrium) -> float:
        benefit = self.trips.benefit(found.volume) if self.trips.demand else 0.0
        return self.latency.total(self._shifted(found)) - benefit

    def gradient(self, toll: Vector) -> Vector:
        """Of the cost, by the tolls.

        Flows answer costs symmetrically. So one more equilibrium gives all of it: that in which each
        driver's cost has moved a little towards the cost that she causes.
        """
        found, latency = self.equilibrium(toll), self.latency
        caused = latency.marginal().time(self._shifted(found)) - latency.time(found.flow)
        nudged = self._solve(latency.plus(_NUDGE * caused), (1 - _NUDGE) * toll, found)
        return (self._weighted_flow(nudged) - self._weighted_flow(found)) / _NUDGE

    def corrected(self, toll: Vector, flow: Vector) -> "TrafficModel":
        """The model that predicts `flow` at `toll`, and the same changes from there as this one."""
        return replace(self, shift=flow - self.equilibrium(toll).flow)

    def _solve(self, latency: Latency, toll: Vector | None, start: Equilibrium | None = None) -> Equilibrium:
        return self.assignment.solve(
            latency, toll, gap=self.gap, tolerable=_TOLERABLE_GAP, start=start, sweeps=_SWEEPS
        )

    def _shifted(self, found: Equilibrium) -> Vector:
        return np.maximum(found.flow + self.shift, 0.0)

    def _weighted_flow(self, found: Equilibrium) -> Vector:
        """Each driver counts by the time that she sees in a unit of toll."""
        if self.trips.toll_weight is None:
            return found.flow
        routes = found.routes
        volume = routes.volume * self.trips.toll_weight[routes.trip]
        return np.bincount(routes.links, volume[routes.route], len(found.flow)).astype(float)


def toll_weights(trips: Trips) -> Vector:
    """By row: the time that its drivers see in a unit of toll."""
    return np.ones(len(trips.volume)) if trips.toll_weight is None else trips.toll_weight


def mean_toll_weight(trips: Trips | None) -> float:
    return 1.0 if trips is None else float(np.average(toll_weights(trips), weights=trips.volume))


def least_costs(graph: Graph, trips: Trips, times: Vector, toll: Vector) -> Vector:
    """By row: the time and toll of its cheapest route."""
    weights, least = toll_weights(trips), np.zeros(len(trips.volume))
    for weight in np.unique(weights):
        cost = np.maximum(times + weight * toll, 0.0)
        least = np.where(weights == weight, graph.least_costs(cost, trips), least)
    return least


def reweighted(trips: Trips, factor: float) -> Trips:
    """The trips of drivers who see `factor` times as much time in a toll."""
    return trips if factor == 1 else replace(trips, toll_weight=factor * toll_weights(trips))
