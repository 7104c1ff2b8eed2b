"""An estimate as text for people."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..data.observation import Interval
from ..findings import sentences
from ..report.decision import SAID, as_result, decide
from ..words import TERMS, number, plain
from .display import (
    FEW_ROWS,
    MOST_ROWS,
    binding_lines,
    decision_lines,
    estimates,
    fact_lines,
    text_cells,
    text_table,
)

if TYPE_CHECKING:
    from ..run.estimate import Estimate, Prediction
    from ..run.estimate.fitted import Fitted

_FEW_PAIRS = 5


def estimate_text(fitted: "Fitted", found: "Estimate", everything: bool) -> str:
    unit, decision = fitted.game.shop.round or "round", decide(fitted.game, as_result(fitted.game, found))
    lines = [*decision_lines(decision), "", *_goods(fitted, found, everything)]
    if everything and fitted.products.sizes.max() > 1:
        columns = _columns(
            fitted,
            found.elasticity,
            found.elasticity_interval,
            found.start_price,
            found.price,
            found.price_interval,
        )
        lines += ["", *text_table("in each store", found.goods, columns)]
    lines += [*_cross(fitted, found, everything), *_context(found), *binding_lines(found.binding, everything)]
    source = [
        f"{found.periods:,} earlier {fitted.game.shop.round or 'period'}{'s' * (found.periods > 1)}"
    ] * bool(found.periods)
    source += [f"{found.rounds:,} {unit}{'s' * (found.rounds > 1)}"] * bool(found.rounds)
    facts = [("from", " and ".join(source))]
    if found.payoff is not None and found.start_payoff is not None:
        before, after, within = estimates([found.start_payoff, found.payoff], found.payoff_interval)
        facts.append(("payoff", f"{before} before, {after} after{within}, in an average {unit}"))
        facts.append(("gain", _gain(found.payoff, found.start_payoff, found.gain_interval)))
    said = sentences(one for one in found.findings if one.code not in SAID)
    facts += [("warning" if note in found.cautions else "note", note) for note in said]
    return "\n".join([*lines, "", *fact_lines(facts)])


def what_if_text(fitted: "Fitted", predicted: "Prediction", everything: bool) -> str:
    game, products = fitted.game, fitted.products
    item, price, response = TERMS[game.kind]
    notes = [("note", note) for note in predicted.notes]
    if predicted.action is None or predicted.action_interval is None or predicted.revenue is None:
        return "\n".join(["What if:", "", *fact_lines(notes)])
    names, prices, sales = game.goods, predicted.price, predicted.action
    # The intervals of a good's stores don't add up to that of their sum.
    ranges = {"95% interval": _ranges(predicted.action_interval)}
    if len(products) < game.size and not everything:
        names, prices, sales, ranges = fitted.names, products.means(prices), products.sums(sales), {}
    columns = text_cells({price: prices}) | text_cells({response: sales}, digits=4) | ranges
    moved = predicted.price != game.start
    moved = moved if len(names) == game.size else products.sums(1.0 * moved) > 0
    lines = _shortened(item, names, columns, moved.astype(float), everything)
    facts = [("revenue" if game.sign > 0 else "paid", number(predicted.revenue))]
    if predicted.payoff is not None and predicted.gain is not None:
        facts.append(("payoff", "".join(estimates([predicted.payoff], predicted.payoff_interval))))
        facts.append(
            ("gain", _gain(predicted.payoff, predicted.payoff - predicted.gain, predicted.gain_interval))
        )
    return "\n".join(["What if:", "", *lines, "", *fact_lines([*facts, *notes])])


def _goods(fitted: "Fitted", found: "Estimate", everything: bool) -> list[str]:
    def column(key: str) -> Matrix:
        return np.array([good[key] for good in map(dict, found.by_good)])

    advice = (None, None) if found.price is None else (column("price"), column("price_interval"))
    columns = _columns(
        fitted, column("elasticity"), column("elasticity_interval"), column("start_price"), *advice
    )
    if any(one.code == "memory" for one in found.findings):
        first = [f"{value:.2f}" for value in column("first_round_elasticity")]
        lasting = {title: columns.pop(title) for title in ("elasticity", "95% interval")}
        columns = lasting | {f"in the first {fitted.game.shop.round or 'round'}": first} | columns
    unvaried = set(found.unvaried)
    weight = column("start_revenue")
    if found.by_good[0]["payoff"] is not None:
        weight = column("payoff") - column("start_payoff")
        columns["gain"] = [f"{gain:+,.{0 if np.abs(weight).max() >= 100 else 2}f}" for gain in weight]
    if unvaried:
        columns[""] = ["a guess" * (name in unvaried) for name in fitted.names]
    lines = _shortened(TERMS[fitted.game.kind][0], fitted.names, columns, weight, everything)
    if len(fitted.names) < fitted.game.size and not everything:
        stores = len(set(fitted.game.shop.stores))
        lines.append(f"These are means over {stores:,} stores; --all, --output and --json give each store.")
    return lines


def _columns(
    fitted: "Fitted", elasticity: Vector, within: Matrix, old: Vector, new: Vector | None, best: Matrix | None
) -> dict[str, list[str]]:
    price = TERMS[fitted.game.kind][1]
    columns = {"elasticity": [f"{value:.2f}" for value in elasticity], "95% interval": _ranges(within, 2)}
    digits = 6 if len(old) == fitted.game.size and fitted.game.limits.step.all() else 4
    columns |= text_cells({f"old {price}": old}, digits=digits)
    if new is not None and best is not None:
        columns |= text_cells({f"new {price}": new}, digits=digits) | {"the best is within": _ranges(best)}
    return columns


def _shortened(
    item: str, names: Sequence[str], columns: Mapping[str, list[str]], weight: Vector, everything: bool
) -> list[str]:
    """A long table keeps the rows of the largest weight."""
    rows = list(range(len(names)))
    if len(rows) > MOST_ROWS and not everything:
        rows = np.argsort(-weight, kind="stable")[:FEW_ROWS].tolist()
    kept = {title: [cells[i] for i in rows] for title, cells in columns.items()}
    more = [f"and {len(names) - len(rows):,} more, which --all and --json give"] * (len(rows) < len(names))
    return [*map(str.rstrip, text_table(item, [names[i] for i in rows], kept)), *more]


def _cross(fitted: "Fitted", found: "Estimate", everything: bool) -> list[str]:
    if not found.cross_elasticity:
        return []
    pairs, (_, price, response) = list(found.cross_elasticity), TERMS[fitted.game.kind]
    if not everything:
        clear = (pair for pair in pairs if pair["interval"][0] * pair["interval"][1] > 0)
        pairs = sorted(clear, key=lambda pair: -abs(pair["elasticity"]))[:_FEW_PAIRS]
    if not pairs:
        return ["", "No cross elasticity is clearly other than 0; --all and --json list them."]
    columns = {
        f"{price} of": [plain(pair["price_of"]) for pair in pairs],
        "cross elasticity": [f"{pair['elasticity']:.2f}" for pair in pairs],
        "95% interval": _ranges(np.array([pair["interval"] for pair in pairs]), 2),
    }
    more = (
        f"These are the largest clear ones of {len(found.cross_elasticity):,}, which --all and --json give."
    )
    lines = text_table(f"{response} of", [pair["good"] for pair in pairs], columns)
    return ["", *lines, *[more] * (len(pairs) < len(found.cross_elasticity))]


def _context(found: "Estimate") -> list[str]:
    if not found.context:
        return []
    effects = found.context.values()
    columns = {
        "one unit more brings": [_percent(effect["effect"]) for effect in effects],
        "95% interval": [" to ".join(map(_percent, effect["interval"])) for effect in effects],
    }
    return ["", *text_table("context", list(found.context), columns)]


def _gain(after: float, before: float, within: Interval | None) -> str:
    shown = within is not None and within[0] * within[1] > 0 and abs(after - before) < 100 * before
    share = f", or {after / before - 1:.1%}" if shown else ""
    return "".join(estimates([after - before], within)) + share


def _ranges(ends: Matrix, decimals: int | None = None) -> list[str]:
    cells = text_cells({"": ends.ravel()}, digits=3)[""]
    if decimals is not None:
        cells = [f"{end:.{decimals}f}" for end in ends.ravel()]
    width = max(map(len, cells[1::2]))
    return [f"{low} to {high:>{width}}" for low, high in zip(cells[::2], cells[1::2], strict=True)]


def _percent(share: float) -> str:
    return f"{share:+,.1%}" if abs(share) >= 1e-2 else f"{100 * share:+.2g}%"
