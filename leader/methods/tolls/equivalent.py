"""Many tolls induce one flow (Hearn and Ramana's toll set). Find the one that is quickest to reach."""

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.assignment import Assignment, Equilibrium

from ...game.allowed import Limits

_MOST_ROWS = 40_000  # origins × links


def nearest_equivalent(
    assignment: Assignment, found: Equilibrium, times: Vector, toll: Vector, here: Vector, limits: Limits
) -> Vector | None:
    """The allowed toll, fewest moves from `here`, under which `found` stays the equilibrium it is at `toll`.

    A linear programme changes the toll and each origin's distance to each node. No link may become a short
    cut, and those that the origin uses stay on shortest routes. None if it is too large or has no solution.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    graph, routes, size = assignment.graph, found.routes, len(toll)
    origins, origin_of = np.unique(assignment.trips.origin, return_inverse=True)
    if len(origins) * size > _MOST_ROWS:
        return None
    unit = float((times + toll).mean()) or 1.0
    cost = (times + toll) / unit
    distance = graph.all_distances(cost, origins)
    reached = np.isfinite(distance[:, graph.tail]).ravel()
    distance[np.isinf(distance)] = 0.0
    spare = np.maximum(distance[:, graph.tail] + cost - distance[:, graph.head], 0.0).ravel()
    route = routes.route
    used = np.zeros(len(spare), dtype=bool)
    used[(origin_of[routes.trip[route]] * size + routes.links)[routes.volume[route] > 0]] = True

    # The unknowns: each toll's rise and fall from `here`, the number of moves, and the changes of distance.
    nodes, links = sparse.eye_array(graph.size, format="csr"), sparse.eye_array(size)
    along = sparse.kron(sparse.eye_array(len(origins)), nodes[graph.head] - nodes[graph.tail])
    each = sparse.vstack([links] * len(origins))
    reach = np.minimum(limits.max_move / unit, 1e6)
    rows = sparse.block_array(
        [[-each, each, None, along], [links, links, -reach[:, None], None]], format="csr"
    )
    offset = np.tile((here - toll) / unit, len(origins))
    equal, below = np.r_[used, np.zeros(size, bool)], np.r_[reached & ~used, np.ones(size, bool)]
    room = np.r_[limits.upper - here, here - limits.lower, np.inf] / unit
    solved = linprog(
        np.r_[np.full(2 * size, 0.1 / size), reach.min(), np.zeros(along.shape[1])],
        rows[below],
        np.r_[offset + 0.9 * spare, np.zeros(size)][below],
        rows[equal],
        offset[used],
        [(0, most) for most in np.maximum(room, 0)] + [(None, None)] * along.shape[1],
    )
    return here + unit * (solved.x[:size] - solved.x[size : 2 * size]) if solved.success else None
