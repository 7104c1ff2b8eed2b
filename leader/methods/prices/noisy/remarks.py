"""What a user should know about a fit: notes, and cautions that call its result into doubt."""

from collections.abc import Iterator, Sequence

import numpy as np

from watchlearn.arrays import Mask

from ....game import Game
from ....models.demand import Demand
from ....models.demand.curve import OWN
from ....words import some

_SURE = 3.0  # standard deviations: a healthy run of a year meets this by chance about once in a hundred
_DRIFT = 0.1  # in log sales: a level that moves by less is not worth a word
_OTHER_SCALE = 1.5  # history that sells this many times more or less is in other units or periods
_TIED = 0.98  # the share of a context's variance that price explains, from which the two can't be told apart
_ENOUGH = 8  # periods, before which a context may simply not have varied yet


def notes(game: Game, demand: Demand) -> list[str]:
    return [*_context_notes(game, demand), *_scale_notes(demand)]


def cautions(game: Game, demand: Demand) -> list[str]:
    return [*_drift(demand), *_disagreement(game, demand), *_wrong_way(game, demand), *_short(game, demand)]


def _context_notes(game: Game, demand: Demand) -> Iterator[str]:
    panel, moves = demand.findings.panel, demand.findings.moves
    shown = panel.count > 0
    for name, values in panel.context.items() if len(panel) >= _ENOUGH else ():
        mean = [(x * shown).sum(axis=0) / np.maximum(shown.sum(axis=0), 1) for x in (values, moves)]
        context, price = (values - mean[0]) * shown, (moves - mean[1]) * shown
        varies = ~np.isclose(context + mean[0], mean[0]).all(axis=0)
        if not varies.any():
            yield f"The context {name!r} has never varied, so its effect is not known."
            continue
        tied = (context * price).sum(axis=0) ** 2 > _TIED * (context**2).sum(axis=0) * (price**2).sum(axis=0)
        if (tied & varies).any():
            yield (
                f"The context {name!r} has changed only together with the price of "
                f"{_named(game.goods, tied & varies)}, so their effects can't be told apart yet."
            )


def _scale_notes(demand: Demand) -> Iterator[str]:
    findings = demand.findings
    past = findings.panel.past
    if past.any() and not past.all():
        ratio = findings.level[past][-1] / findings.level[~past][0]
        if max(ratio, 1 / ratio) > _OTHER_SCALE:
            yield (
                f"The history is on another scale: at equal prices it sells {ratio:.2g} times as much as a "
                "round. That is allowed for; only its response to price is used."
            )


def _drift(demand: Demand) -> Iterator[str]:
    findings = demand.findings
    levels = findings.level_draws[:, ~findings.panel.past]
    if levels.size:
        mean = levels.mean(axis=0)
        change = levels[:, mean.argmax()] - levels[:, mean.argmin()]
        if change.mean() > max(_DRIFT, _SURE * change.std()):
            yield (
                f"Demand has drifted by {np.expm1(change.mean()):.0%} during the run, apart from price. The "
                "gain allows for that, so it is not the difference between early and late takings."
            )


def _disagreement(game: Game, demand: Demand) -> Iterator[str]:
    bias = demand.findings.history_bias
    if bias is None:
        return
    own = bias[..., OWN]
    both = np.column_stack([own, own.mean(axis=1)])
    differs = np.abs(both.mean(axis=0)) > _SURE * both.std(axis=0)
    if differs.any():
        products = list(dict.fromkeys(game.shop.products or game.goods))
        which = "" if differs[-1] else f" for {_named(products, differs[:-1])}"
        yield (
            f"The history disagrees with the rounds on how sales respond to price{which}, so it counts for "
            "less. Promotions that came with past price cuts do that; declare them as context."
        )


def _wrong_way(game: Game, demand: Demand) -> Iterator[str]:
    own = game.sign * demand.draws[:, demand.curve.layout.products.group, OWN]
    wrong = own.mean(axis=0) > _SURE * own.std(axis=0)
    if wrong.any():
        yield (
            f"The response moves the wrong way with the price of {_named(game.goods, wrong)}; check the kind "
            "of game, and the order of the goods."
        )


def _short(game: Game, demand: Demand) -> Iterator[str]:
    panel = demand.findings.panel
    usually = 2 * panel.sold_out.sum(axis=0) > np.maximum((panel.count > 0).sum(axis=0), _ENOUGH)
    if usually.any() and game.sales_rules is None:
        yield (
            f"Most rounds have sold out of {_named(game.goods, usually)}. The advice is for a shop that "
            "stocks what is wanted. If you can't, give the stock as a rule on sales, and prices will suit it."
        )


def _named(names: Sequence[str], chosen: Mask) -> str:
    return some([names[i] for i in np.flatnonzero(chosen).tolist()])
