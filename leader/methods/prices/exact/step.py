"""The quasi-Newton step: the best move under the price limits and rules, the rules on sales and the caps."""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import TINY, Mask, Vector

from ....game.allowed.quadratic import Quadratic
from .constraints import Constraints, find_multipliers, on_bounds, on_prices
from .curvature import Curvature, estimate_curvature
from .sales_limits import cautious, fines
from .state import KEPT, ROUNDING_VARIANCE, Charges, Search, Step

_REAL_RADIUS = 0.2  # in levels: real trials go no further, so that rules on sales are missed by little


@dataclass(frozen=True, eq=False)
class _Solution:
    """Of the step's quadratic programme, which has no trust region."""

    move: Vector
    gain: float
    curvature: Curvature
    charges: Charges
    multipliers: dict[str, Vector]  # of the bounds, and of the rules, sales and caps where there are any
    met: dict[str, Mask]  # the rows that bind, and that the move keeps


def propose(search: Search, kinked: bool = False) -> Step:
    """From the last point. Where the payoff is `kinked`, this is a step of a proximal bundle method.

    Earlier gradients then serve as cutting planes, and not as curvature, so the step runs along the kink.
    """
    game, base, point = search.task.game, search.base, search.point
    if game.sales_rules and search.task.settings.trials == "real":
        search.radius = min(search.radius, _REAL_RADIUS)
    found = _solve(search, search.charges, None, kinked)
    if any(multipliers.any() for multipliers in found.multipliers.values()):
        # The curvature depends on the multipliers, and the constraints' own curvature on the move.
        found = _solve(search, found.charges, found.move, kinked)
    on_sales, diagonal = found.multipliers.get("sales", np.zeros(0)), found.curvature.diagonal
    goal = _within_radius(search, found, kinked or search.caps.found or bool(on_sales.any()))
    price = game.final_limits.nearest(goal, 1 / np.sqrt(diagonal))
    rounded = found.curvature.free & point.responsive
    return Step(
        price=price,
        levels=search.axis.level(price) - search.axis.level(base.price),
        predicted_gain=found.gain,
        rounding_loss=ROUNDING_VARIANCE * float(diagonal @ (rounded * game.limits.step**2)),
        charges=found.charges,
        fines=fines(search, game.sales_rules, on_sales) if game.sales_rules else on_sales,
        binding=on_sales != 0,
        at_cap=bool(np.any(found.multipliers.get("caps", False))),
        mends=_mends_a_rule(search, found),
        model=_payoff_model(search, diagonal),
    )


def _solve(search: Search, last_charges: Charges, last_move: Vector | None, kinked: bool) -> _Solution:
    game, point = search.task.game, search.point
    limits, curvature = game.final_limits, estimate_curvature(search, last_charges, secants=not kinked)
    on_action = {"sales": game.sales_rules, "caps": search.caps.as_rules()}
    parts = {name: cautious(search, rules, last_move) for name, rules in on_action.items() if rules}
    parts["bounds"] = on_bounds(limits, point.seen.price)
    if limits.rows is not None:
        parts["rules"] = on_prices(limits.rows, point.seen.price)
    if kinked:
        parts["cuts"] = _cutting_planes(search, last_charges)

    gradient, rough_inverse = search.gradient(point, Charges()), curvature.free / curvature.diagonal
    found = find_multipliers(gradient, curvature.inverse, rough_inverse, list(parts.values()))
    multipliers, met, charges, slack = dict(zip(parts, found, strict=True)), {}, Charges(), 0.0
    for (name, part), own in zip(parts.items(), found, strict=True):
        if rules := on_action.get(name):
            charges = charges.plus(rules, own)
        elif name != "cuts":
            charges = replace(charges, per_price=charges.per_price + part.push(own))
        met[name] = (own != 0) & (np.abs(own) < part.penalty / 2)
        slack += float(np.abs(own[met[name]]) @ np.abs(np.where(own > 0, part.above, part.below)[met[name]]))
    gradient = search.gradient(point, charges)
    if kinked:
        gradient = gradient - parts["cuts"].push(multipliers.pop("cuts"))
    move = curvature.inverse(gradient)
    return _Solution(move, abs(float(gradient @ move)) / 2 + slack, curvature, charges, multipliers, met)


def _cutting_planes(search: Search, charges: Charges) -> Constraints:
    """The tangent at each earlier point caps the payoff. A step is charged what it claims above each one."""
    here, points = search.point.seen, search.points
    slopes = np.array([search.gradient(point, charges) for point in points])
    moves = here.price - np.array([point.seen.price for point in points])
    heights = np.array([search.merit(point.seen) for point in points]) + (slopes * moves).sum(axis=1)
    rows, room = slopes[-1] - slopes, np.abs(heights - search.merit(here))
    return Constraints(rows.dot, rows.T.dot, (rows**2).dot, np.full(len(rows), -np.inf), room, penalty=1.0)


def _within_radius(search: Search, found: _Solution, keep_direction: bool) -> Vector:
    price, move, curvature = search.base.price, found.move, found.curvature
    if keep_direction:
        move = move * min(1.0, search.radius / (np.abs(move / search.scale).max() + TINY))
    goal = np.clip(price + move, *(search.axis.shifted(price, way * search.radius) for way in (-1, 1)))
    if (goal == price + found.move).all():
        # Pressed outwards by the multipliers, the price lands exactly on the limits that bind.
        goal = goal + curvature.free * found.charges.per_price / curvature.diagonal
    return np.asarray(goal)


def _mends_a_rule(search: Search, found: _Solution) -> bool:
    rules, base = search.task.game.sales_rules, search.base
    return rules is not None and bool(
        (rules.excess(base.price, base.action) >= KEPT)[found.met["sales"]].any()
    )


def _payoff_model(search: Search, curvature: Vector) -> Quadratic:
    """From which the result works out what each rule costs."""
    rules, base, point, rows = search.task.game.sales_rules, search.base, search.point, None
    if rules is not None:
        slopes = [point.jacobian.transposed_times(direction) for direction in rules.directions(base.price)]
        rows = rules.linearised(base.price, base.action, np.array(slopes))
    return Quadratic(base.price, search.gradient(point, Charges()), curvature, rows)
