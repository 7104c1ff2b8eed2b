"""Linear constraints on a step, and their multipliers by the dual of the step's quadratic programme.

The dual needs only products with the inverse Hessian and with J, so it suits any number of goods.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector

from ....data.observation import Observation
from ....game.allowed.limits import Limits
from ....game.allowed.rules import Rules, SalesRules
from ....models.response import Jacobian
from ...lbfgs import Operator

_SOLVER = {"maxiter": 500, "ftol": 1e-15, "gtol": 1e-8}  # near the precision of a dual that is about 1


@dataclass(frozen=True, eq=False)
class Constraints:
    """below ≤ rise(move) ≤ above. A multiplier is positive where `above` binds, and negative for `below`."""

    rise: Operator
    push: Operator  # its transpose
    squares: Operator  # roughly the product with its entries squared, to scale the dual
    below: Vector
    above: Vector
    penalty: Vector | float = np.inf  # the largest multiplier: rather than pay more, the step breaks the row


def on_bounds(limits: Limits, price: Vector) -> Constraints:
    same: Callable[[Vector], Vector] = np.asarray
    return Constraints(same, same, same, limits.lower - price, limits.upper - price)


def on_prices(rules: Rules, price: Vector) -> Constraints:
    rows, columns, values = rules.weights, rules.weights.T, rules.values(price)
    return Constraints(rows.dot, columns.dot, rows.power(2).dot, rules.lower - values, rules.upper - values)


def on_sales(rules: SalesRules, seen: Observation, jacobian: Jacobian) -> Constraints:
    """The rules made linear at one round."""
    by_sales = (rules.units + rules.money.multiply(seen.price)).tocsr()
    by_price = rules.money.multiply(seen.action).tocsr()
    to_sales, to_price, values = by_sales.T, by_price.T, rules.values(seen.price, seen.action)
    return Constraints(
        lambda move: by_sales @ jacobian.times(move) + by_price @ move,
        lambda multipliers: jacobian.transposed_times(to_sales @ multipliers) + to_price @ multipliers,
        (by_sales.multiply(jacobian.own).power(2) + by_price.power(2)).dot,
        rules.lower - values,
        rules.upper - values,
    )


def find_multipliers(
    gradient: Vector, inverse: Operator, diagonal: Vector, parts: Sequence[Constraints]
) -> list[Vector]:
    """Those with which the step inverse(gradient − Σ push(multipliers)) is the best that keeps every part.

    `diagonal` is about that of `inverse`.
    """
    ends = np.cumsum([len(part.above) for part in parts])

    def rise(move: Vector) -> Vector:
        return np.concatenate([part.rise(move) for part in parts])

    # Each side of a row has its own variable of the dual, which is at least 0.
    free = rise(inverse(gradient))
    excess = np.array(
        [free - np.concatenate([p.above for p in parts]), np.concatenate([p.below for p in parts]) - free]
    )
    stiffness = np.concatenate([part.squares(diagonal) for part in parts])
    sides, rows = np.nonzero(np.isfinite(excess) & (stiffness > 0))
    excess, signs, root = excess[sides, rows], 1 - 2 * sides, np.sqrt(stiffness[rows])
    if (excess <= 0).all():
        return np.split(np.zeros(ends[-1]), ends[:-1])
    from scipy.optimize import Bounds, minimize

    penalty = np.concatenate([np.broadcast_to(part.penalty, len(part.above)) for part in parts])[rows]
    size = float(np.max(np.minimum(excess / root, penalty * root)))
    unit = size / root

    def multipliers(scaled: Vector) -> list[Vector]:
        return np.split(np.bincount(rows, signs * scaled * unit, ends[-1]).astype(float), ends[:-1])

    def dual(scaled: Vector) -> tuple[float, Vector]:
        pushes = [part.push(own) for part, own in zip(parts, multipliers(scaled), strict=True)]
        held = signs * rise(inverse(np.sum(pushes, axis=0)))[rows]
        return float((scaled * unit) @ (held / 2 - excess)) / size**2, (held - excess) * unit / size**2

    bounds = Bounds(0, penalty / unit)
    return multipliers(
        minimize(dual, 0 * unit, jac=True, method="L-BFGS-B", bounds=bounds, options=_SOLVER).x
    )
