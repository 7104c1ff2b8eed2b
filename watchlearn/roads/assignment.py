"""Traffic assignment: the Wardrop equilibrium of a network under given latencies and tolls."""

import itertools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from watchlearn.arrays import Indices, Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.roads.build import make_network, make_trips
from watchlearn.roads.graph import Graph
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network, Trips
from watchlearn.roads.threads import side_by_side

if TYPE_CHECKING:
    from watchlearn.roads.kernel.layout import Links, Renewed, RouteArrays

_MOST_SWEEPS = 400
_LINKS_IN_BLOCK = 100_000  # times its origins: a millisecond of work, which repays handing it to a thread
_MOST_BLOCKS = 64
_FORCING = 0.03  # the known routes are balanced until this share of the gap is left
_MARGIN = 0.3  # or this share of the gap that is asked for, which leaves room for routes not yet found
_PATIENCE = 10_000_000  # visits to a swap: a second or two, but a clock would make results vary
_ROUNDING = 1e-13  # of a row's volume, summed over its routes
_TINY = 1e-100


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

    def by_kind(self, kind: Indices) -> Matrix:
        """Kinds by links: the flow of the rows of each `kind`."""
        routes, links, kinds = self.routes, len(self.flow), int(kind.max()) + 1
        cells = kind[routes.trip][routes.route] * links + routes.links
        return np.bincount(cells, routes.volume[routes.route], kinds * links).astype(float).reshape(-1, links)

    def paying(self, trips: Trips) -> Vector:
        """By link: the vehicles that pay its toll."""
        if trips.all_pay or trips.group is None:
            return self.flow
        flows = self.by_kind(trips.group)
        return np.asarray((trips.payers(len(self.flow))[: len(flows)] * flows).sum(axis=0))


class Assignment:
    """Equilibria of one network and its trips, all of which must have a route."""

    def __init__(self, network: Network, trips: Trips) -> None:
        self.network, self.trips, self.graph = network, trips, Graph(network)
        self._last: Equilibrium | None = None
        self._weights, group = trips.toll_weights()
        graph, origin = self.graph, trips.origin.astype(np.int64)
        self._links = tuple(
            a.astype(np.uint32) for a in (graph.tail, graph.head, graph.leaving, graph.first_leaving)
        )
        self._rows = origin, graph.arrival[trips.destination], group, _fresh(trips.volume)
        # Elastic trips may cost nothing, or not be made, and their gap still needs a scale.
        self._least_spent = _TINY + (float(trips.volume @ np.abs(trips.demand.cost)) if trips.demand else 0.0)
        self._blocks = _blocks(origin, group, graph)

    def solve(
        self,
        latency: Latency,
        toll: Vector | None = None,
        *,
        gap: float = 1e-10,
        start: Equilibrium | None = None,
        sweeps: int = _MOST_SWEEPS,
        tolerable: float = 0.0,
    ) -> Equilibrium:
        """The equilibrium, to the relative `gap` if that takes no more than `sweeps` of shortest paths.

        It begins at `start`, which may have other volumes for the same trips, or else at the last result.
        On a network so hard that `gap` takes seconds, the gap `tolerable` will do.
        """
        from watchlearn.roads import kernel

        if not len(self.trips.volume):
            routes, flow = self._warm_start(None)
            return Equilibrium(flow, 0.0, Routes(*routes))
        fixed, worth = self._costs(latency.constant, 0.0 if toll is None else toll)
        curves = (_fresh(latency.coefficient), _fresh(latency.power), _fresh(latency.scale))
        routes, flow = self._warm_start(start or self._last)
        state = (flow, np.empty(len(flow)), np.empty(len(flow)))
        kernel.refresh(curves, state)
        reached, work = math.inf, 0
        with side_by_side(len(self._blocks)) as each:
            for sweep in range(sweeps + 1):
                shared = (self._links, self._rows, worth, fixed, state[1], routes)
                loaded = len(routes[3]) > 0
                parts = each(kernel.renew, [(*block, *shared) for block in self._blocks])
                routes, base, flow[:], excess, spent = _joined(parts)
                if not math.isfinite(spent) or not (routes[0][1:] > routes[0][:-1]).all():
                    raise InputError("price: some trip has no route of finite cost; lower the tolls")
                spent = max(spent, self._least_spent)
                if loaded:
                    reached = excess / spent if excess > 0 else 0.0
                if reached <= gap or sweep == sweeps or (reached <= tolerable and work > _PATIENCE):
                    break
                kernel.refresh(curves, state)
                if loaded:
                    enough = max(_FORCING * excess, _MARGIN * gap * spent)
                    work += kernel.balance(routes, base, worth, curves, state, enough)
        self._last = Equilibrium(flow, reached, Routes(*routes))
        return self._last

    def _costs(self, constant: Vector, toll: Vector | float) -> tuple[Matrix, tuple[Vector, Vector]]:
        """The kernel's `fixed` and `worth`."""
        reduced = [self.graph.non_negative(constant + weight * toll) for weight in self._weights]
        fixed, potential = (np.array(part, dtype=np.float64) for part in zip(*reduced, strict=True))
        origin, destination, group, _ = self._rows
        if (demand := self.trips.demand) is None:
            nothing = np.zeros(len(group))
            return fixed, (nothing, nothing)
        rise = potential[group, origin] - potential[group, destination]
        return fixed, (demand.cost + demand.steepness * self.trips.volume + rise, demand.steepness)

    def _warm_start(self, start: Equilibrium | None) -> "tuple[RouteArrays, Vector]":
        """Routes that carry these trips, and their flow."""
        volume, links = self.trips.volume, len(self.graph.tail)
        if start is None:
            nothing = np.zeros(len(volume) + 1, dtype=np.int64)
            return (nothing, nothing[:1], np.zeros(0, dtype=np.int32), np.zeros(0)), np.zeros(links)
        old = start.routes
        carried, flow = old.volume, start.flow.copy()
        if start is not self._last:
            made, trip = start.volume, old.trip
            if self.trips.demand is not None:
                volume = np.where(self.trips.demand.slope > 0, made, volume)
            if (np.abs(made - volume) > _ROUNDING * volume).any():
                even = 1 / np.diff(old.first_route)[trip]  # for a row in which nobody travelled
                carried = volume[trip] * np.divide(carried, made[trip], out=even, where=made[trip] > 0)
                flow = np.bincount(old.links, carried[old.route], links).astype(float)
        return (old.first_route, old.first_link, old.links, carried), flow


