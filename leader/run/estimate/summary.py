"""All that a fit says, as an `Estimate`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...game.binding import binding_rules
from ...methods.prices.noisy import remarks
from ...methods.prices.noisy.advice import Advice, appraise
from ...methods.prices.noisy.trials import WIDEST_REAL, Doubts
from ...words import TERMS, postings, some
from ..driver import NO_GAIN
from ..remarks import Shown, on_start
from . import effects
from .fitted import Fitted, intervals, profits
from .record import Estimate, Good
from .what_if import predict

_MOST_ROUNDS = 1000  # a good that needs more hardly sells, and the number says nothing


def summarise(
    fitted: Fitted, read: Sequence[str] = (), slips: Sequence[str] = (), price: Vector | None = None
) -> Estimate:
    """`read` and `slips` are the notes and warnings on the files. A `price` takes the place of the advice."""
    game, advice = fitted.game, fitted.advice
    elasticity, rounds = fitted.measured.elasticity_draws(game.start), effects.rounds_to_settle(fitted)
    best, plausible, shown = None, None, Shown(game, [*fitted.history, *fitted.rounds])
    if advice is not None:
        best = advice.recommendation if price is None else appraise(advice.forecast, price)
        price, plausible = best.price, _plausible(advice, best.price)
    found = Estimate(
        goods=game.goods,
        elasticity=elasticity.mean(axis=0),
        elasticity_interval=intervals(elasticity),
        start_price=game.start,
        start_action=fitted.start_sales,
        price_interval=plausible,
        by_good=_by_good(fitted, fitted.pooled(elasticity), rounds.tolist(), price, plausible),
        cross_elasticity=effects.cross_elasticities(fitted),
        context=effects.context_effects(fitted),
        unvaried=tuple(fitted.names[i] for i in np.flatnonzero(effects.unvaried(fitted))),
        rounds_to_settle=int(np.quantile(rounds, 0.5, method="higher")),
        periods=len(fitted.history),
        rounds=len(fitted.rounds),
        notes=(),
        cautions=(*remarks.cautions(game, fitted.expected), *slips),
        _predict=partial(predict, fitted),
    )
    if best is not None:
        assert best.payoff is not None and best.start_payoff is not None and best.action is not None
        unmet = game.sales_rules and game.sales_rules.unmet(best.price, best.action)
        found = replace(
            found,
            price=best.price,
            action=best.action,
            start_payoff=best.start_payoff,
            payoff=best.payoff,
            payoff_interval=best.payoff_interval,
            gain=best.payoff - best.start_payoff,
            gain_interval=best.gain_interval,
            binding=binding_rules(game, best.price, best.action, best.model if shown.varied else None),
            cautions=(*found.cautions, *([f"{unmet[0].upper()}{unmet[1:]}."] if unmet else [])),
        )
    notes = [*_on_advice(fitted, found), *on_evidence(fitted, found), *remarks.notes(game, fitted.demand)]
    notes += shown.notes()
    return replace(found, notes=tuple(dict.fromkeys((*notes, *found.cautions, *read))))


def on_evidence(fitted: Fitted, found: Estimate) -> Iterator[str]:
    """What the sales can't tell, and what would."""
    (item, _, response), prices = TERMS[fitted.game.kind], postings(fitted.game.kind)
    if found.unvaried:
        yield (
            f"The {prices} of {some(found.unvaried, 8)} never varied enough to tell. An elasticity given for "
            f"those is a guess, from the other {item}s and from what is usual."
        )
    if not fitted.rounds:
        yield (
            f"Past {prices} were no experiment. The elasticities show how {response} moved with them, along "
            "with whatever came with a change, such as a display. The advice allows for that."
        )
    if found.rounds_to_settle:
        slowest = max(found.by_good, key=lambda good: good["rounds_to_settle"])
        typical, most = _about(found.rounds_to_settle), _about(slowest["rounds_to_settle"])
        yield (
            f"Trials of {WIDEST_REAL:.1%} up or down would settle a typical elasticity, to within "
            f"{effects.SETTLED:.0%}, in {typical} {'more ' * bool(fitted.rounds)}rounds"
            + f"; that of {slowest['good']} takes {most}" * (most != typical)
            + "."
        )


