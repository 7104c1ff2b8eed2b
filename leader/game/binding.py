"""Which rules bind at a recommendation, and what each costs."""

from dataclasses import replace
from typing import TypedDict

import numpy as np

from watchlearn.arrays import Mask, Vector

from .allowed.limits import Limits
from .allowed.quadratic import Quadratic
from .allowed.rules import Rules, join, sparse
from .game import Game

_NEAR_PRICES = 1e-3  # the share of its terms within which a rule on prices is at its limit
_NEAR_SALES = 0.02  # the same for a rule on sales, which are only expected
_TRUSTED = 0.5  # the share of each price over which the model is believed when a rule is dropped
_MOST_WORK = 10_000  # prices, summed over the problems that are solved again without one rule
_NEGLIGIBLE = 1e-7  # of the model's largest term: a multiplier's worth below it is the solver's error


class Binding(TypedDict):
    """A field is None where the rounds don't tell, and all but `cost` are for a rule of several rows."""

    rule: str
    value: float | None
    limit: float | None
    cost: float | None  # the payoff a round that dropping this rule alone would add
    shadow_price: float | None  # the payoff for each unit by which the limit is loosened


def binding_rules(
    game: Game, price: Vector, sales: Vector | None, model: Quadratic | None
) -> tuple[Binding, ...]:
    """The rules that hold the payoff back, the dearest first. Without a model, all at their limit."""
    if game.rulebook is None:
        return ()
    box, stated, on_sales = game.rulebook.box, game.rulebook.on_prices, game.rulebook.sales
    rows = [] if stated is None else _at_limit(stated, price, _NEAR_PRICES, _notch(stated, box))
    if on_sales is not None and sales is not None:
        weights = sparse(on_sales.units + on_sales.money.multiply(price))
        notch = _notch(model.rows, box) if model is not None and model.rows is not None else 0.0
        rows += _at_limit(
            Rules(on_sales.names, weights, on_sales.lower, on_sales.upper), sales, _NEAR_SALES, notch
        )
    found: dict[str, Binding] = {}
    for row in rows:
        found[row["rule"]] = {**row, "value": None, "limit": None} if row["rule"] in found else row
    if model is None or not found:
        return tuple(found.values())
    priced = _priced(found, replace(box.relaxed, rules=stated), model)
    return tuple(sorted(priced, key=lambda binding: -(binding["cost"] or 0)))


def _notch(rules: Rules, box: Limits) -> Vector:
    """The most that one step of one price changes each row."""
    notch: Vector = abs(rules.weights).multiply(box.step).max(axis=1).toarray().ravel()
    return notch


def _at_limit(rules: Rules, point: Vector, share: float, notch: Vector | float) -> list[Binding]:
    values = rules.values(point)
    limits = np.where(rules.upper - values < values - rules.lower, rules.upper, rules.lower)
    near = rules.excess(point) >= -np.maximum(share * rules.sizes(point), notch * (1 - _NEAR_PRICES))
    return [
        Binding(
            rule=rules.names[i], value=float(values[i]), limit=float(limits[i]), cost=None, shadow_price=None
        )
        for i in np.flatnonzero(near)
    ]


def _priced(found: dict[str, Binding], limits: Limits, model: Quadratic) -> list[Binding]:
    """Each cost comes from solving again without the rule, for as many of the dearest as time allows.

    For the others it is what the rule would release if no other stood in the way, which is a little more.
    """
    rules = join(limits.rules, model.rows)
    if rules is None:
        return list(found.values())
    reach = _TRUSTED * np.where(model.price != 0, np.abs(model.price), np.abs(model.price).max())
    trust = model.price - reach, model.price + reach
    best = limits.maximise(model, *trust)
    multipliers = np.r_[best.rule_multipliers, best.multipliers]
    worth = np.abs(multipliers) * rules.sizes(reach)
    negligible = _NEGLIGIBLE * (model.diagonal * reach**2).max()
    multipliers *= worth > negligible

    places = {name: i for i, name in enumerate(sorted(set(rules.names)))}
    names, group = list(places), np.array([places[name] for name in rules.names])
    rows, firsts = np.bincount(group), np.unique(group, return_index=True)[1]
    pulls = sparse((multipliers, (group, np.arange(len(group))))) @ rules.weights
    released = pulls.multiply(pulls) @ (1 / model.diagonal) / 2
    priced = [binding for name, binding in found.items() if name not in places]
    held = [g for g in np.argsort(-released, kind="stable")[: (released > 0).sum()] if names[g] in found]
    for rank, g in enumerate(held):
        cost, own = float(released[g]), abs(float(multipliers[firsts[g]]))
        if rank * len(reach) < _MOST_WORK:
            cost = max(_gain_without(group == g, limits, model, trust) - best.gain, 0.0)
            own *= cost > negligible  # where other rules hold the same prices, more room is worth nothing
        priced.append({**found[names[g]], "cost": cost, "shadow_price": float(own) if rows[g] == 1 else None})
    return priced


def _gain_without(dropped: Mask, limits: Limits, model: Quadratic, trust: tuple[Vector, Vector]) -> float:
    count = len(limits.rules or ())
    rules, rows = limits.rules and limits.rules.select(~dropped[:count]), model.rows
    model = replace(model, rows=rows and rows.select(~dropped[count:]))
    return replace(limits, rules=rules).maximise(model, *trust).gain
