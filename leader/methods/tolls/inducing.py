"""Tolls that induce a given flow, by linear programming.

Many tolls induce one flow (Hearn and Ramana's toll set), and some do even where classes of drivers weigh
tolls differently (Yang and Huang). They are those under which the cheapest routes cost all drivers together
as much as the flow does. The programme closes that gap, and among equals takes the quickest to reach.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.assignment import Equilibrium

from ...models.traffic.network import TrafficModel
from .descent import INSIDE, merit
from .space import TollSpace

_MOST_ROWS = 40_000  # origins × classes × links; HiGHS takes seconds at this size
_MOVE_COST = 1e-3  # the gap, in usual links' costs, that is worth changing one toll by a usual link's cost
_SPREAD_COST = 0.1  # of the mean change of the levels, against the number of moves
_CLOSED = 1e-5  # the relative gap of a toll that counts as inducing the flow
_NO_LIMIT = 1e6  # usual costs; stands for a move without a limit


@dataclass(frozen=True, eq=False)
class Inducing:
    toll: Vector
    exact: bool  # False where the limits leave a gap


def inducing_toll(
    model: TrafficModel, wanted: Equilibrium, space: TollSpace, here: Vector
) -> Inducing | None:
    """The allowed toll, fewest moves from `here`, that comes closest to inducing `wanted`. None if too large.

    The unknowns are each level's rise and fall, the number of moves, and the cost from each origin to each
    node for each class, in the toll's unit. No link may be a short cut to those costs.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    graph, trips, limits = model.assignment.graph, model.trips, space.limits
    felt, kind = trips.toll_weights()
    trees, tree = np.unique(np.column_stack([trips.origin, kind]), axis=0, return_inverse=True)
    if len(trees) * len(here) > _MOST_ROWS:
        return None
    times, origin, tree = model.latency.time(wanted.flow), space.levels(here), tree.ravel()
    # Each kind's costs are in the toll's unit, and it pays a toll in full or not at all.
    weight = np.where(felt.any(axis=1), felt.max(axis=1), 1.0)[:, None]
    pays = np.broadcast_to(felt / weight, (len(felt), len(here)))
    cost = (times / weight + pays * here)[trees[:, 1]]
    unit, flow_unit, size = float(cost.mean()) or 1.0, float(wanted.flow.mean()) or 1.0, len(origin)
    nodes, levels = sparse.eye_array(graph.size, format="csr"), sparse.eye_array(size)
    weights = sparse.csr_array(space.scheme.weights) if space.scheme else levels
    along = sparse.kron(sparse.eye_array(len(trees)), nodes[graph.head] - nodes[graph.tail])
    each = sparse.vstack([sparse.diags_array(pays[kind]) @ weights for kind in trees[:, 1]])
    reach, paying = np.minimum(limits.max_move / unit, _NO_LIMIT), (pays * wanted.by_kind(kind)).sum(axis=0)
    ruled, room = _rules(space, here, wanted.flow, wanted.paying(trips))
    rows = sparse.block_array(
        [[-each, each, None, along], [levels, levels, -reach[:, None], None], [ruled, -ruled, None, None]],
        format="csr",
    )

    made = wanted.volume / flow_unit
    arriving = np.bincount(tree * graph.size + graph.arrival[trips.destination], made, along.shape[1])
    paid, spread = space.by_level(paying) / flow_unit, _MOVE_COST * _SPREAD_COST / size
    objective = np.r_[spread + paid, spread - paid, _MOVE_COST * reach.min() * limits.limits_moves, -arriving]
    rises, falls = (np.maximum(room, 0.0) / unit for room in (limits.upper - origin, origin - limits.lower))
    far = np.full((len(trees), graph.size), np.inf)
    far[np.arange(len(trees)), trees[:, 0]] = 0.0
    bounds = np.column_stack(
        [np.r_[np.zeros(2 * size + 1), -far.ravel()], np.r_[rises, falls, np.inf, far.ravel()]]
    )
    solved = linprog(objective, rows, np.r_[cost.ravel() / unit, np.zeros(size), room / unit], bounds=bounds)
    if not solved.success:
        return None
    toll = space.tolls(origin + unit * (solved.x[:size] - solved.x[size : 2 * size]))
    least = model.cost_of(wanted)
    return Inducing(toll, merit(model, space, toll) - least <= _CLOSED * model.aim.total(wanted.flow))


def _rules(space: TollSpace, here: Vector, flow: Vector, paying: Vector) -> tuple[Matrix, Vector]:
    """Rows and limits that a change of the levels must keep below. At a given flow, revenue is linear too."""
    parts = [(np.zeros((1, len(space.free))), np.zeros(1), np.zeros(1), np.zeros(1))]
    if rules := space.limits.rules:
        parts.append((rules.weights.toarray(), rules.values(space.levels(here)), rules.lower, rules.upper))
    if money := space.rules:
        margin = np.minimum(INSIDE * space.rule_sizes(here, flow), (money.upper - money.lower) / 2)
        rows = space.by_level(money.money.toarray() * paying)
        parts.append((rows, money.money @ (here * paying), money.lower + margin, money.upper - margin))
    rows, values, lower, upper = (np.concatenate(part) for part in zip(*parts, strict=True))
    rows, room = np.r_[rows, -rows], np.r_[upper - values, values - lower]
    kept, sizes = np.isfinite(room) & rows.any(axis=1), np.abs(rows).max(axis=1)
    return rows[kept] / sizes[kept, None], room[kept] / sizes[kept]