def load_kernel() -> None:
    """Do now what would hold up the first equilibrium: load the compiled code, which takes about a second."""
    two_roads = make_network([("a", "b"), ("a", "b")])
    Assignment(two_roads, make_trips([0], [1], [1.0])).solve(Latency.polynomial([[0, 1], [0, 1]]))


def _blocks(origin: Indices, group: Indices, graph: Graph) -> "list[tuple[int, int, Links]]":
    """Ranges of rows for one thread each. They depend on the problem alone, so sums keep their order."""
    trees = np.flatnonzero(np.diff(origin, prepend=-1) | np.diff(group, prepend=-1))
    count = max(1, min(len(trees), len(trees) * len(graph.tail) // _LINKS_IN_BLOCK, _MOST_BLOCKS))
    cuts, rows = np.arange(count + 1) * len(trees) // count, np.r_[trees, len(origin)]
    last = np.full((len(trees), graph.size), -1, dtype=np.int32)
    return [(int(rows[a]), int(rows[b]), last[a:b]) for a, b in itertools.pairwise(cuts)]


def _joined(parts: "list[Renewed]") -> "Renewed":
    if len(parts) == 1:
        return parts[0]

    def running(starts: tuple[Indices, ...]) -> Indices:
        before = np.cumsum([0, *(part[-1] for part in starts[:-1])])
        return np.concatenate(
            [[0], *(part[1:] + offset for part, offset in zip(starts, before, strict=True))]
        )

    routes, base, flow, excess, spent = zip(*parts, strict=True)
    first_route, first_link, links, volume = zip(*routes, strict=True)
    whole = running(first_route), running(first_link), np.concatenate(links), np.concatenate(volume)
    return whole, np.concatenate(base), np.sum(flow, axis=0), sum(excess), sum(spent)


def _fresh(values: Vector) -> Vector:
    """One memory layout for all callers, so that the kernel is compiled once."""
    return np.array(values, dtype=np.float64, order="C")
