"""How a step keeps the rules on sales and the follower's caps, which it can only predict."""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import TINY, Vector

from ....game.allowed.rules import SalesRules
from .constraints import Constraints, on_sales
from .state import ROUNDING_VARIANCE, Search

_LEAST_CAUTION, _MOST_CAUTION = 0.05, 0.5  # the share of the way to a limit that a step leaves
_PENALTY = 1e3  # times the turnover: the most that is paid to meet a rule, for the whole of its size
_DECADE = 10.0  # the penalty is rounded up to a power of this, so that it stays the same from step to step


def cautious(search: Search, rules: SalesRules, move: Vector | None) -> Constraints:
    """The rules made linear, and drawn in by as much as that may miss after about this `move`."""
    linear = on_sales(rules, search.base, search.point.jacobian)
    curved = np.zeros(len(rules)) if move is None else _second_order(search, rules, move)
    room = np.array([curved - linear.below, linear.above - curved])
    caution = min(_LEAST_CAUTION + search.model_error, _MOST_CAUTION)
    rounding = np.sqrt(ROUNDING_VARIANCE * linear.squares(search.task.game.limits.step**2))
    margin = caution * (np.abs(room).min(axis=0) + np.abs(curved)) + rounding
    below, above = room - np.minimum(margin, (rules.upper - rules.lower) / 2)
    return replace(linear, below=-below, above=above, penalty=_penalty(search, rules))


def fines(search: Search, rules: SalesRules, multipliers: Vector) -> Vector:
    """Powell's rule: above the multipliers, and slow to fall, so that steps can't go in circles."""
    least = 2 * np.abs(multipliers)
    wanted = np.maximum(least, (least + search.step.fines) / 2) if search.step else least
    return np.asarray(np.minimum(wanted, _penalty(search, rules)))


def _second_order(search: Search, rules: SalesRules, move: Vector) -> Vector:
    """What the response model expects of the move beyond its linear prediction."""
    base, responsive = search.base, search.point.responsive
    price = search.axis.shifted(base.price, np.clip(move / search.scale, -search.radius, search.radius))
    linear = on_sales(rules, base, search.response.at(base, responsive)).rise(price - base.price)
    action = search.response.predict(base, price, responsive)
    return rules.values(price, action) - rules.values(base.price, base.action) - linear


def _penalty(search: Search, rules: SalesRules) -> Vector:
    start = search.start
    turnover = search.slopes(search.point).unit * max(search.turnover(search.base), search.turnover(start))
    limit = np.minimum(np.abs(rules.lower), np.abs(rules.upper))
    terms = abs(rules.units) @ np.abs(start.action) + abs(rules.money) @ np.abs(start.price * start.action)
    size = np.where(limit > 0, limit, np.where(terms > 0, terms, 1.0))
    return np.asarray(_DECADE ** np.ceil(np.emath.logn(_DECADE, _PENALTY * turnover + TINY)) / size)
