"""How an equilibrium moves when a link's cost or a trip's volume does."""

from typing import Any

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.assignment import Equilibrium, Routes

_MOST_DENSE_CELLS = 200_000


def response_root(found: Equilibrium, slope: Vector) -> Matrix:
    """R such that ∂flow/∂cost = −R·Rᵀ, while the same routes stay in use.

    Flow can move along B, a basis of the differences between routes of one trip, and does so until their
    costs are equal again. So R·Rᵀ = B·(Bᵀ·diag(slope)·B)⁻¹·Bᵀ.
    """
    from scipy.linalg import lapack, solve_triangular
    from scipy.sparse import issparse

    routes, size = found.routes, len(slope)
    used = np.flatnonzero(routes.volume > 0)
    trip = routes.trip[used]
    follows = np.flatnonzero(trip[1:] == trip[:-1])
    if not follows.size:
        return np.zeros((size, 0))
    incidence = _incidence(routes, size)
    detours = incidence[used[follows + 1]] - incidence[used[follows]]
    overlap = detours.T @ detours
    links = np.flatnonzero(overlap.diagonal())
    overlap = overlap[links][:, links]
    factor, order, rank, _ = lapack.dpstrf(overlap.toarray() if issparse(overlap) else overlap, tol=1e-7)
    links, basis = links[order - 1], np.triu(factor[:rank])
    stiffness = slope[links] + 1e-6 * np.median(slope[slope > 0]) if slope.any() else np.ones(len(links))
    triangle = np.linalg.qr((basis * np.sqrt(stiffness)).T, mode="r")
    root = np.zeros((size, rank))
    root[links] = solve_triangular(triangle, basis, trans="T", check_finite=False).T
    return root


def flow_by_trip(found: Equilibrium) -> Matrix:
    """What each trip, in a column, puts on each link."""
    routes, links, trips = found.routes, len(found.flow), len(found.routes.first_route) - 1
    route = routes.route
    cells = routes.links.astype(np.int64) * trips + routes.trip[route]
    return np.bincount(cells, routes.volume[route], links * trips).reshape(links, trips).astype(float)


def _incidence(routes: Routes, size: int) -> Any:
    """Routes by links; dense while that is the quicker."""
    from scipy.sparse import csr_array

    shape = len(routes.volume), size
    if shape[0] * size > _MOST_DENSE_CELLS:
        return csr_array(
            (np.ones(len(routes.links)), routes.links, routes.first_link), shape=shape, copy=True
        )
    incidence = np.zeros(shape)
    incidence[routes.route, routes.links] = 1
    return incidence
