"""Rules on sales, which outrank the target."""

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...data.repeats import Pool
from ...game.allowed.limits import Limits
from ...game.allowed.rules import SALES_TOLERANCE, Rules, SalesRules
from ..base import Steps
from .goal import Goal
from .noisy import SURE, repeat

_BISECTIONS = 10  # they leave a thousandth of the way, about what a rule on sales may be passed by


def permitted(rules: SalesRules, target: Vector) -> tuple[Vector, list[str]]:
    """The nearest target that keeps the rules which involve no price, and the names of those it broke."""
    in_units = Rules(rules.names, rules.units, rules.lower, rules.upper).select(
        abs(rules.money).sum(axis=1) == 0
    )
    if in_units is None or not (broken := in_units.broken(target)).any():
        return target, []
    endless = np.full(len(target), np.inf)
    nearest = Limits(np.minimum(target, 0.0), endless, 0 * target, endless).under(in_units).find(target)
    return target if nearest is None else nearest, [in_units.names[i] for i in np.flatnonzero(broken)]


def broken_by(seen: Observation, goal: Goal, rules: SalesRules) -> list[str]:
    """The names of the rules that a round breaks. A good that is missing is taken to sell its target."""
    sales = seen.action if seen.missing is None else np.where(seen.missing, goal.target, seen.action)
    return [rules.names[i] for i in np.flatnonzero(rules.excess(seen.price, sales) > SALES_TOLERANCE)]


def retreat(goal: Goal, rules: SalesRules, noisy: bool) -> Steps[None]:
    """Go back from the nearest price, which breaks a rule, towards the last one that kept them all."""
    broken = goal.nearest
    kept = next((seen for seen in reversed(goal.recommended) if not broken_by(seen, goal, rules)), None)
    if kept is None:
        return
    goal.recommend(kept)
    for _ in range(_BISECTIONS):
        price = goal.span.limits.nearest((kept.price + broken.price) / 2)
        if any(np.array_equal(price, end.price) for end in (kept, broken)):
            return
        middle = Pool.of((yield from repeat(price, SURE))).mean if noisy else (yield from goal.ask(price))
        if broken_by(middle, goal, rules):
            broken = middle
        else:
            goal.recommend(kept := middle)
