"""The nearest price that keeps linear rules, by Newton's method on the rules' multipliers.

Given the multipliers, each price is found alone. So a step solves a system as large as the rules that bind,
and a few rules over a million prices take a fraction of a second.
"""

import numpy as np

from watchlearn.arrays import Vector

from .rules import TOLERANCE, Rules

_STEPS = 100
# Levenberg's damping makes a step possible where rules depend on each other, or all their prices are held.
_FIRST_DAMPING, _LEAST_DAMPING, _BY = 1e-3, 1e-12, 10.0


def by_multipliers(
    alone: Vector, curvature: Vector, lower: Vector, upper: Vector, rules: Rules
) -> tuple[Vector, Vector] | None:
    """Minimise Σ curvature · (price − alone)². None where it does not settle, as when no price keeps all."""
    # A rule on one price is a bound, and its multiplier is whatever holds the price there.
    single = np.diff(rules.weights.indptr) == 1
    entries = rules.weights.indptr[:-1][single]
    goods, weights = rules.weights.indices[entries], rules.weights.data[entries]
    ends = np.sort([rules.lower[single] / weights, rules.upper[single] / weights], axis=0)
    lower, upper, multipliers = lower.copy(), upper.copy(), np.zeros(len(rules))
    np.maximum.at(lower, goods, ends[0])
    np.minimum.at(upper, goods, ends[1])
    others, price = rules.select(~single), np.clip(alone, lower, upper)
    solved = _newton(alone, curvature, lower, upper, others) if others else (price, np.zeros(0))
    if solved is None or (lower > upper).any():
        return None
    price, multipliers[~single] = solved
    force = (curvature * (alone - price) - rules.weights.T @ multipliers)[goods]
    holds = price[goods] == np.where(force > 0, ends[1], ends[0])
    multipliers[single] = holds * force / weights / np.maximum(np.bincount(goods, holds)[goods], 1)
    return price, multipliers


def _newton(
    alone: Vector, curvature: Vector, lower: Vector, upper: Vector, rules: Rules
) -> tuple[Vector, Vector] | None:
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import spsolve

    weights, tiny = rules.weights, np.finfo(float).tiny
    stiffest = weights.multiply(weights) @ (1 / curvature) + tiny

    def priced(multipliers: Vector) -> Vector:
        return np.asarray(np.clip(alone - weights.T @ multipliers / curvature, lower, upper))

    multipliers, damping = np.zeros(len(rules)), _FIRST_DAMPING
    price = priced(multipliers)
    for _ in range(_STEPS):
        values = rules.values(price)
        side = np.where(
            multipliers != 0, np.sign(multipliers), 1.0 * (values > rules.upper) - (values < rules.lower)
        )
        excess = np.where(side > 0, rules.upper, np.where(side < 0, rules.lower, values))
        excess = values - excess
        if (np.abs(excess) <= TOLERANCE / 10 * rules.sizes(price)).all():
            return price, multipliers
        active = np.flatnonzero((side != 0) | (rules.lower == rules.upper))
        rows, free = weights[active], (lower < price) & (price < upper)
        system = rows @ diags_array(free / curvature) @ rows.T + diags_array(damping * stiffest[active])
        tried = multipliers.copy()
        tried[active] += spsolve(system.tocsc(), excess[active])
        tried[(tried * side < 0) & (rules.lower < rules.upper)] = 0
        moved = priced(tried)
        # The rise of the dual function, from differences alone so that it keeps its digits.
        pull = curvature * ((moved + price) / 2 - alone) + weights.T @ tried
        if (tried - multipliers) @ excess + pull @ (moved - price) > 0:
            multipliers, price, damping = tried, moved, max(damping / _BY, _LEAST_DAMPING)
        else:
            damping *= _BY
    return None
