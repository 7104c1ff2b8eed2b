"""All that a fit says, as an `Estimate`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...findings import Finding, findings_of
from ...game.binding import binding_rules
from ...game.route import route
from ...methods.prices.noisy import remarks
from ...methods.prices.noisy.advice import Advice, appraise
from ...methods.prices.noisy.tuning import ShopTuning
from ...methods.prices.noisy.uncertainty import Uncertainties
from ...models.demand.variation import unfounded, unvaried
from ...words import TERMS, postings, some
from ..remarks import Shown, on_start
from . import effects
from .fitted import Fitted, intervals, profits
from .record import Estimate, Good
from .what_if import predict

_MOST_ROUNDS = 1000  # a good that needs more hardly sells, and the number says nothing
READING = "reading"  # the code of the notes on how the files were read


def summarise(
    fitted: Fitted, read: Sequence[str] = (), slips: Sequence[str] = (), price: Vector | None = None
) -> Estimate:
    """`read` and `slips` are the notes and warnings on the files. A `price` takes the place of the advice."""
    game, advice = fitted.game, fitted.advice
    elasticity, rounds = fitted.measured.elasticity_draws(game.start), effects.rounds_to_settle(fitted)
    first = fitted.measured.first_round_elasticity_draws(game.start).mean(axis=0)
    best, plausible, shown = None, None, Shown(game, [*fitted.history, *fitted.rounds])
    if advice is not None:
        best = appraise(advice.forecast, advice.recommendation.price if price is None else price, fitted.old)
        price, plausible = best.price, _plausible(advice, best.price)
    found = Estimate(
        goods=game.goods,
        elasticity=elasticity.mean(axis=0),
        elasticity_interval=_signed(fitted, elasticity),
        first_round_elasticity=first,
        start_price=fitted.old,
        start_action=fitted.start_sales,
        price_interval=plausible,
        by_good=_by_good(
            fitted, fitted.pooled(elasticity), fitted.pooled(first), rounds.tolist(), price, plausible
        ),
        cross_elasticity=effects.cross_elasticities(fitted),
        context=effects.context_effects(fitted),
        unvaried=tuple(
            fitted.names[i]
            for i in np.flatnonzero(
                unvaried(fitted.demand) | fitted.demand.findings.distrusted & unfounded(fitted.demand)
            )
        ),
        rounds_to_settle=int(np.quantile(rounds, 0.5, method="higher")),
        periods=len(fitted.history),
        rounds=len(fitted.rounds),
        _predict=partial(predict, fitted),
    )
    unmet = None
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
        )
    findings = [
        *_on_advice(fitted, found),
        *on_evidence(fitted, found),
        *remarks.findings(game, fitted.measured),
        *findings_of("never-measured", shown.notes()),
        *findings_of("unreachable", [f"{unmet[0].upper()}{unmet[1:]}."] if unmet else [], "caution"),
        *findings_of("slip", slips, "warning"),
        *findings_of(READING, (note for note in read if note not in slips)),
    ]
    return replace(found, findings=tuple(findings))


def on_evidence(fitted: Fitted, found: Estimate) -> Iterator[Finding]:
    """What the sales can't tell, and what would."""
    (item, _, response), prices = TERMS[fitted.game.kind], postings(fitted.game.kind)
    unit, distrusted = fitted.game.shop.round or "round", fitted.demand.findings.distrusted
    if still := tuple(fitted.names[i] for i in np.flatnonzero(unvaried(fitted.demand) & ~distrusted)):
        text = (
            f"The {prices} of {some(still, 8)} never varied enough to tell. An elasticity given for those "
            f"is a guess, from the other {item}s and from what is usual."
        )
        trial = " So they stay as they are, and the advice is to try others: `watchlearn ask` begins a trial."
        yield Finding("never-varied", text + trial * (not fitted.rounds), goods=still)
    if not fitted.rounds:
        yield Finding(
            "no-experiment",
            f"Past {prices} were no experiment. The elasticities show how {response} moved with them, along "
            "with whatever came with a change, such as a display. The advice allows for that.",
        )
    if found.rounds_to_settle:
        slowest = max(found.by_good, key=lambda good: good["rounds_to_settle"])
        typical, most = _about(found.rounds_to_settle), _about(slowest["rounds_to_settle"])
        yield Finding(
            "rounds-to-settle",
            f"Trials of {ShopTuning.widest_trial:.1%} up or down would settle a typical elasticity, to "
            f"within {effects.SETTLED:.0%}, in {typical} {'more ' * bool(fitted.rounds)}{unit}s"
            + f"; that of {slowest['good']} takes {most}" * (most != typical)
            + ".",
        )


