"""Rounding to the grid without breaking a rule: an integer program for HiGHS, where plain rounding fails."""

import numpy as np

from watchlearn.arrays import Indices, Vector

from .grid import Grid
from .highs import solve_milp
from .qp import best_price
from .quadratic import Quadratic
from .rules import Rules, sparse

_NODES = (20, 20_000)  # a short search, then a long one if it found nothing; a time limit wouldn't replay
_GAP = 0.02  # the share of the loss from rounding that a better rounding may still save
_SHIFT = 0.01  # of its price: the unit in which a good without a grid makes room for the others


def rounded(
    model: Quadratic, price: Vector, grid: Grid, lower: Vector, upper: Vector, rules: Rules | None
) -> Vector | None:
    """A price on the grid that loses little against `price`, the model's best. The box ends on the grid."""
    plain = np.clip(grid.round(price), lower, upper)
    if rules is None or not rules.broken(plain).any():
        return plain
    moved = _search(model, price, grid, lower, upper, rules)
    if moved is None:
        return None
    stepped, moved = grid.step > 0, np.clip(grid.round(moved), lower, upper)
    refitted = best_price(model, np.where(stepped, moved, lower), np.where(stepped, moved, upper), rules)
    return None if refitted is None else refitted[0]


def _search(
    model: Quadratic, price: Vector, grid: Grid, lower: Vector, upper: Vector, rules: Rules
) -> Vector | None:
    """Each good takes one of the values next to its price, and may go on from there by whole periods."""
    from scipy.optimize import Bounds, LinearConstraint
    from scipy.sparse import diags_array

    size, stepped, slope = len(price), grid.step > 0, model.slope(price)
    period, counts = grid.periods()
    period = np.where(stepped, period, _SHIFT * np.where(price != 0, np.abs(price), grid.step.max()))
    goods, values = _candidates(price, grid, counts)
    offered = (values >= lower[goods]) & (values <= upper[goods])
    goods, moves = goods[offered], (values - price[goods])[offered]

    def loss(move: Vector, of: Indices) -> Vector:
        return (model.diagonal[of] * move / 2 - slope[of]) * move

    every = np.arange(size)
    ends = grid.down(price) - price, grid.up(price) - price
    onward = [
        loss(end + way, every) - loss(end, every) for end, way in zip(ends, (-period, period), strict=True)
    ]
    costs = np.concatenate([loss(moves, goods), *onward])
    owners, count = np.r_[goods, every, every], len(costs)
    move_of = sparse((np.r_[moves, -period, period], (owners, np.arange(count))), shape=(size, count))
    choice_of = sparse((np.ones(len(goods)), (goods, np.arange(len(goods)))), shape=(size, count))
    unit, now = (
        abs(rules.weights).multiply(period).max(axis=1).toarray().ravel(),
        rules.values(price),
    )
    unit = np.where(unit > 0, unit, 1.0)
    constraints = [
        LinearConstraint(choice_of, 1, 1),
        LinearConstraint(
            diags_array(1 / period) @ move_of, (lower - price) / period, (upper - price) / period
        ),
        LinearConstraint(
            diags_array(1 / unit) @ rules.weights @ move_of,
            (rules.lower - now) / unit,
            (rules.upper - now) / unit,
        ),
    ]
    most = np.r_[np.ones(len(goods)), (ends[1] + price - lower) / period, (upper - price - ends[0]) / period]
    for nodes in _NODES:
        found = solve_milp(
            costs / np.median(model.diagonal * period**2),
            integrality=stepped[owners],
            bounds=Bounds(0, np.ceil(most)),
            constraints=constraints,
            options={"node_limit": nodes, "mip_rel_gap": _GAP},
        )
        if found is not None:
            moved: Vector = price + move_of @ found
            return moved
    return None


def _candidates(price: Vector, grid: Grid, counts: Indices) -> tuple[Indices, Vector]:
    """Goods, and values for them: on each side of its price, the nearest with each of its endings."""
    below, above = grid.down(price), grid.up(price)
    goods, values = [], []
    for taken in range(int(counts.max())):
        for side, wanted in ((below, counts > taken), (above, (counts > taken) & (above > below))):
            goods.append(np.flatnonzero(wanted))
            values.append(side[wanted])
        below, above = grid.neighbours(below)[0], grid.neighbours(above)[1]
    return np.concatenate(goods), np.concatenate(values)
