"""The figures of one fit, and what it says of the evidence."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...findings import Finding
from ...game import Game
from ...methods.base import Recommendation
from ...methods.prices.noisy import remarks
from ...methods.prices.noisy.advice import Advice, appraise
from ...methods.prices.noisy.uncertainty import Uncertainties
from ...models.demand.layout import Partition
from ...models.demand.variation import unfounded, unvaried
from ...words import TERMS, postings, some
from . import effects
from .fitted import Fitted, intervals
from .record import Estimate, Good
from .what_if import predict


def measure(fitted: Fitted, price: Vector | None = None) -> tuple[Estimate, Recommendation | None]:
    """With the findings of the fit alone. A `price` takes the place of the advice."""
    game, advice, products = fitted.game, fitted.advice, fitted.products
    elasticity, rounds = fitted.measured.elasticity_draws(game.start), effects.rounds_to_settle(fitted)
    first, pooled = (
        fitted.measured.first_round_elasticity_draws(game.start).mean(axis=0),
        fitted.pooled(elasticity),
    )
    columns = {
        "good": fitted.names,
        "stores": products.sizes.tolist(),
        "elasticity": pooled.mean(axis=0).tolist(),
        "elasticity_interval": _signed(fitted, pooled).tolist(),
        "first_round_elasticity": fitted.pooled(first).tolist(),
        "rounds_to_settle": rounds.tolist(),
        "start_price": products.means(fitted.old).tolist(),
        "start_action": products.sums(fitted.start_sales).tolist(),
        "start_revenue": products.sums(fitted.old * fitted.start_sales).tolist(),
    }
    still, distrusted = unvaried(fitted.demand), fitted.demand.findings.distrusted
    found = Estimate(
        goods=game.goods,
        elasticity=elasticity.mean(axis=0),
        elasticity_interval=_signed(fitted, elasticity),
        first_round_elasticity=first,
        start_price=fitted.old,
        start_action=fitted.start_sales,
        price_interval=_plausible(advice) if advice else None,
        by_good=_with_columns([dict.fromkeys(Good.__annotations__)] * len(products), columns),
        cross_elasticity=effects.cross_elasticities(fitted),
        context=effects.context_effects(fitted),
        unvaried=_named(fitted, still | distrusted & unfounded(fitted.demand) if distrusted.any() else still),
        rounds_to_settle=int(np.quantile(rounds, 0.5, method="higher")),
        periods=len(fitted.history),
        rounds=len(fitted.rounds),
        findings=(*_never_varied(fitted, still & ~distrusted), *remarks.findings(game, fitted.measured)),
        _predict=partial(predict, fitted),
    )
    if advice is None:
        return found, None
    best = appraise(advice.forecast, advice.recommendation.price if price is None else price, fitted.old)
    return at_price(found, advice.forecast.game, products, best), best


def at_price(found: Estimate, game: Game, products: Partition, best: Recommendation) -> Estimate:
    """With the figures of the advice. The interval of the best price is widened to hold it."""
    assert best.payoff is not None and best.start_payoff is not None and best.action is not None
    assert found.price_interval is not None
    low, high = found.price_interval.T
    plausible = np.array([np.minimum(low, best.price), np.maximum(high, best.price)])
    before, after = (
        game.profits(found.start_price, found.start_action),
        game.profits(best.price, best.action),
    )
    columns = {
        "price": products.means(best.price).tolist(),
        "price_interval": products.means(plausible).T.tolist(),
        "action": products.sums(best.action).tolist(),
        "revenue": products.sums(best.price * best.action).tolist(),
    }
    if before is not None and after is not None:
        columns |= {"start_payoff": products.sums(before).tolist(), "payoff": products.sums(after).tolist()}
    return replace(
        found,
        price=best.price,
        price_interval=plausible.T,
        action=best.action,
        start_payoff=best.start_payoff,
        payoff=best.payoff,
        payoff_interval=best.payoff_interval,
        gain=best.payoff - best.start_payoff,
        gain_interval=best.gain_interval,
        by_good=_with_columns(found.by_good, columns),
    )


def _with_columns(goods: Any, columns: dict[str, Any]) -> tuple[Good, ...]:
    rows = zip(goods, *columns.values(), strict=True)
    return tuple(cast(Good, good | dict(zip(columns, row, strict=True))) for good, *row in rows)


def _named(fitted: Fitted, products: Any) -> tuple[str, ...]:
    return tuple(fitted.names[i] for i in np.flatnonzero(products))


def _never_varied(fitted: Fitted, products: Any) -> Iterator[Finding]:
    item, prices = TERMS[fitted.game.kind][0], postings(fitted.game.kind)
    if still := _named(fitted, products):
        text = (
            f"The {prices} of {some(still, 8)} never varied enough to tell. An elasticity given for those "
            f"is a guess, from the other {item}s and from what is usual."
        )
        trial = " So they stay as they are, and the advice is to try others: `watchlearn ask` begins a trial."
        yield Finding("never-varied", text + trial * (not fitted.rounds), goods=still)


def _signed(fitted: Fitted, elasticity: Matrix) -> Matrix:
    """Intervals that end at zero, since demand does not rise with price; unless trials say that it does."""
    ends, sign = intervals(elasticity), fitted.game.sign
    usual = sign * elasticity.mean(axis=0)[:, None] < 0
    return np.where(usual & (sign * ends > 0), 0, ends)


def _plausible(advice: Advice) -> Matrix:
    """Where the best price may lie: a Newton step for each draw."""
    forecast, best = advice.forecast, advice.best
    axis, zones = forecast.demand.axis, forecast.demand.curve.layout.zones
    lower, upper = forecast.game.final_limits.lower, forecast.game.final_limits.upper
    curvature, slopes = forecast.curvature(best), forecast.gradient_draws(best) * axis.scale(best)
    free = (lower < best) & (best < upper)
    if forecast.game.rulebook:  # a slope that is left at the best price is one that a rule holds
        slopes -= slopes.mean(axis=0) * free
    # Substitutes that move together lose fewer sales, so the best price is less sure along that way.
    held = forecast.game.limits.relaxed.within(np.where(free, lower, best), np.where(free, upper, best))
    unsure = Uncertainties.at(replace(forecast, game=replace(forecast.game, limits=held)), best)
    along = unsure.along
    flatter = 1 / unsure.joint.curvature - 1 / (float(curvature @ along**2) or np.inf)
    steps = zones.totals(slopes) / zones.totals(curvature) + np.outer(slopes @ along * flatter, along)
    return np.asarray(np.clip(axis.shifted(best, np.clip(intervals(steps).T, -1, 1)), lower, upper).T)
