"""The quasi-Newton step: the best move under the price limits and rules, the rules on sales and the caps."""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import TINY, Vector

from ....game.quadratic import Quadratic
from ....game.rules import Rules, SalesRules
from .constraints import Constraints, find_multipliers, on_bounds, on_prices, on_sales
from .curvature import Curvature, estimate_curvature
from .state import KEPT, Charges, Search, Step

_LEAST_CAUTION, _MOST_CAUTION = 0.05, 0.5  # the share of the way to a limit on sales that a step leaves
_PENALTY = 1e3  # times the turnover: the most that is paid to meet a rule on sales, for the whole of its size
_WHOLE_RADIUS = 0.5  # in levels: within less, a step that must keep its direction is shortened as a whole
_REVIVAL = 0.05  # in levels: a price move towards the follower that is tried whatever gain it predicts
_ROUNDING_VARIANCE = 1 / 12  # of an error that is uniform over one price step


@dataclass(frozen=True, eq=False)
class _Solution:
    move: Vector
    gain: float
    curvature: Curvature
    charges: Charges
    multipliers: dict[str, Vector]
    mends: bool  # whether it meets a rule on sales that the base breaks


def propose(search: Search, careful: bool = False) -> Step:
    """From the last point. A `careful` step is shortened to the radius as a whole, and not price by price."""
    game, point = search.task.game, search.point
    found = _solve(search, search.charges, None)
    if any(multipliers.any() for multipliers in found.multipliers.values()):
        # The curvature depends on the multipliers, and the constraints' own curvature on the move.
        found = _solve(search, found.charges, found.move)
    on_rules = found.multipliers.get("sales", np.zeros(0))
    no_charges = Charges(np.zeros(game.size))
    gradient = no_charges.gradient(search.slopes(point), point.seen, point.jacobian)
    curvature = found.curvature
    goal = _within_radius(search, found, careful or search.caps.found or bool(on_rules.any()))
    revives = point.responsive & (game.sign * found.move < -_REVIVAL * search.scale)
    return Step(
        price=game.final_limits.nearest(goal, curvature.diagonal**-0.5),
        predicted_gain=found.gain,
        rounding_loss=_ROUNDING_VARIANCE
        * float(curvature.diagonal @ (curvature.free * point.responsive * game.limits.step**2)),
        charges=found.charges,
        fines=_fines(search, on_rules),
        binding=on_rules != 0,
        at_cap=bool(np.any(found.multipliers.get("caps", False))),
        urgent=found.mends or bool(revives.any()),
        model=Quadratic(point.seen.price, gradient, curvature.diagonal, _linear_rules(search)),
    )


def _solve(search: Search, charges: Charges, last_move: Vector | None) -> _Solution:
    game, point = search.task.game, search.point
    limits, price = game.final_limits, point.seen.price
    curvature = estimate_curvature(search, charges)
    on_action = {
        name: rules
        for name, rules in (("sales", game.sales_rules), ("caps", search.caps.as_rules()))
        if rules
    }
    parts = {name: _cautious(search, rules, last_move) for name, rules in on_action.items()}
    parts["bounds"] = on_bounds(limits, price)
    if limits.rules is not None:
        parts["rules"] = on_prices(limits.rules, price)

    charges, slopes = Charges(np.zeros(game.size)), search.slopes(point)
    gradient = charges.gradient(slopes, point.seen, point.jacobian)
    found = find_multipliers(
        gradient, curvature.inverse, curvature.free / curvature.diagonal, list(parts.values())
    )
    multipliers, slack, mends = dict(zip(parts, found, strict=True)), 0.0, False
    for name, part in parts.items():
        own = multipliers[name]
        if name in on_action:
            charges = charges.plus(on_action[name], own)
        else:
            charges = replace(charges, per_price=charges.per_price + part.push(own))
        met = (own != 0) & (np.abs(own) < part.penalty / 2)
        if name == "sales":
            mends = bool((on_action[name].excess(price, point.seen.action)[met] >= KEPT).any())
        slack += float(np.abs(own[met] * np.where(own > 0, part.above, part.below)[met]).sum())
    gradient = charges.gradient(slopes, point.seen, point.jacobian)
    move = curvature.inverse(gradient)
    return _Solution(move, abs(float(gradient @ move)) / 2 + slack, curvature, charges, multipliers, mends)


def _cautious(search: Search, rules: SalesRules, move: Vector | None) -> Constraints:
    """Limits on sales, drawn in by as much as the linear prediction may miss, so that trials keep them."""
    point, limits = search.point, search.task.game.limits
    base, linear = point.seen, on_sales(rules, point.seen, point.jacobian)
    curved = np.zeros(len(rules))
    if move is not None:
        price = search.axis.shifted(base.price, np.clip(move / search.scale, -search.radius, search.radius))
        action = search.response.predict(base, price, point.responsive)
        straight = on_sales(rules, base, search.response.at(base, point.responsive)).rise(price - base.price)
        curved = rules.values(price, action) - rules.values(base.price, base.action) - straight
    caution = min(_LEAST_CAUTION + 2 * search.model_error, _MOST_CAUTION)
    rounding = np.sqrt(_ROUNDING_VARIANCE * linear.squares(limits.step**2))
    room = np.array([-linear.below + curved, linear.above - curved])
    room -= np.minimum(
        caution * (np.abs(room).min(axis=0) + np.abs(curved)) + rounding, (rules.upper - rules.lower) / 2
    )
    return replace(linear, below=-room[0], above=room[1], penalty=_penalty(search, rules))


def _penalty(search: Search, rules: SalesRules) -> Vector:
    """A power of ten over each rule's size, so that it stays the same from step to step."""
    turnover = max(search.turnover(search.base), search.turnover(search.start)) + TINY
    price = 10 ** np.ceil(np.log10(_PENALTY * search.slopes(search.point).unit * turnover))
    limit = np.minimum(np.abs(rules.lower), np.abs(rules.upper))
    terms = abs(rules.units) @ np.abs(search.start.action) + abs(rules.money) @ np.abs(
        search.start.price * search.start.action
    )
    return np.asarray(price / np.where(limit > 0, limit, np.where(terms > 0, terms, 1.0)))


def _fines(search: Search, multipliers: Vector) -> Vector:
    """Powell's rule: above the multipliers, and slow to fall, so that steps can't go in circles."""
    if search.task.game.sales_rules is None:
        return multipliers
    fines = 2 * np.abs(multipliers)
    fines = np.maximum(fines, (fines + search.step.fines) / 2) if search.step else fines
    return np.asarray(np.minimum(fines, _penalty(search, search.task.game.sales_rules)))


def _within_radius(search: Search, found: _Solution, keep_direction: bool) -> Vector:
    price, move, diagonal = search.base.price, found.move, found.curvature.diagonal
    if keep_direction and search.radius < _WHOLE_RADIUS:
        move = move * min(1.0, search.radius / (np.abs(move / search.scale).max() + TINY))
    goal = np.clip(price + move, *(search.axis.shifted(price, way * search.radius) for way in (-1, 1)))
    if (goal == price + found.move).all():
        # Pressed outwards by the multipliers, the price lands exactly on the limits that bind.
        goal = goal + found.curvature.free * found.charges.per_price / diagonal
    return np.asarray(goal)


def _linear_rules(search: Search) -> Rules | None:
    rules, point = search.task.game.sales_rules, search.point
    if rules is None:
        return None
    slopes = [point.jacobian.transposed_times(direction) for direction in rules.directions(point.seen.price)]
    return rules.linearised(point.seen.price, point.seen.action, np.array(slopes))
