"""The best price of a quadratic model in a box under linear rules, without rounding.

Clarabel's interior-point method finds which constraints are active. Solving the optimality conditions with
those as equations ("polishing", as in OSQP) then keeps them to rounding error, which small probes need.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Vector

from .highs import solve_milp
from .quadratic import Quadratic
from .rules import TOLERANCE, Rules, Sparse, sparse

_LEAST_MOVE = 1e-4  # as a share of the prices: the problem is not magnified further, or its box would be vast
_FAR = 1e7  # in units of the expected move; a limit beyond it only harms the solver's accuracy
_REGULARISER = 1e-8  # makes the equations solvable where active rules depend on each other
_REFINEMENTS = 6  # each shrinks the regulariser's error by orders of magnitude
_ACTIVE_SETS = 12  # tried before the interior point's own answer is taken
_SLACK = 1e-11  # in units of the expected move: less than this breaks no constraint


def best_price(
    model: Quadratic, lower: Vector, upper: Vector, rules: Rules | None
) -> tuple[Vector, Vector] | None:
    """The price and the multiplier of each row, or None where no price keeps the rules."""
    alone = np.clip(model.price + model.gradient / model.diagonal, lower, upper)
    free, multipliers = lower < upper, np.zeros(0 if rules is None else len(rules))
    kept = rules is None or not rules.broken(alone).any()
    if (model.separable and kept) or not free.any():
        return (alone, multipliers) if kept else None
    origin = alone if model.separable else np.clip(model.price, lower, upper)
    live = np.zeros(0, dtype=bool)
    if rules is not None:
        live = abs(rules.weights) @ free > 0
        if (rules.broken(origin) & ~live).any():
            return None
        rules = rules.select(live)
    solved = _solve_scaled(model, origin, alone, lower, upper, rules)
    if solved is None:
        return None
    price, multipliers[live] = solved
    for limit in (lower, upper):
        price = np.where(
            np.abs(price - limit) <= TOLERANCE / 10 * (np.abs(price) + np.abs(origin)), limit, price
        )
    return np.clip(price, lower, upper), multipliers


def _solve_scaled(
    model: Quadratic, origin: Vector, alone: Vector, lower: Vector, upper: Vector, rules: Rules | None
) -> tuple[Vector, Vector] | None:
    """Solve for the free prices, in units in which curvatures, rows and the expected move are all near 1."""
    from scipy.sparse import diags_array, eye_array, vstack

    free, slope = np.flatnonzero(lower < upper), model.slope(origin)
    stiffness = model.diagonal[free]
    if not model.separable or model.gradient.any():  # a flat model moves as far as its box allows
        stiffness = np.maximum(stiffness, np.abs(slope[free]) / (upper - lower)[free])
    unit = stiffness**-0.5
    scaling = diags_array(unit)
    curvature = diags_array(model.diagonal) if model.separable else model.curvature
    hessian = scaling @ sparse(curvature)[free][:, free] @ scaling

    rows, lengths = sparse(eye_array(len(free))), np.zeros(0)
    below, above = (lower - origin)[free] / unit, (upper - origin)[free] / unit
    if rules is not None:
        weights, values = rules.weights[:, free] @ scaling, rules.values(origin)
        lengths = np.sqrt(weights.multiply(weights).sum(axis=1))
        rows = sparse(vstack([diags_array(1 / lengths) @ weights, rows]))
        below = np.r_[(rules.lower - values) / lengths, below]
        above = np.r_[(rules.upper - values) / lengths, above]
    moves = np.abs(alone - origin)[free] / unit, _LEAST_MOVE * np.abs(origin[free]) / unit
    size = float(max(below.max(), -above.min(), *(move.max() for move in moves))) or 1.0

    equal = below == above
    capped, floored = ~equal & (above < _FAR * size), ~equal & (below > -_FAR * size)
    order = np.concatenate([np.flatnonzero(side) for side in (equal, capped, floored)])
    signs = np.r_[np.ones(equal.sum() + capped.sum()), -np.ones(floored.sum())]
    limits = np.where(signs > 0, above[order], -below[order]) / size
    program = _Program(
        hessian, -slope[free] * unit / size, diags_array(signs) @ rows[order], limits, equal[order]
    )
    solved = program.solve()
    if solved is None:
        return None
    price = origin.copy()
    price[free] += solved[0] * unit * size
    duals = np.bincount(order, signs * solved[1], minlength=len(below))
    return price, duals[: len(lengths)] * size / lengths


@dataclass(frozen=True, eq=False)
class _Program:
    """Minimise ½ x·hessian·x + linear·x, with rows @ x ≤ limits. The rows that are `equal` come first."""

    hessian: Sparse
    linear: Vector
    rows: Sparse
    limits: Vector
    equal: Mask

    def solve(self) -> tuple[Vector, Vector] | None:
        import clarabel
        from scipy.sparse import csc_matrix, triu

        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        cones = [
            clarabel.ZeroConeT(int(self.equal.sum())),
            clarabel.NonnegativeConeT(int((~self.equal).sum())),
        ]
        matrices = csc_matrix(triu(self.hessian)), self.linear, csc_matrix(self.rows), self.limits
        found = clarabel.DefaultSolver(*matrices, cones, settings).solve()
        if "Infeasible" in str(found.status):
            return None
        x, duals = np.array(found.x), np.array(found.z)
        polished = self._polished(x, duals, self.equal | (duals > np.array(found.s)))
        return polished or ((x, duals) if "Solved" in str(found.status) else None)

    def _polished(self, x: Vector, duals: Vector, active: Mask) -> tuple[Vector, Vector] | None:
        for _ in range(_ACTIVE_SETS):
            exact, multipliers = self._on_face(x, duals, active)
            excess = self.rows @ exact - self.limits
            slack = _SLACK * max(1.0, float(np.abs(exact).max()))
            wanted = self.equal | np.where(active, multipliers >= -slack, excess > slack)
            if (wanted == active).all():
                return (exact, multipliers) if (np.abs(excess[active]) <= slack).all() else None
            active = wanted
        return None

    def _on_face(self, x: Vector, duals: Vector, active: Mask) -> tuple[Vector, Vector]:
        """The minimum with the active rows as equations. Where it isn't unique, the one near `x`."""
        from scipy.sparse import block_array, diags_array
        from scipy.sparse.linalg import splu

        rows = self.rows[np.flatnonzero(active)]
        system = block_array([[self.hessian, rows.T], [rows, None]], format="csc")
        shift = diags_array(_REGULARISER * np.r_[np.ones(len(x)), -np.ones(rows.shape[0])])
        factors = splu((system + shift).tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
        point, goal = np.r_[x, duals[active]], np.r_[-self.linear, self.limits[active]]
        for _ in range(_REFINEMENTS):
            point += factors.solve(goal - system @ point)
        multipliers = np.zeros(len(active))
        multipliers[active] = point[len(x) :]
        return point[: len(x)], multipliers


def attainable(rows: Rules, lower: Vector, upper: Vector, rules: Rules | None, near: Vector) -> Rules:
    """`rows`, widened as little as lets a price in the box keep them and `rules`.

    Each row's miss counts as a share of its terms at `near`, which keeps `rules`.
    """
    from scipy.optimize import Bounds, LinearConstraint
    from scipy.sparse import diags_array, hstack

    count, sizes = len(rows), rows.sizes(near) + np.maximum(rows.excess(near), 0)
    sizes = np.where(sizes > 0, sizes, 1.0)
    misses = diags_array(np.ones(count))
    soft = hstack([diags_array(1 / sizes) @ rows.weights, misses, -misses])
    constraints = [LinearConstraint(soft, rows.lower / sizes, rows.upper / sizes)]
    if rules is not None:
        hard = hstack([rules.weights, sparse((len(rules), 2 * count))])
        constraints.append(LinearConstraint(hard, rules.lower, rules.upper))
    bounds = Bounds(np.r_[lower, np.zeros(2 * count)], np.r_[upper, np.full(2 * count, np.inf)])
    found = solve_milp(np.r_[np.zeros(len(near)), np.ones(2 * count)], constraints=constraints, bounds=bounds)
    values = rows.values(near if found is None else found[: len(near)])
    room = sizes / _FAR  # so that some price is strictly inside
    return rows.widened(np.maximum(rows.lower - values + room, 0), np.maximum(values - rows.upper + room, 0))
