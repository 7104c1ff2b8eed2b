"""How an equilibrium moves when a link's cost or a trip's volume does."""

from typing import Any

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.assignment import Equilibrium, Routes


def response_root(found: Equilibrium, slope: Vector) -> Matrix:
    """R such that ∂flow/∂cost = −R·Rᵀ, while the same routes stay in use.

    Flow can move along B, a basis of the differences between routes of one trip, and does so until their
    costs are equal again. So R·Rᵀ = B·(Bᵀ·diag(slope)·B)⁻¹·Bᵀ.
    """
    from scipy.linalg import lapack, solve_triangular

    routes, size = found.routes, len(slope)
    used = np.flatnonzero(routes.volume > 0)
    trip = routes.trip[used]
    follows = np.flatnonzero(trip[1:] == trip[:-1])
    if not follows.size:
        return np.zeros((size, 0))
    incidence = _incidence(routes, size)
    detours = incidence[used[follows + 1]] - incidence[used[follows]]
    links = np.unique(detours.indices)
    factor, order, rank, _ = lapack.dpstrf((detours.T @ detours)[links][:, links].toarray(), tol=1e-7)
    links, basis = links[order - 1], np.triu(factor[:rank])
    stiffness = slope[links] + 1e-6 * np.median(slope[slope > 0]) if slope.any() else np.ones(len(links))
    triangle = np.linalg.qr((basis * np.sqrt(stiffness)).T, mode="r")
    root = np.zeros((size, rank))
    root[links] = solve_triangular(triangle, basis, trans="T", check_finite=False).T
    return root


def flow_by_trip(found: Equilibrium) -> Matrix:
    """What each trip, in a column, puts on each link."""
    from scipy.sparse import csr_matrix

    routes = found.routes
    loads = csr_matrix((routes.volume, np.arange(len(routes.volume)), routes.first_route))
    return np.asarray((loads @ _incidence(routes, len(found.flow))).toarray().T)


def _incidence(routes: Routes, size: int) -> Any:
    from scipy.sparse import csr_matrix

    entries = (np.ones(len(routes.links)), routes.links, routes.first_link)
    return csr_matrix(entries, shape=(len(routes.volume), size), copy=True)
