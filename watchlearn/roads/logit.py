"""Logit route choice over all routes, and its equilibrium (Bell 1995; Akamatsu 1996).

A route is taken in proportion to exp(−cost / scale). The sum of those weights from each node to a destination
solves a linear system, and its transpose gives the flows, so no route is ever listed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array, identity
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import LinearOperator, cg, splu

from watchlearn.arrays import Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.roads.graph import Graph
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network, Trips

_MOST_STEPS, _MOST_HALVINGS = 100, 30
_FORCING = 1e-3  # the share of its residual that a Newton step's linear system may leave
CIRCLING = "at these costs, logit drivers would go round in circles for ever"


class Loading:
    """Where the trips go at fixed link costs. There is a copy of the graph for each kind and destination."""

    def __init__(self, layout: "LogitAssignment", cost: Matrix) -> None:
        self._layout = layout
        tail, head, size = layout.tail, layout.head, len(layout.demand)
        costs = cost[layout.kind, layout.link]
        # Costs are counted from each node's cheapest route, so that no weight underflows.
        order = np.argsort(costs, kind="stable")
        cheapest = order[np.unique((head * size + tail)[order], return_index=True)[1]]
        backwards = csr_array((costs[cheapest], (head[cheapest], tail[cheapest])), shape=(size, size))
        least = dijkstra(backwards, indices=layout.ends, min_only=True)
        leads = np.isfinite(least[head])
        least[np.isinf(least)] = 0.0
        self._weight = np.exp(np.where(leads, least[tail] - costs - least[head], -np.inf) / layout.scale)
        try:
            self._system = splu(
                csc_array(identity(size) - csc_array((self._weight, (tail, head)), (size, size)))
            )
        except RuntimeError:
            raise InputError(f"price: {CIRCLING}; raise the tolls") from None
        self._onward = self._system.solve(np.bincount(layout.ends, minlength=size).astype(float))
        if not (self._onward[tail[leads]] > 1 / 2).all():  # the cheapest route alone weighs 1
            raise InputError(f"price: {CIRCLING}; raise the tolls")
        self._onward = np.maximum(self._onward, 1 / 2)
        self._arrived = self._system.solve(layout.demand / self._onward, "T")
        self._flows = np.maximum(self._arrived[tail] * self._weight * self._onward[head], 0.0)
        self.by_kind = self._summed(self._flows)
        self.flow: Vector = self.by_kind.sum(axis=0)
        self.expected_cost = float(layout.demand @ (least - layout.scale * np.log(self._onward)))

    def response(self, change: Vector | Matrix) -> Vector:
        """The derivative of the flow along a change of the link costs, which may differ by kind."""
        layout = self._layout
        tail, head, size = layout.tail, layout.head, len(layout.demand)
        growth = -np.broadcast_to(change, self.by_kind.shape)[layout.kind, layout.link] / layout.scale
        weight = growth * self._weight
        onward = self._system.solve(np.bincount(tail, weight * self._onward[head], size))
        sources = (
            np.bincount(head, weight * self._arrived[tail], size) - layout.demand * onward / self._onward**2
        )
        arrived = self._system.solve(sources, "T")
        moved = self._weight * (arrived[tail] * self._onward[head] + self._arrived[tail] * onward[head])
        return np.asarray(self._summed(growth * self._flows + moved).sum(axis=0))

    def _summed(self, flows: Vector) -> Matrix:
        layout = self._layout
        kinds, links = len(layout.weights), len(layout.graph.tail)
        return (
            np.bincount(layout.kind * links + layout.link, flows, kinds * links)
            .astype(float)
            .reshape(-1, links)
        )


@dataclass(frozen=True, eq=False)
class LogitEquilibrium:
    loading: Loading
    gap: float  # the share of the flow that would move if all chose again

    @property
    def flow(self) -> Vector:
        return self.loading.flow


class LogitAssignment:
    """Equilibria of one network and its fixed trips. `scale` is in the unit of the link times."""

    def __init__(self, network: Network, trips: Trips, scale: float) -> None:
        self.trips, self.scale, self.graph = trips, scale, Graph(network)
        self.weights, kind = trips.toll_weights()
        graph, nodes = self.graph, self.graph.size
        pairs, copy = np.unique(kind * nodes + graph.arrival[trips.destination], return_inverse=True)
        kinds, ends = np.divmod(pairs, nodes)
        copies, self.link = np.nonzero(graph.tail != ends[:, None])  # nobody drives on from her destination
        self.kind = kinds[copies]
        self.tail, self.head = (copies * nodes + end[self.link] for end in (graph.tail, graph.head))
        self.ends = np.arange(len(ends)) * nodes + ends
        self.demand = np.bincount(copy * nodes + trips.origin, trips.volume, len(ends) * nodes)
        self._last: Vector | None = None

    def load(self, times: Vector, toll: Vector) -> Loading:
        return Loading(self, np.maximum(times + self.weights * toll, 0.0))

    def solve(self, latency: Latency, toll: Vector, gap: float = 1e-10) -> LogitEquilibrium:
        """Newton steps on flow = loading(times(flow)), which descend Sheffi and Powell's objective."""

        def at(flow: Vector) -> tuple[Loading, float, float]:
            loading = self.load(latency.time(flow), toll)
            objective = latency.total(flow) - latency.integral(flow).sum() - loading.expected_cost
            return loading, objective, float(np.abs(loading.flow - flow).sum() / loading.flow.sum())

        flow = self.load(latency.constant, toll).flow if self._last is None else self._last
        loading, objective, reached = at(flow)
        for _ in range(_MOST_STEPS):
            if reached <= gap:
                break
            step = _newton_step(loading, loading.flow - flow, latency.slope(flow))
            for _ in range(_MOST_HALVINGS):
                tried = at(ahead := np.maximum(flow + step, 0.0))
                if tried[1] < objective or tried[2] < reached / 2:  # in the end, rounding hides the former
                    break
                step /= 2
            else:
                break
            flow, (loading, objective, reached) = ahead, tried
        self._last = loading.flow
        return LogitEquilibrium(loading, reached)


def _newton_step(loading: Loading, residual: Vector, slope: Vector) -> Vector:
    """Scaled by the root of the slopes, the system is symmetric and positive definite."""
    root = np.sqrt(slope)
    system = LinearOperator((len(root),) * 2, lambda u: u - root * loading.response(root * u), dtype=float)
    scaled, _ = cg(system, root * residual, rtol=_FORCING)
    return residual + loading.response(root * scaled)
