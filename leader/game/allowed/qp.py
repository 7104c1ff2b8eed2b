"""The best price of a quadratic model in a box under linear rules, without rounding.

Clarabel's interior-point method finds which constraints are active. Solving the optimality conditions with
those as equations ("polishing", as in OSQP) then keeps them to rounding error, which small probes need.
"""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Mask, Vector

from .dual import by_multipliers
from .highs import solve_milp
from .quadratic import Quadratic
from .rules import TOLERANCE, Rules, Sparse, sparse

_MANY = 2000  # prices, from which Newton's method on the multipliers is far quicker, and so comes first
_FAR = 1e3  # in units of the expected move; limits and slopes beyond it only harm the solver's accuracy
_MAGNIFIED = (1, 1e2, 1e4, 1e6, 1e9)  # the expected move is raised by these until the answer can be polished
_REGULARISER = 1e-7  # makes the equations solvable where active rules depend on each other
_REFINEMENTS = 8  # each shrinks the regulariser's error by orders of magnitude
_ACTIVE_SETS = 8  # tried for each answer of the solver
_SLACK = 1e-11  # in units of the expected move: less than this breaks no constraint
_ROUNDING = TOLERANCE / 100  # the share of its terms by which the arithmetic may get a sum wrong
_ROOM = 1e-7  # of its terms: what a row is given beyond need, so that some price is strictly inside it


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
    solved = None
    if model.separable and rules is not None and len(lower) >= _MANY:
        peak = model.price + model.gradient / model.diagonal
        solved = by_multipliers(peak, model.diagonal, lower, upper, rules)
    solved = solved or _solve_scaled(model, origin, alone, lower, upper, rules)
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
    """Solve for the move of the free prices, in units in which curvatures and rows are near 1."""
    from scipy.sparse import diags_array, eye_array, vstack

    free, slope = np.flatnonzero(lower < upper), model.slope(origin)
    stiffness = model.diagonal[free]
    if model.gradient.any():  # a flat model moves as far as its box allows
        stiffness = np.maximum(stiffness, np.abs(slope[free]) / (upper - lower)[free])
    unit = stiffness**-0.5
    scaling = diags_array(unit)
    curvature = diags_array(model.diagonal) if model.separable else model.curvature
    hessian = scaling @ sparse(curvature)[free][:, free] @ scaling

    rows, lengths = sparse(eye_array(len(free))), np.zeros(0)
    ends = np.array([lower - origin, upper - origin, np.abs(origin)])[:, free] / unit
    if rules is not None:
        weights, values = rules.weights[:, free] @ scaling, rules.values(origin)
        lengths = np.sqrt(weights.multiply(weights).sum(axis=1))
        rows = sparse(vstack([diags_array(1 / lengths) @ weights, rows]))
        ends = np.c_[
            np.array([rules.lower - values, rules.upper - values, rules.sizes(origin)]) / lengths, ends
        ]
    below, above, terms = ends
    equal = below == above
    capped, floored = ~equal & np.isfinite(above), ~equal & np.isfinite(below)
    order = np.concatenate([np.flatnonzero(side) for side in (equal, capped, floored)])
    signs = np.r_[np.ones(equal.sum() + capped.sum()), -np.ones(floored.sum())]
    limits, errors = np.where(signs > 0, above[order], -below[order]), _ROUNDING * terms[order]
    limits[np.abs(limits) <= errors] = 0
    program = _Program(
        hessian, -slope[free] * unit, diags_array(signs) @ rows[order], limits, errors, equal[order]
    )
    expected = max(below.max(), -above.min(), (np.abs(alone - origin)[free] / unit).max())
    solved = program.solve(expected, (model.price - origin)[free] / unit if model.gradient.any() else None)
    if solved is None:
        return None
    price = origin.copy()
    price[free] += solved[0] * unit
    return price, np.bincount(order, signs * solved[1], minlength=len(below))[: len(lengths)] / lengths


@dataclass(frozen=True, eq=False)
class _Program:
    """Minimise ½ x·hessian·x + linear·x, with rows @ x ≤ limits. The rows that are `equal` come first."""

    hessian: Sparse
    linear: Vector
    rows: Sparse
    limits: Vector
    errors: Vector  # of the limits, from rounding
    equal: Mask

    def solve(self, expected: float, guess: Vector | None) -> tuple[Vector, Vector] | None:
        """x and the duals. The solver's tolerances are absolute, so it needs the `expected` size of x.

        In a sequence of steps the active rows change little, so those at `guess` are tried first.
        """
        rough, least = None, max(expected, self.errors.max(initial=0.0)) or 1.0
        if guess is not None:
            held = self.equal | (self.limits - self.rows @ guess <= self.errors)
            if exact := self._in_units(least)._polished(0 * guess, np.zeros(len(held)), held):
                return exact[0] * least, exact[1] * least
        for size in least * np.array(_MAGNIFIED):
            scaled = self._in_units(size)
            status, x, duals, active = scaled._interior_point()
            if "PrimalInfeasible" in status and scaled.errors.max(initial=0.0) < _SLACK:
                break  # rounding error is too small to be the cause
            if "Infeasible" not in status and (exact := scaled._polished(x, duals, active)):
                return exact[0] * size, exact[1] * size
            if rough is None and "Solved" in status and max(np.abs(x).max(), duals.max(initial=0)) < _FAR / 2:
                rough = x * size, duals * size
        return rough

    def _in_units(self, size: float) -> "_Program":
        return replace(self, linear=self.linear / size, limits=self.limits / size, errors=self.errors / size)

    def _interior_point(self) -> tuple[str, Vector, Vector, Mask]:
        """Clarabel's status, x, duals and active rows, for the program without what is far."""
        import clarabel
        from scipy.sparse import csc_matrix, triu

        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        near, equal = np.flatnonzero(self.equal | (self.limits < _FAR)), int(self.equal.sum())
        found = clarabel.DefaultSolver(
            csc_matrix(triu(self.hessian)),
            np.clip(self.linear, -_FAR, _FAR),
            csc_matrix(self.rows[near]),
            self.limits[near],
            [clarabel.ZeroConeT(equal), clarabel.NonnegativeConeT(len(near) - equal)],
            settings,
        ).solve()
        duals, active = np.zeros(len(self.limits)), self.equal.copy()
        duals[near] = found.z
        active[near] |= duals[near] > found.s
        return str(found.status), np.array(found.x), duals, active

    def _polished(self, x: Vector, duals: Vector, active: Mask) -> tuple[Vector, Vector] | None:
        """The exact answer, where a few changes of the active rows lead to it."""
        for _ in range(_ACTIVE_SETS):
            exact, multipliers = self._on_face(x, duals, active)
            excess = self.rows @ exact - self.limits
            slack = _SLACK * max(1.0, float(np.abs(exact).max())) + self.errors
            wanted = self.equal | np.where(active, multipliers >= -slack, excess > slack)
            if (wanted == active).all():
                return (exact, multipliers) if (np.abs(excess) <= slack)[active].all() else None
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
    room = _ROOM * sizes  # so that some price is strictly inside
    return rows.widened(np.maximum(rows.lower - values + room, 0), np.maximum(values - rows.upper + room, 0))