def _about(rounds: int) -> str:
    return f"about {rounds}" if rounds <= _MOST_ROUNDS else f"over {_MOST_ROUNDS:,}"


def _on_advice(fitted: Fitted, found: Estimate) -> Iterator[str]:
    game = fitted.game
    if found.price is None or found.gain_interval is None:
        remedy = f"fill in unit_cost in the table of goods, or add [cost] to {game.source}"
        yield (
            f"No {postings(game.kind)} are recommended, since the payoff is not known. For advice, "
            f"{remedy if game.kind == 'pricing' else 'give the history a column payoff'}."
        )
        return
    if not any(found.gain_interval):
        yield f"{NO_GAIN}: either it is about right, or the evidence is too weak."
    elif found.gain_interval[0] <= 0:
        yield f"{NO_GAIN}: its 95% interval reaches zero or below."
    yield from on_start(game, fitted.start_sales)
    if game.limits.too_far(fitted.rounds[-1].price if fitted.rounds else game.start, found.price):
        yield f"This is more than one max_move from today's {postings(game.kind)}; move there in steps."


def _plausible(advice: Advice, price: Vector) -> Matrix:
    """Where the best price may lie: a Newton step for each draw. It is widened to hold `price`."""
    forecast, best = advice.forecast, advice.best
    axis, products = forecast.demand.axis, forecast.demand.curve.layout.products
    lower, upper = forecast.game.final_limits.lower, forecast.game.final_limits.upper
    curvature, slopes = forecast.curvature(best), forecast.gradient_draws(best) * axis.scale(best)
    free = (lower < best) & (best < upper)
    if forecast.game.rulebook:  # a slope that is left at the best price is one that a rule holds
        slopes -= slopes.mean(axis=0) * free
    # Substitutes that move together lose fewer sales, so the best price is less sure along that way.
    held = forecast.game.limits.relaxed.within(np.where(free, lower, best), np.where(free, upper, best))
    doubts = Doubts.at(replace(forecast, game=replace(forecast.game, limits=held)), best)
    along = doubts.along
    flatter = 1 / doubts.joint.curvature - 1 / (float(curvature @ along**2) or np.inf)
    steps = (products.totals(slopes) / products.totals(curvature)) + np.outer(slopes @ along * flatter, along)
    low, high = np.clip(axis.shifted(best, np.clip(intervals(steps).T, -1, 1)), lower, upper)
    return np.column_stack([np.minimum(low, price), np.maximum(high, price)])


def _by_good(
    fitted: Fitted, elasticity: Matrix, rounds: list[int], price: Vector | None, plausible: Matrix | None
) -> tuple[Good, ...]:
    products, start, before = fitted.products, fitted.game.start, fitted.start_sales
    unknown = [None] * len(products)

    def means(values: Matrix | None) -> list[float] | list[None]:
        return unknown if values is None else products.means(values.T).T.tolist()

    def sums(values: Vector | None) -> list[float] | list[None]:
        return unknown if values is None else products.sums(values).tolist()

    after = None if price is None else fitted.expected.predict(price)
    columns = {
        "good": fitted.names,
        "stores": products.sizes.tolist(),
        "elasticity": elasticity.mean(axis=0).tolist(),
        "elasticity_interval": intervals(elasticity).tolist(),
        "rounds_to_settle": rounds,
        "start_price": means(start),
        "price": means(price),
        "price_interval": means(plausible),
        "start_action": sums(before),
        "action": sums(after),
        "start_revenue": sums(start * before),
        "revenue": unknown if price is None or after is None else sums(price * after),
        "start_payoff": sums(profits(fitted.game, start, before)),
        "payoff": unknown if price is None or after is None else sums(profits(fitted.game, price, after)),
    }
    rows = zip(*columns.values(), strict=True)
    return tuple(cast(Good, dict(zip(columns, row, strict=True))) for row in rows)
