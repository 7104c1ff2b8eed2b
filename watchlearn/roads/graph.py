"""A network as a plain directed graph, and what can be asked of it without an equilibrium."""

from typing import Any

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.roads.network import Network, Trips


class Graph:
    """Each node that carries no through traffic is split in two: links leave one and enter the other."""

    def __init__(self, network: Network) -> None:
        nodes = len(network.node_names)
        closed = ~network.through
        self.size = nodes + int(closed.sum())
        self.arrival: Indices = np.where(closed, nodes + np.cumsum(closed) - 1, np.arange(nodes))
        self.tail: Indices = network.tail.astype(np.int64)
        self.head: Indices = self.arrival[network.head]
        self.leaving: Indices = np.argsort(self.tail, kind="stable")  # links, grouped by their tail
        self.first_leaving: Indices = np.searchsorted(self.tail[self.leaving], np.arange(self.size + 1))

    def distances(self, cost: Vector, origins: Indices) -> Matrix:
        """The least cost from each of `origins` to every node of the network. No cost may be negative."""
        return self.all_distances(cost, origins)[:, self.arrival]

    def all_distances(self, cost: Vector, origins: Indices) -> Matrix:
        """Likewise to every node of this graph, so to both halves of a split one."""
        from scipy.sparse.csgraph import dijkstra

        return np.asarray(dijkstra(self._matrix(cost), indices=origins))

    def least_costs(self, cost: Vector, trips: Trips) -> Vector:
        """By trip; infinite where there is no route."""
        origins, row = np.unique(trips.origin, return_inverse=True)
        return self.distances(cost, origins)[row, trips.destination]

    def unreachable(self, trips: Trips) -> Mask:
        return np.isinf(self.least_costs(np.ones(len(self.tail)), trips))

    def non_negative(self, cost: Vector) -> tuple[Vector, Vector]:
        """Costs of zero or more that rank each trip's routes as `cost` does (Johnson's reweighting).

        A route's cost rises by the potential, also returned, of its first node less that of its last.
        """
        potential = np.zeros(self.size)
        if cost.min() >= 0:
            return cost, potential
        rounding = 1e-12 * np.abs(cost).max()
        for _ in range(self.size + 1):
            reduced = cost + potential[self.tail] - potential[self.head]
            if reduced.min() >= -rounding:
                return np.maximum(reduced, 0), potential
            np.minimum.at(potential, self.head, potential[self.tail] + cost)
        raise InputError("price: these negative tolls pay drivers to go round in circles; raise them")

    def _matrix(self, cost: Vector) -> Any:
        """A sparse matrix would add parallel links up, so it gets only the cheapest of each."""
        from scipy.sparse import csr_matrix

        order = np.argsort(cost, kind="stable")
        keep = order[np.unique((self.tail * self.size + self.head)[order], return_index=True)[1]]
        return csr_matrix((cost[keep], (self.tail[keep], self.head[keep])), shape=(self.size, self.size))
