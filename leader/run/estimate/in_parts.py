"""The estimate of a large game, from those of its parts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation, context_at
from ...game import Game
from ...game.parts import Parts
from ...methods.base import Recommendation
from ...methods.prices.chain.jobs import for_each_part, joined_findings
from ...methods.prices.chain.joined import Joined, PartAdvice, added
from ...models.demand.light import without_rounds
from ..entry import File, Values
from . import what_if
from .fitted import Fitted
from .measured import at_price, measure
from .record import ContextEffect, Estimate, Good, Prediction


@dataclass(frozen=True, eq=False)
class _Part:
    found: Estimate
    fitted: Fitted  # without its rounds
    advice: PartAdvice | None


def measure_in_parts(fitted: Fitted, price: Vector | None) -> tuple[Estimate, Recommendation | None]:
    """As `measure`."""
    parts, game = Parts(fitted.game), fitted.game
    each = for_each_part(parts, _measure, fitted.history, fitted.rounds, lambda number, at: ())
    order = np.argsort(np.concatenate([np.unique(parts.products[at]) for at in parts.positions]))

    def by_product(read: Callable[[Estimate], Sequence[Any]]) -> list[Any]:
        values = [value for one in each for value in read(one.found)]
        return [values[i] for i in order.tolist()]

    def joined(name: str) -> Any:
        values = [getattr(one.found, name) for one in each]
        return None if values[0] is None else parts.joined(values)

    by_good = by_product(lambda found: found.by_good)
    names = ("elasticity", "elasticity_interval", "first_round_elasticity", "start_action", "price_interval")
    found = Estimate(
        goods=game.goods,
        start_price=fitted.old,
        by_good=tuple(by_good),
        cross_elasticity=tuple(pair for one in each for pair in one.found.cross_elasticity),
        context={
            name: _context(by_good, by_product(partial(_effects, name)))
            for name in game.shop.context
            if any(name in one.found.context for one in each)
        },
        unvaried=tuple(name for one in each for name in one.found.unvaried),
        rounds_to_settle=int(
            np.quantile([good["rounds_to_settle"] for good in by_good], 0.5, method="higher")
        ),
        periods=len(fitted.history),
        rounds=len(fitted.rounds),
        findings=tuple(joined_findings(parts, [one.found.findings for one in each])),
        _predict=partial(_predict, fitted, parts, [one.fitted for one in each]),
        **{name: joined(name) for name in names},
    )
    if found.price_interval is None:
        return found, None
    whole = Joined(parts, [one.advice for one in each if one.advice])
    best = whole.appraise(whole.advised() if price is None else price)
    return at_price(found, whole.game, fitted.products, best), best


def _measure(game: Game, history: list[Observation], rounds: list[Observation]) -> _Part:
    """In a worker."""
    fitted = Fitted(game, history, rounds)
    found, _ = measure(fitted)
    advice = PartAdvice.of(fitted.advice) if fitted.advice else None
    # The fit before any belief differs in its slopes, and may share the tables of draws for each price.
    demand = advice.forecast.demand if advice else without_rounds(fitted.demand)
    demand = replace(demand, draws=fitted.demand.draws, sales=fitted.demand.sales)
    light = Fitted.given(game, demand, advice.forecast if advice else None)
    return _Part(replace(found, _predict=partial(what_if.predict, light)), light, advice)


def _effects(name: str, found: Estimate) -> list[list[float]]:
    """For each product, the effect and its interval. It is none where the context never varied."""
    if name not in found.context:
        return [[0.0] * 3] * len(found.by_good)
    effect = found.context[name]
    return [[mean, *ends] for mean, ends in zip(effect["by_good"], effect["by_good_interval"], strict=True)]


def _context(by_good: Sequence[Good], effects: list[list[float]]) -> ContextEffect:
    weights = [good["start_revenue"] * any(own) for good, own in zip(by_good, effects, strict=True)]
    mean, *ends = np.expm1(np.average(np.log1p(effects), axis=0, weights=weights)).tolist()
    own, intervals = [own[0] for own in effects], [own[1:] for own in effects]
    return ContextEffect(effect=mean, interval=ends, by_good=own, by_good_interval=intervals)


def _predict(
    fitted: Fitted,
    parts: Parts,
    each: Sequence[Fitted],
    given: Values | File,
    context: Mapping[str, Values],
    as_in_history: bool,
) -> Prediction:
    price, conditions, notes = what_if.read_question(fitted, given, context)
    found = [
        what_if.predict_at(one, price[at], context_at(conditions, at), as_in_history)
        for one, at in zip(each, parts.positions, strict=True)
    ]
    notes += tuple(dict.fromkeys(note for one in found for note in one.notes))[:5]
    if far := [note for one in found if one.action is None for note in one.notes]:
        return Prediction(price=price, notes=(far[0],))
    figures: dict[str, Any] = {}
    for names, join in (
        (("action", "action_interval", "typical_action"), parts.joined),
        (("revenue", "payoff", "gain"), sum),
        (("payoff_interval", "gain_interval"), added),
    ):
        for name in (name for name in names if getattr(found[0], name) is not None):
            figures[name] = cast(Any, join)([getattr(one, name) for one in found])
    broken = what_if.broken_rules(fitted.game, price, figures["action"])
    return Prediction(price=price, notes=(*notes, *broken), **figures)
