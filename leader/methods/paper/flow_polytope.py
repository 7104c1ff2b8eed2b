"""The routing pre-processing: the multicommodity flow polytope ℱ, embedded in its affine hull.

ℱ is the set of sums of one flow from each origin, so membership is a linear feasibility problem. Where the
network has cycles ℱ is unbounded; each origin's flow is then held to a total length, in links, that no
route without a cycle reaches.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, null_space
from scipy.optimize import linprog, nnls
from scipy.sparse.csgraph import breadth_first_order

from watchlearn.arrays import Indices, Mask, Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.roads.network import Network

from ...game import Game
from .body import Body

MAX_VARIABLES = 5000  # origins × links
_DENSE = 150  # variables up to which least squares decides membership faster than an LP solver


@dataclass(frozen=True, eq=False)
class _Commodity:
    """One origin's flows, as shares of all demand: {y ≥ 0 : rows·y = sums}. The last y is a slack."""

    rows: Matrix
    sums: Vector
    loading: Matrix  # from y to link flows


def flow_body(game: Game) -> Body:
    """ℱ about its analytic centre, in the coordinates of an ellipsoid inside it that spans its hull."""
    network, trips, place = game.network, game.trips, f"{game.source}, network"
    if network is None or trips is None:
        raise InputError(
            f"{place}.trips: is missing; the paper's methods search the feasible flows, "
            "so add the trips, or use the method auto"
        )
    origins, total = np.unique(trips.origin), float(trips.volume.sum())
    if len(origins) * game.size > MAX_VARIABLES:
        raise InputError(
            f"{place}: has {len(origins):,} origins and {game.size:,} links; the paper's methods search "
            f"networks where their product is up to {MAX_VARIABLES:,}, so use the method auto"
        )
    parts = []
    for origin in origins:
        own = trips.origin == origin
        demand = np.bincount(trips.destination[own], trips.volume[own] / total, len(network.node_names))
        parts.append(_commodity(network, int(origin), demand.astype(float), place))
    center, spans = np.zeros(game.size), []
    for part in parts:
        flow = _analytic_center(part)
        center += part.loading @ flow
        spans.append(part.loading @ (flow[:, None] * null_space(part.rows * flow)))
    directions, lengths, _ = np.linalg.svd(np.hstack(spans), full_matrices=False)
    if not (spanned := lengths > 1e-9).any():
        raise InputError(f"{place}: every trip has only one route, so no toll changes any flow")
    holds = _membership(parts)
    basis = total * directions[:, spanned] * lengths[spanned]
    costly = sum(part.rows.shape[1] for part in parts) > _DENSE
    return Body(total * center, basis, lambda flow: holds(flow / total), costly)


def _commodity(network: Network, origin: int, demand: Vector, place: str) -> _Commodity:
    tail, head, nodes = network.tail, network.head, len(demand)
    allowed = (network.through[tail] | (tail == origin)) & (head != origin) & (head != tail)
    ahead = _reached(tail[allowed], head[allowed], np.array([origin]), nodes)
    if (stranded := (demand > 0) & ~ahead).any():
        ends = f"{network.node_names[origin]} to {network.node_names[int(stranded.argmax())]}"
        raise InputError(f"{place}.trips: no route leads from {ends}; correct the links or the trips")
    behind = _reached(head[allowed], tail[allowed], np.flatnonzero(demand), nodes)
    links = np.flatnonzero(allowed & ahead[tail] & behind[head])
    visited = np.unique(head[links])  # the origin's own balance follows from the others
    balance = (head[links] == visited[:, None]).astype(float) - (tail[links] == visited[:, None])
    rows = np.block([[balance, np.zeros((len(visited), 1))], [np.ones(len(links) + 1)]])
    loading = np.zeros((len(tail), len(links) + 1))
    loading[links, np.arange(len(links))] = 1.0
    return _Commodity(rows, np.append(demand[visited], (len(visited) + 1) * demand.sum()), loading)


def _reached(tail: Indices, head: Indices, sources: Indices, nodes: int) -> Mask:
    """The nodes that links lead to from any of `sources`, by a search from one extra node before them."""
    ends = np.append(tail, np.full(len(sources), nodes)), np.append(head, sources)
    graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), shape=(nodes + 1, nodes + 1))
    return np.isin(np.arange(nodes), breadth_first_order(graph, nodes, return_predecessors=False))


def _analytic_center(part: _Commodity) -> Vector:
    """The flow that maximises Σ log y, by Newton's method from a positive start that need not be feasible."""
    flow = np.full(part.rows.shape[1], part.sums[-1] / part.rows.shape[1])
    for _ in range(200):
        scaled = part.rows * flow
        lack = part.sums - 2 * scaled.sum(axis=1)
        growth = 1 + np.linalg.lstsq(scaled, lack, rcond=None)[0]
        flow = flow * (1 + growth / max(1.0, -1.5 * growth.min()))
        if np.abs(growth).max() < 1e-6:
            break
    return flow


def _membership(parts: list[_Commodity]) -> Callable[[Vector], bool]:
    rows = np.vstack(
        [block_diag(*(part.rows for part in parts)), np.hstack([part.loading for part in parts])]
    )
    sums = np.concatenate([part.sums for part in parts])
    compressed = sparse.csc_matrix(rows)

    def holds(flow: Vector) -> bool:
        if flow.min() < -1e-12:
            return False
        wanted = np.append(sums, flow)
        if rows.shape[1] <= _DENSE:
            return bool(np.abs(rows @ nnls(rows, wanted, maxiter=50 * _DENSE)[0] - wanted).max() < 1e-9)
        return bool(linprog(np.zeros(rows.shape[1]), A_eq=compressed, b_eq=wanted).success)

    return holds
