"""What a user should know about a fit: notes, and cautions that call its result into doubt."""

from collections.abc import Iterator, Sequence

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ....findings import Finding, Severity
from ....game import Game
from ....models.demand import Demand
from ....models.demand.curve import OWN
from ....models.demand.variation import untried
from ....words import TERMS, postings, some

_SURE = 3.0  # standard deviations: a healthy run of a year meets this by chance about once in a hundred
_DRIFT = 0.1  # in log sales: a level that moves by less is not worth a word
_OTHER_SCALE = 1.5  # history that sells this many times more or less is in other units or periods
_TIED = 0.98  # the share of a context's variance that price explains, from which the two can't be told apart
_ENOUGH = 8  # periods, before which a context may simply not have varied yet


def findings(game: Game, demand: Demand) -> list[Finding]:
    kinds = (_memory, _context, _scale, _shift, _drift, _disagreement, _unexplained, _wrong_way, _short)
    return [finding for kind in kinds for finding in kind(game, demand)]


def _memory(game: Game, demand: Demand) -> Iterator[Finding]:
    memory, unit = demand.findings.memory, game.shop.round or "round"
    cut, rise = (memory.after_step(1, rise)[:, 0] for rise in (0, 1))
    if not memory.is_found and not _clear(cut - 1):
        return
    better, worse = ("A price cut", "A rise") if game.sign > 0 else ("A rise in pay", "A cut")
    brings, other = ("sells", "Buyers") if game.sign > 0 else ("brings", "Agents")
    text = f"{other} remember earlier {postings(game.kind)}. "
    text += f"{better} {brings} {_against_lasting(cut.mean())} in its first {unit}"
    text += f" {'than' if cut.mean() > 1 else 'of what'} it does for good."
    if _clear(rise - cut):
        text += f" {worse} at first loses {rise.mean():.1f} times what it loses for good."
    text += f" The response settles in about {memory.settles_in + 1} {unit}s."
    text += " All figures are for the lasting one."
    yield Finding("memory", text)


def _against_lasting(share: float) -> str:
    return f"{share - 1:.0%} more" if share > 1 else f"only {max(share, 0):.0%}"


def _context(game: Game, demand: Demand) -> Iterator[Finding]:
    panel, moves = demand.findings.panel, demand.findings.moves
    for name, values in panel.context.items() if len(panel) >= _ENOUGH else ():
        shown = (panel.count > 0) & ~np.isnan(values)
        values = np.nan_to_num(values)
        mean = [(x * shown).sum(axis=0) / np.maximum(shown.sum(axis=0), 1) for x in (values, moves)]
        context, price = (values - mean[0]) * shown, (moves - mean[1]) * shown
        varies = ~np.isclose(context + mean[0], mean[0]).all(axis=0)
        if not varies.any():
            yield Finding(
                "context-never-varied", f"The context {name!r} has never varied, so its effect is not known."
            )
        tied = (context * price).sum(axis=0) ** 2 > _TIED * (context**2).sum(axis=0) * (price**2).sum(axis=0)
        text = "has changed only together with the price of {}, so their effects can't be told apart yet."
        yield from _about("context-tied", "note", game.goods, tied & varies, text, f"The context {name!r} ")


def _scale(game: Game, demand: Demand) -> Iterator[Finding]:
    findings = demand.findings
    past = findings.panel.past
    if past.any() and not past.all():
        ratio = findings.level[past][-1] / findings.level[~past][0]
        if max(ratio, 1 / ratio) > _OTHER_SCALE:
            yield Finding(
                "history-scale",
                f"The history is on another scale: at equal prices it sells {ratio:.2g} times as much as a "
                "round. That is allowed for; only its response to price is used.",
            )


