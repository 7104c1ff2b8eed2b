"""The nearest price that keeps linear rules, by Newton's method on the rules' multipliers.

Given the multipliers, each price is found alone. So a step solves a system as large as the rules that bind,
and a few rules over a million prices take a fraction of a second.
"""

import numpy as np

from watchlearn.arrays import Vector

from .rules import TOLERANCE, Rules

_STEPS, _HALVINGS = 30, 40
_REGULARISER = 1e-9  # makes a step possible where rules depend on each other, or all their prices are held


def by_multipliers(
    alone: Vector, curvature: Vector, lower: Vector, upper: Vector, rules: Rules
) -> tuple[Vector, Vector] | None:
    """Minimise Σ curvature · (price − alone)². None where it does not settle, as when no price keeps all."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import spsolve

    weights, tiny = rules.weights, np.finfo(float).tiny
    stiffest = weights.multiply(weights) @ (1 / curvature) + tiny

    def priced(multipliers: Vector) -> Vector:
        return np.asarray(np.clip(alone - weights.T @ multipliers / curvature, lower, upper))

    multipliers = np.zeros(len(rules))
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
        system = rows @ diags_array(free / curvature) @ rows.T + diags_array(_REGULARISER * stiffest[active])
        step = np.zeros(len(rules))
        step[active] = spsolve(system.tocsc(), excess[active])
        for _ in range(_HALVINGS):
            tried = multipliers + step
            tried[(tried * side < 0) & (rules.lower < rules.upper)] = 0
            moved = priced(tried)
            # The rise of the dual function, from differences alone so that it keeps its digits.
            pull = curvature * ((moved + price) / 2 - alone) + weights.T @ tried
            if (tried - multipliers) @ excess + pull @ (moved - price) > 0:
                break
            step /= 2
        else:
            return None
        multipliers, price = tried, moved
    return None
