"""Rounding to the grid without breaking a rule.

Where plain rounding breaks one, HiGHS solves an integer program. For many goods that can take minutes, so a
greedy repair is tried first.
"""

import numpy as np

from watchlearn.arrays import Indices, Vector

from .grid import Grid
from .highs import solve_milp
from .qp import best_price
from .quadratic import Quadratic
from .rules import Rules, sparse

_FEW_GOODS = 50  # for up to these, the integer program takes a few hundredths of a second
_NODES = (20, 5_000)  # a short search, then a long one if it found nothing
_SECONDS = 60  # the last resort only: a search that a clock ends may come out otherwise in a replay
_GAP = 0.02  # the share of the loss from rounding that a better rounding may still save
_SHIFT = 0.01  # of its price: the unit in which a good without a grid makes room for the others
_PASSES = 300  # of the repair; a change travels along a ladder by one rung in each
_ENOUGH = 1 - 1e-6  # of what a row needs, since a sum of steps has rounding error
_REVERSAL = 4  # a step back costs this many steps more for each one taken, so that the repair can't circle


def rounded(
    model: Quadratic, price: Vector, grid: Grid, lower: Vector, upper: Vector, rules: Rules | None
) -> Vector | None:
    """A price on the grid that loses little against `price`, the model's best. The box ends on the grid."""
    stepped, plain = grid.step > 0, np.clip(grid.round(price), lower, upper)
    if rules is None or not stepped.any() or not rules.broken(plain).any():
        return plain
    unit = np.where(stepped, grid.step, _SHIFT * np.where(price != 0, np.abs(price), grid.step.max()))
    for search in (_repair, _search) if len(price) > _FEW_GOODS else (_search,):
        if (moved := search(model, price, grid, unit, lower, upper, rules)) is not None:
            moved = np.clip(grid.round(moved), lower, upper)
            refitted = best_price(
                model, np.where(stepped, moved, lower), np.where(stepped, moved, upper), rules
            )
            if refitted is not None:
                return refitted[0]
    return None


def _repair(
    model: Quadratic, price: Vector, grid: Grid, unit: Vector, lower: Vector, upper: Vector, rules: Rules
) -> Vector | None:
    """In each pass, every broken row moves by one step those of its goods that mend it at the least loss."""
    now = np.clip(grid.round(price), lower, upper)
    last_way, steps = np.zeros(len(price)), np.zeros(len(price))
    for _ in range(_PASSES):
        broken = np.flatnonzero(rules.broken(now))
        if not broken.size:
            return now
        terms = rules.weights[broken].tocoo()
        rows, goods, need = terms.row, terms.col, rules.excess(now)[broken][terms.row]
        way = np.sign(terms.data) * np.where(rules.values(now) > rules.upper, -1, 1)[broken][rows]
        below, above = grid.neighbours(now)
        free = now[goods] + way * np.minimum(unit[goods], need / np.abs(terms.data))
        new = np.where(grid.step[goods] > 0, np.where(way > 0, above[goods], below[goods]), free)
        new = np.clip(new, lower[goods], upper[goods])
        mends = np.minimum(np.abs(terms.data * (new - now[goods])), need)
        loss = (new - price[goods]) ** 2 - (now - price)[goods] ** 2
        loss += _REVERSAL * (way == -last_way[goods]) * (steps * unit**2)[goods]
        able = np.flatnonzero(mends > 0)
        order = able[np.lexsort(((model.diagonal[goods] * loss)[able] / mends[able], rows[able]))]
        before = np.cumsum(mends[order]) - mends[order]
        before -= before[np.searchsorted(rows[order], rows[order])]  # within each row
        chosen = order[before < _ENOUGH * need[order]]
        now[goods[chosen]], last_way[goods[chosen]] = new[chosen], way[chosen]
        steps[goods[chosen]] += 1
    return None


def _search(
    model: Quadratic, price: Vector, grid: Grid, unit: Vector, lower: Vector, upper: Vector, rules: Rules
) -> Vector | None:
    """Each good takes one of the values next to its price, and may go on from there by whole periods.

    The variables are a 0 or 1 for each such value, then each good's periods downwards, then upwards.
    """
    from scipy.optimize import Bounds, LinearConstraint
    from scipy.sparse import diags_array, eye_array

    size, stepped, slope = len(price), grid.step > 0, model.slope(price)
    period, counts = grid.periods()
    period = np.where(stepped, period, unit)
    goods, values = _candidates(price, grid, counts)
    offered = (values >= lower[goods]) & (values <= upper[goods])
    goods, moves = goods[offered], (values - price[goods])[offered]

    def loss(move: Vector, of: Indices) -> Vector:
        return (model.diagonal[of] * move / 2 - slope[of]) * move

    every, below, above = np.arange(size), grid.down(price) - price, grid.up(price) - price
    onward = [loss(end + way, every) - loss(end, every) for end, way in ((below, -period), (above, period))]
    costs = np.concatenate([loss(moves, goods), *onward]) / np.median(model.diagonal * period**2)
    owners, shape = np.r_[goods, every, every], (size, len(costs))
    move_of = sparse((np.r_[moves, -period, period], (owners, np.arange(len(costs)))), shape=shape)
    choices = sparse((np.ones(len(goods)), (goods, np.arange(len(goods)))), shape=shape)
    constraints = [LinearConstraint(choices, 1, 1)]
    for rows, low, high in (
        (sparse(eye_array(size)), lower, upper),
        (rules.weights, rules.lower, rules.upper),
    ):
        notch, now = abs(rows).multiply(period).max(axis=1).toarray().ravel(), rows @ price
        notch[notch == 0] = 1
        scaled = diags_array(1 / notch) @ rows @ move_of
        constraints.append(LinearConstraint(scaled, (low - now) / notch, (high - now) / notch))
    periods = np.r_[price + above - lower, upper - price - below] / np.r_[period, period]
    bounds = Bounds(0, np.r_[np.ones(len(goods)), np.ceil(periods)])
    for nodes in _NODES:
        options = {"node_limit": nodes, "mip_rel_gap": _GAP, "time_limit": _SECONDS}
        found = solve_milp(
            costs, integrality=stepped[owners], bounds=bounds, constraints=constraints, options=options
        )
        if found is not None:
            return np.asarray(price + move_of @ found)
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