def _signed(fitted: Fitted, elasticity: Matrix) -> Matrix:
    """Intervals that end at zero, since demand does not rise with price; unless trials say that it does."""
    ends, sign = intervals(elasticity), fitted.game.sign
    usual = sign * elasticity.mean(axis=0)[:, None] < 0
    return np.where(usual & (sign * ends > 0), 0, ends)


def _about(rounds: int) -> str:
    return f"about {rounds}" if rounds <= _MOST_ROUNDS else f"over {_MOST_ROUNDS:,}"


def _on_advice(fitted: Fitted, found: Estimate) -> Iterator[Finding]:
    game, prices = fitted.game, postings(fitted.game.kind)
    if found.price is None or found.gain_interval is None:
        remedy = f"fill in unit_cost in the table of goods, or add [cost] to {game.source}"
        yield Finding(
            "no-costs",
            f"No {prices} are recommended, since the payoff is not known. For advice, "
            f"{remedy if game.kind == 'pricing' else 'give the history a column payoff'}.",
        )
        return
    unshown = "No gain over the start is shown"
    if not any(found.gain_interval):
        yield Finding("no-gain", f"{unshown}: either it is about right, or the evidence is too weak.")
    elif found.gain_interval[0] <= 0:
        yield Finding("no-gain", f"{unshown}: its 95% interval reaches zero or below.")
    yield from findings_of("start-breaks-rule", on_start(game, fitted.start_sales))
    if steps := route(game, fitted.rounds[-1].shelf if fitted.rounds else fitted.old, found.price):
        yield Finding("beyond-one-move", steps)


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
    unsure = Uncertainties.at(replace(forecast, game=replace(forecast.game, limits=held)), best)
    along = unsure.along
    flatter = 1 / unsure.joint.curvature - 1 / (float(curvature @ along**2) or np.inf)
    steps = (products.totals(slopes) / products.totals(curvature)) + np.outer(slopes @ along * flatter, along)
    low, high = np.clip(axis.shifted(best, np.clip(intervals(steps).T, -1, 1)), lower, upper)
    return np.column_stack([np.minimum(low, price), np.maximum(high, price)])


def _by_good(
    fitted: Fitted,
    elasticity: Matrix,
    first: Vector,
    rounds: list[int],
    price: Vector | None,
    plausible: Matrix | None,
) -> tuple[Good, ...]:
    products, start, before = fitted.products, fitted.old, fitted.start_sales
    game = fitted.forecast.game if fitted.forecast else fitted.game  # which knows of discounts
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
        "elasticity_interval": _signed(fitted, elasticity).tolist(),
        "first_round_elasticity": first.tolist(),
        "rounds_to_settle": rounds,
        "start_price": means(start),
        "price": means(price),
        "price_interval": means(plausible),
        "start_action": sums(before),
        "action": sums(after),
        "start_revenue": sums(start * before),
        "revenue": unknown if price is None or after is None else sums(price * after),
        "start_payoff": sums(profits(game, start, before)),
        "payoff": unknown if price is None or after is None else sums(profits(game, price, after)),
    }
    rows = zip(*columns.values(), strict=True)
    return tuple(cast(Good, dict(zip(columns, row, strict=True))) for row in rows)
