"""Traffic assignment: the Wardrop equilibrium of a network under given latencies and tolls."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from watchlearn.arrays import Indices, Vector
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


class Assignment:
    """Equilibria of one network and its trips, all of which must have a route."""

    def __init__(self, network: Network, trips: Trips) -> None:
        self.network, self.trips, self.graph = network, trips, Graph(network)
        self._last: Equilibrium | None = None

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
        demand = (trips.origin.astype(np.int64), graph.arrival[trips.destination], _fresh(trips.volume))
        fixed = graph.non_negative(latency.constant if toll is None else latency.constant + toll)
        curves = (_fresh(fixed), _fresh(latency.coefficient), _fresh(latency.power), _fresh(latency.scale))
        flow, cost, slope = np.zeros((3, len(fixed)))
        state = (flow, cost, slope)
        known = self._routes(start or self._last)
        routes = (known.first_route, known.first_link, known.links, known.volume)
        for sweep in range(sweeps + 1):
            kernel.load(routes, curves, state)
            routes, excess = kernel.renew(links, demand, routes, curves, state)
            with np.errstate(over="ignore", invalid="ignore"):
                spent = float(flow @ cost)
            if not np.isfinite(spent) or (np.diff(routes[0]) == 0).any():
                raise InputError("price: some trip has no route of finite cost; lower the tolls")
            reached = max(excess, 0.0) / spent if spent else 0.0
            if reached <= gap or sweep == sweeps:
                break
            kernel.balance(routes, curves, state, max(0.03 * excess, 0.3 * gap * spent), _MOST_PASSES)
        self._last = Equilibrium(flow.copy(), reached, Routes(*routes))
        return self._last

    def _routes(self, start: Equilibrium | None) -> Routes:
        volume = self.trips.volume
        if start is None:
            nothing = np.zeros(len(volume) + 1, dtype=np.int64)
            return Routes(nothing, nothing[:1], np.zeros(0, dtype=np.int32), np.zeros(0))
        old, trip = start.routes, start.routes.trip
        growth = volume / np.bincount(trip, old.volume)
        return Routes(old.first_route, old.first_link, old.links, old.volume * growth[trip])


def _fresh(values: Vector) -> Vector:
    """One memory layout for all callers, so that the kernel is compiled once."""
    return np.array(values, dtype=np.float64, order="C")
