"""Traffic assignment: the Wardrop equilibrium of a network under given latencies and tolls."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from watchlearn.arrays import Indices, Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.roads.graph import Graph
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network, Trips

_MOST_SWEEPS = 400
_MOST_PASSES = 100


@dataclass(frozen=True, eq=False)
class Routes:
    """Trip t has the routes first_route[t]:first_route[t + 1], and likewise each route its links."""

    first_route: Indices
    first_link: Indices
    links: NDArray[np.int32]
    volume: Vector

    @property
    def trip(self) -> Indices:
        """By route."""
        return np.repeat(np.arange(len(self.first_route) - 1), np.diff(self.first_route))

    @property
    def route(self) -> Indices:
        """By entry of `links`."""
        return np.repeat(np.arange(len(self.volume)), np.diff(self.first_link))


@dataclass(frozen=True, eq=False)
class Equilibrium:
    flow: Vector
    gap: float  # relative: what drivers would save on their shortest routes, over what they spend
    routes: Routes

    @property
    def volume(self) -> Vector:
        """The trips made, by row."""
        routes = self.routes
        return np.bincount(routes.trip, routes.volume, len(routes.first_route) - 1).astype(float)


class Assignment:
    """Equilibria of one network and its trips, all of which must have a route."""

    def __init__(self, network: Network, trips: Trips) -> None:
        self.network, self.trips, self.graph = network, trips, Graph(network)
        self._last: Equilibrium | None = None
        weight = np.ones(len(trips.volume)) if trips.toll_weight is None else trips.toll_weight
        self._weights, self._group = np.unique(weight, return_inverse=True)
        self._origin, self._destination = trips.origin.astype(np.int64), self.graph.arrival[trips.destination]

    def solve(
        self,
        latency: Latency,
        toll: Vector | None = None,
        *,
        gap: float = 1e-10,
        start: Equilibrium | None = None,
        sweeps: int = _MOST_SWEEPS,
    ) -> Equilibrium:
        """The equilibrium, to the relative `gap` if that takes no more than `sweeps` of shortest paths.

        It begins at `start`, which may have other volumes for the same trips, or else at the last result.
        """
        from watchlearn.roads import kernel

        graph, trips = self.graph, self.trips
        links = (graph.tail, graph.head, graph.leaving, graph.first_leaving)
        demand = (self._origin, self._destination, self._group, _fresh(trips.volume))
        fixed, worth = self._costs(latency.constant, 0.0 if toll is None else toll)
        curves = (_fresh(latency.coefficient), _fresh(latency.power), _fresh(latency.scale))
        flow, delay, slope = np.zeros((3, len(graph.tail)))
        state = (flow, delay, slope)
        known = self._routes(start or self._last)
        routes = (known.first_route, known.first_link, known.links, known.volume)
        for sweep in range(sweeps + 1):
            kernel.load(routes, curves, state)
            routes, base, excess, spent = kernel.renew(links, demand, worth, fixed, routes, curves, state)
            if not np.isfinite(spent) or (np.diff(routes[0]) == 0).any():
                raise InputError("price: some trip has no route of finite cost; lower the tolls")
            reached = 0.0 if excess <= 0 else excess / spent if spent else np.inf
            if reached <= gap or sweep == sweeps:
                break
            enough = max(0.03 * excess, 0.3 * gap * spent)
            kernel.balance(routes, base, worth, curves, state, enough, _MOST_PASSES)
        self._last = Equilibrium(flow.copy(), reached, Routes(*routes))
        return self._last

    def _costs(self, constant: Vector, toll: Vector | float) -> tuple[Matrix, tuple[Vector, Vector]]:
        """The kernel's `fixed` and `worth`."""
        reduced = [self.graph.non_negative(constant + weight * toll) for weight in self._weights]
        fixed, potential = (np.array(part, dtype=np.float64) for part in zip(*reduced, strict=True))
        if (demand := self.trips.demand) is None:
            nothing = np.zeros(len(self._group))
            return fixed, (nothing, nothing)
        rise = potential[self._group, self._origin] - potential[self._group, self._destination]
        return fixed, (demand.cost + demand.steepness * self.trips.volume + rise, demand.steepness)

    def _routes(self, start: Equilibrium | None) -> Routes:
        volume = self.trips.volume
        if start is None:
            nothing = np.zeros(len(volume) + 1, dtype=np.int64)
            return Routes(nothing, nothing[:1], np.zeros(0, dtype=np.int32), np.zeros(0))
        old, trip = start.routes, start.routes.trip
        made = start.volume
        if self.trips.demand is not None:
            volume = np.where(self.trips.demand.slope > 0, made, volume)
        even = 1 / np.diff(old.first_route)[trip]  # for a row in which nobody travelled
        share = np.divide(old.volume, made[trip], out=even, where=made[trip] > 0)
        return Routes(old.first_route, old.first_link, old.links, share * volume[trip])


def _fresh(values: Vector) -> Vector:
    """One memory layout for all callers, so that the kernel is compiled once."""
    return np.array(values, dtype=np.float64, order="C")
