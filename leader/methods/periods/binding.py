"""The rules that hold the recommended tolls back, and what each costs by the fit."""

from copy import copy

import numpy as np

from ...game.binding import Binding, binding_rules
from .belief import Belief
from .plan import best_point

_MOST_PRICED = 8  # rules; each takes two plans
_RADIUS = 3.0  # within which the fit is believed when a rule is dropped
_LOOSENING, _DROPPED = (
    0.05,
    1e6,
)  # of a rule's limit: over which its shadow price is measured, and for no limit


def rules_at_limit(belief: Belief, row: int) -> tuple[Binding, ...]:
    game, toll, flow = belief.rounds.game, belief.rounds.toll[row], belief.flow(row)
    paid = toll * np.divide(belief.paying[row], flow, out=np.ones(len(flow)), where=flow > 0)
    on_sales = game.sales_rules.names if game.sales_rules else ()
    return (
        *binding_rules(game, toll, None, None),
        *(rule for rule in binding_rules(game, paid, flow, None) if rule["rule"] in on_sales),
    )


def priced(belief: Belief, rules: tuple[Binding, ...], tolerance: float) -> tuple[Binding, ...]:
    """Each cost comes from planning again without that rule. The dearest is first, and none is free."""

    def gain(name: str, room: float) -> float:
        looser = copy(belief)
        looser.space = belief.space.loosened(name, room)
        return best_point(looser, _RADIUS, 0.0, tolerance, np.random.default_rng(0))[1]

    found, now = [], gain("", 0.0) if rules else 0.0
    for rule in rules[:_MOST_PRICED]:
        size = abs(rule["limit"] or 0.0) or float(belief.unit.max())
        if (cost := gain(rule["rule"], _DROPPED * size) - now) > tolerance / 10:
            eased = max(gain(rule["rule"], _LOOSENING * size) - now, 0.0) / (_LOOSENING * size)
            smooth = rule["limit"] is not None and not belief.space.limits.step.any()
            found.append(rule | {"cost": cost, "shadow_price": eased if smooth else None})
    return (*sorted(found, key=lambda rule: -(rule["cost"] or 0.0)), *rules[_MOST_PRICED:])
