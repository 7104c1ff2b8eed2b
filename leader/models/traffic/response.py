"""How an equilibrium moves when a link's cost or a trip's volume does."""

from typing import Any

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector
from watchlearn.roads.assignment import Equilibrium, Routes

_MOST_DENSE_CELLS = 200_000  # routes × links; up to here a dense matrix is the quicker
_RANK_TOLERANCE = 1e-7  # of a matrix's largest diagonal entry: below it lies rounding error
_LEAST_SLOPE = 1e-6  # of the usual one, so that flat links answer strongly and not without bound


def response_root(found: Equilibrium, slope: Vector, demand_overlap: Matrix | None = None) -> Matrix:
    """R such that ∂flow/∂cost = −R·Rᵀ, while the same routes stay in use.

    Flow can move along B, a basis of the differences between routes of one trip, and does so until their
    costs are equal again. So R·Rᵀ = B·(Bᵀ·diag(slope)·B)⁻¹·Bᵀ. Elastic demand adds the columns along which
    trips come and go.
    """
    routes, size = found.routes, len(slope)
    slope = slope + _LEAST_SLOPE * np.median(slope[slope > 0]) if slope.any() else np.ones(size)
    used = np.flatnonzero(routes.volume > 0)
    trip = routes.trip[used]
    follows = np.flatnonzero(trip[1:] == trip[:-1])
    incidence = _incidence(routes, size)
    detours = incidence[used[follows + 1]] - incidence[used[follows]]
    basis = _factor(detours.T @ detours)
    root = _over(basis, np.sqrt(slope)[:, None] * basis)
    if demand_overlap is None:
        return root
    spread = rerouted(root, slope, _factor(demand_overlap))
    stiffness = np.vstack([np.eye(spread.shape[1]), np.sqrt(slope)[:, None] * spread])
    return np.hstack([root, _over(spread, stiffness)])


def rerouted(root: Matrix, slope: Vector, loads: Matrix) -> Matrix:
    """What each column of extra traffic does to the flows, once all drivers have adjusted to it."""
    return np.asarray(loads - root @ (root.T @ (slope[:, None] * loads)))


def route_overlap(found: Equilibrium, weight: Vector) -> Matrix:
    """Σ weight·a·aᵀ over the trips, with `a` the links of a trip's first route in use."""
    routes = found.routes
    used = np.flatnonzero(routes.volume > 0)
    trips, first = np.unique(routes.trip[used], return_index=True)
    taken = _incidence(routes, len(found.flow))[used[first]]
    return _dense(taken.T @ (taken * weight[trips, None]))


def loads_by(found: Equilibrium, column: Indices, factor: Vector | float = 1.0) -> Matrix:
    """What the trips put on each link, each times its `factor`, summed in its `column`."""
    routes, links, columns = found.routes, len(found.flow), int(column.max()) + 1
    trip = routes.trip
    volume = routes.volume * np.broadcast_to(factor, column.shape)[trip]
    route = routes.route
    cells = routes.links.astype(np.int64) * columns + column[trip[route]]
    return np.bincount(cells, volume[route], links * columns).reshape(links, columns).astype(float)


def _factor(overlap: Any) -> Matrix:
    """Z with Z·Zᵀ = `overlap`, and as few columns as its rank."""
    from scipy.linalg import lapack

    diagonal = overlap.diagonal()
    links = np.flatnonzero(diagonal)
    if not links.size:
        return np.zeros((len(diagonal), 0))
    part = _dense(overlap[links][:, links])
    triangle, order, rank, _ = lapack.dpstrf(part, tol=_RANK_TOLERANCE * diagonal.max())
    factor = np.zeros((len(diagonal), rank))
    factor[links[order - 1]] = np.triu(triangle[:rank]).T
    return factor


def _over(basis: Matrix, stiffness: Matrix) -> Matrix:
    """R with R·Rᵀ = basis·(stiffnessᵀ·stiffness)⁻¹·basisᵀ."""
    from scipy.linalg import blas, lapack

    if not basis.size:
        return basis
    triangle = lapack.dgeqrf(stiffness)[0][: basis.shape[1]]
    return np.asarray(blas.dtrsm(1.0, triangle, basis, side=1))


def _dense(matrix: Any) -> Matrix:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


def _incidence(routes: Routes, size: int) -> Any:
    """Routes by links."""
    from scipy.sparse import csr_array

    shape = len(routes.volume), size
    if shape[0] * size > _MOST_DENSE_CELLS:
        ones = np.ones(len(routes.links))
        return csr_array((ones, routes.links, routes.first_link), shape=shape, copy=True)
    incidence = np.zeros(shape)
    incidence[routes.route, routes.links] = 1
    return incidence
