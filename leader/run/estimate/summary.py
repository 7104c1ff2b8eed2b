"""All that a fit says, as an `Estimate`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from watchlearn.arrays import Vector

from ...findings import Finding, findings_of
from ...game.binding import binding_rules
from ...game.route import route
from ...methods.prices.noisy.tuning import ShopTuning
from ...words import TERMS, postings
from ..controls import against_controls, share_gained, suggested_controls
from ..remarks import Shown, on_start
from . import effects
from .fitted import Fitted
from .in_parts import measure_in_parts
from .measured import measure
from .record import Estimate

_MOST_ROUNDS = 1000  # a good that needs more hardly sells, and the number says nothing
_NEVER_VARIED = "never-varied"
READING = "reading"  # the code of the notes on how the files were read


def summarise(
    fitted: Fitted, read: Sequence[str] = (), slips: Sequence[str] = (), price: Vector | None = None
) -> Estimate:
    """`read` and `slips` are the notes and warnings on the files. A `price` takes the place of the advice."""
    game, shown, unmet = fitted.game, Shown(fitted.game, [*fitted.history, *fitted.rounds]), None
    found, best = (measure_in_parts if fitted.in_parts else measure)(fitted, price)
    if best is not None and best.action is not None:
        unmet = game.sales_rules and game.sales_rules.unmet(best.price, best.action)
        binding = binding_rules(game, best.price, best.action, best.model if shown.varied else None)
        found = replace(found, binding=binding)
    share = share_gained(found.payoff, found.start_payoff)
    controls, on_controls = suggested_controls(game, fitted.history, share)
    findings = [
        *_on_advice(fitted, found),
        *on_evidence(fitted, found),
        *(one for one in found.findings if one.code != _NEVER_VARIED),
        *on_controls,
        *against_controls(game, fitted.history, fitted.rounds, share)[1],
        *findings_of("never-measured", shown.notes()),
        *findings_of("unreachable", [f"{unmet[0].upper()}{unmet[1:]}."] if unmet else [], "caution"),
        *findings_of("slip", slips, "warning"),
        *findings_of(READING, (note for note in read if note not in slips)),
    ]
    return replace(found, suggested_controls=tuple(controls), findings=tuple(findings))


def on_evidence(fitted: Fitted, found: Estimate) -> Iterator[Finding]:
    """What the sales can't tell, and what would."""
    response, prices, unit = (
        TERMS[fitted.game.kind][2],
        postings(fitted.game.kind),
        fitted.game.shop.round or "round",
    )
    yield from (one for one in found.findings if one.code == _NEVER_VARIED)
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
    yield from findings_of("start-breaks-rule", on_start(game, found.start_action))
    if steps := route(game, fitted.rounds[-1].shelf if fitted.rounds else fitted.old, found.price):
        yield Finding("beyond-one-move", steps)
