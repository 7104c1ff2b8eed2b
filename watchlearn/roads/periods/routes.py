"""Sets of routes that grow as new ones turn out to be the cheapest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchlearn.arrays import Indices, Vector
from watchlearn.roads.assignment import Assignment, Routes
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network, Trips


@dataclass(frozen=True, eq=False)
class RouteSet:
    """Sorted by the row of trips that they serve. Each route's links are in the order of travel."""

    row: Indices
    length: Indices
    links: Indices

    @classmethod
    def of(cls, routes: Routes) -> "RouteSet":
        first, route = routes.first_link, routes.route
        backwards = first[route] + first[route + 1] - 1 - np.arange(len(route))
        return cls(routes.trip, np.diff(first), routes.links[backwards].astype(np.int64))

    @classmethod
    def cheapest(
        cls, network: Network, trips: Trips, times: Vector, toll: Vector | None = None
    ) -> "RouteSet":
        """One for each row."""
        fresh = Assignment(network, trips)
        return cls.of(fresh.solve(Latency.polynomial(times[:, None]), toll, sweeps=0).routes)

    @cached_property
    def route(self) -> Indices:
        """By entry of `links`."""
        return np.repeat(np.arange(len(self.row)), self.length)

    @cached_property
    def first(self) -> Indices:
        """Each route's first entry of `links`."""
        return np.asarray(np.cumsum(self.length) - self.length)

    def join(self, *others: "RouteSet") -> "RouteSet":
        """Each route once."""
        parts = (self, *others)
        row, length, links = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("row", "length", "links")
        )
        both = RouteSet(row, length, links)
        marks = np.random.default_rng(0).integers(2**62, size=links.max() + 1)  # their sum tells routes apart
        mark = np.add.reduceat(marks[links], both.first)
        order = np.lexsort((mark, row))
        keep = order[np.r_[True, (np.diff(row[order]) != 0) | (np.diff(mark[order]) != 0)]]
        kept = RouteSet(row[keep], length[keep], links)
        along = np.arange(len(kept.route)) - kept.first[kept.route]
        return RouteSet(kept.row, kept.length, links[both.first[keep][kept.route] + along])