def _shift(game: Game, demand: Demand) -> Iterator[Finding]:
    findings, unit = demand.findings, game.shop.round or "round"
    if findings.shifts:
        at, panel = findings.shifts[-1], findings.panel
        when = f"in {unit} {panel.number[at] or at + 1}" + " of the history" * bool(panel.past[at])
        change = float(findings.level[at] / findings.level[at - 1]) - 1
        how = f", by {change:+.0%} in all" * (abs(change) > _DRIFT)
        yield Finding(
            "shift",
            f"Demand shifted {when}{how}, for a reason other than {TERMS[game.kind][1]}. All figures are for "
            f"demand as it has been since, and what came before counts for less.",
        )


def _drift(game: Game, demand: Demand) -> Iterator[Finding]:
    findings = demand.findings
    levels = findings.level_draws[:, max([*findings.shifts, findings.panel.past.sum()]) :]
    if levels.size:
        mean = levels.mean(axis=0)
        if np.ptp(mean) > _DRIFT and _clear(levels[:, mean.argmax()] - levels[:, mean.argmin()]):
            furthest = mean[np.abs(mean - mean[0]).argmax()] - mean[0]  # a fall that ends is no rise
            yield Finding(
                "drift",
                f"Demand has drifted by up to {np.expm1(furthest):+.0%} during the run, apart from price. "
                "The gain allows for that, so it is not the difference between early and late takings.",
                "caution",
            )


def _disagreement(game: Game, demand: Demand) -> Iterator[Finding]:
    findings = demand.findings
    if findings.history_bias is None or not findings.panel.has_history or not findings.panel.tried.any():
        return
    own = findings.history_bias[..., OWN] * ~findings.distrusted
    text = (
        "The history disagrees with the rounds on how sales respond to price{}, so it counts for "
        "less. Promotions that came with past price cuts do that; declare them as context."
    )
    if _clear(own.mean(axis=1)):
        yield Finding("history-disagrees", text.format(""), "caution")
    else:
        yield from _about(
            "history-disagrees", "caution", _products(game), _clear(own), text.format(" for {}")
        )


def _unexplained(game: Game, demand: Demand) -> Iterator[Finding]:
    _, price, response = TERMS[game.kind]
    prices, expected = postings(game.kind), "fall as prices" if game.sign > 0 else "rise as pay"
    text = (
        f"The past can't tell how the {response} of {{}} respond to {price}: they did not {expected} rose. "
        f"That happens where {prices} were changed because of demand, or are set by hand for each sale. "
        f"These {prices} stay until a trial shows more."
    )
    yield from _about(
        "past-cannot-tell", "caution", _products(game), demand.findings.distrusted & untried(demand), text
    )


def _wrong_way(game: Game, demand: Demand) -> Iterator[Finding]:
    own = game.sign * demand.draws[:, demand.curve.layout.products.group, OWN]
    text = (
        "The response moves the wrong way with the price of {}; check the kind of game, and the goods' order."
    )
    yield from _about("wrong-way", "caution", game.goods, (own.mean(axis=0) > 0) & _clear(own), text)


def _short(game: Game, demand: Demand) -> Iterator[Finding]:
    panel = demand.findings.panel
    usually = 2 * panel.sold_out.sum(axis=0) > np.maximum((panel.count > 0).sum(axis=0), _ENOUGH)
    text = (
        "Most rounds have sold out of {}. The advice is for a shop that stocks what is wanted. If you can't, "
        "give the stock as a rule on sales, and prices will suit it."
    )
    yield from _about("sold-out", "caution", game.goods, usually & (game.sales_rules is None), text)


def _clear(draws: Matrix | Vector) -> Mask:
    return np.asarray(np.abs(draws.mean(axis=0)) > _SURE * draws.std(axis=0))


def _products(game: Game) -> list[str]:
    return list(dict.fromkeys(game.shop.products or game.goods))


def _about(
    code: str, severity: Severity, names: Sequence[str], chosen: Mask, text: str, opening: str = ""
) -> Iterator[Finding]:
    """A finding that names the chosen goods in place of {}, if there are any."""
    if goods := tuple(names[i] for i in np.flatnonzero(chosen).tolist()):
        yield Finding(code, opening + text.format(some(goods)), severity, goods)
