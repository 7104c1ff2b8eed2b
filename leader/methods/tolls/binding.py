"""The rules that hold the recommended tolls back, and what each costs by the fitted network."""

import numpy as np

from watchlearn.arrays import Vector

from ...game.binding import Binding, binding_rules
from .learner import Learner
from .plan import plan_tolls

_MOST_PRICED = 8  # rules; each takes two plans
_LOOSENING = 0.02  # of a rule's limit, over which its shadow price is measured


def rules_at_limit(learner: Learner, toll: Vector, flow: Vector | None) -> tuple[Binding, ...]:
    game = learner.task.game
    if game.rulebook is None or flow is None:
        return binding_rules(game, toll, None, None)
    on_tolls = binding_rules(game, toll, None, None)
    names = game.sales_rules.names if game.sales_rules else ()
    return (
        *on_tolls,
        *(one for one in binding_rules(game, learner.paid(toll), flow, None) if one["rule"] in names),
    )


def priced(learner: Learner, toll: Vector, rules: tuple[Binding, ...]) -> tuple[Binding, ...]:
    """Each cost comes from planning again without that rule. The dearest is first, and none is free."""
    best, found = learner.estimator.optimum(learner.model), []

    def least(name: str, room: float) -> float:
        space = learner.space.loosened(name, room)
        return plan_tolls(
            learner.model, space, toll, best, learner.rng("binding") if room == np.inf else None
        ).cost

    for rule in rules[:_MOST_PRICED]:
        name, now, shadow = rule["rule"], least(rule["rule"], 0.0), None
        if (cost := now - least(name, np.inf)) <= learner.tolerance(10 * learner.tuning.share_left):
            continue
        if rule["limit"] is not None and not learner.space.limits.step.any():
            room = _LOOSENING * (abs(rule["limit"]) or float(learner.space.levels(toll).max()) or 1.0)
            shadow = max(now - least(name, room), 0.0) / room
        found.append(
            Binding(rule=name, value=rule["value"], limit=rule["limit"], cost=cost, shadow_price=shadow)
        )
    return (*sorted(found, key=lambda rule: -(rule["cost"] or 0.0)), *rules[_MOST_PRICED:])
