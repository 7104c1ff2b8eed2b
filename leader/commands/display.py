"""Results as text for people and as JSON for programs."""

import json
import math
import sys
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from watchlearn.arrays import Vector

from ..data.observation import Interval, Observation
from ..findings import sentences
from ..game import Game
from ..game.binding import Binding
from ..report.decision import SAID, Decision, decide
from ..report.wording import words_of
from ..run.asking import Asked
from ..run.journal.codec import finite
from ..run.result import Result
from ..run.terminal import columns_of, say
from ..words import TERMS, alike, has_width, least_decimals, number, plain, postings, some

MOST_ROWS = 100
FEW_ROWS = 20
_DIGITS, _ESTIMATED_DIGITS = 6, 4  # of an amount that was seen, and of one that noise leaves unsure
_NAME_WIDTH = 40
_RULE_WIDTH = 70


def print_json(data: Mapping[str, Any]) -> None:
    say(json.dumps(finite(dict(data)), allow_nan=False))


def result_text(game: Game, result: Result, everything: bool = False) -> str:
    if game.scheme is not None and result.charges is not None:
        levels = {"old level": game.scheme.start, "new level": np.array(list(result.charges.values()))}
        columns = levels | _in_money(game, levels["new level"])
        lines = text_table("charge", game.scheme.names, text_cells(columns))
    else:
        lines = _price_lines(game, result, everything)
    lines += [*binding_lines(result.binding, everything), *_shortlist_lines(result)]
    return "\n".join([*decision_lines(decide(game, result)), "", *lines, "", *_summary(game, result)])


def decision_lines(decision: Decision) -> list[str]:
    rest = " ".join(filter(None, (decision.worth, decision.sureness, decision.next))).replace("−", "-")
    return [f"{decision.action}.", *textwrap.wrap(plain(rest), max(columns_of(sys.stdout), 40))]


def asked_text(game: Game, asked: Asked, budget: int | None = None) -> str:
    """Every price, to enough digits that a small probe survives being typed in."""
    (item, name, _), price = TERMS[game.kind], asked.price
    marks = np.where(asked.pinned, "pinned", np.where(asked.trial, "trial", "")).tolist()
    cells = text_cells({name: price}, digits=10) | ({"": marks} if any(marks) else {})
    table = [line.rstrip() for line in text_table(item, game.goods, cells)]
    if game.scheme is not None:
        table = [
            *text_table(
                "charge", game.scheme.names, text_cells({"level": game.scheme.levels(price)}, digits=10)
            ),
            "",
            *table,
        ]
    when = f"{words_of(game).round} {asked.round:,}" + (
        f" of {budget:,}" if budget and game.shop.round else ""
    )
    when += f", from {asked.date}" * bool(asked.date)
    return "\n".join([f"Post these {postings(game.kind)} in {when}:", "", *table])


def entry_text(game: Game, seen: Observation, everything: bool = False) -> str:
    """A round as it was understood."""
    item, price, response = TERMS[game.kind]
    count = game.size if everything or game.size <= MOST_ROWS else 5
    columns = {price: seen.price, response: seen.action}
    if seen.latency is not None:
        columns["time"] = seen.latency
    shared = {name: values for name, values in seen.context.items() if len(values) < game.size}
    columns |= {plain(name): values for name, values in seen.context.items() if name not in shared}
    cells = text_cells(columns, range(count), digits=8)
    for marked, shown in ((seen.sold_out, "{}, sold out"), (seen.missing, "missing")):
        for i in () if marked is None else np.flatnonzero(marked[:count]):
            cells[response][i] = shown.format(cells[response][i])
    lines = text_table(item, game.goods[:count], cells)
    if count < game.size:
        lines.append(f"and {game.size - count:,} more, which --all shows")
    lines += [f"{plain(name)} is {number(values[0], 8)}." for name, values in shared.items()]
    if math.isfinite(seen.payoff):
        lines.append(f"That is a payoff of {number(seen.payoff)}.")
    return "\n".join(lines)


def _price_lines(game: Game, result: Result, everything: bool) -> list[str]:
    item, price, response = TERMS[game.kind]
    columns = {f"old {price}": game.old_price, f"new {price}": result.price} | _in_money(game, result.price)
    rows = _rows_to_show(game, result, everything)
    cells = text_cells(columns, rows)
    if result.action is not None:
        digits = _ESTIMATED_DIGITS if result.answers == "noisy" else _DIGITS
        cells |= text_cells({response: result.action}, rows, digits)
    lines = text_table(item, [game.goods[i] for i in rows], cells)
    if len(rows) < game.size:
        change = result.price - game.old_price
        up, down, same = (int(moved.sum()) for moved in (change > 0, change < 0, change == 0))
        lines += [
            "",
            f"Of {game.size:,} {item}s, {up:,} go up, {down:,} go down and {same:,} stay.",
            f"These are the {len(rows)} largest changes; --all, --output and --json give every one.",
        ]
    return lines


def _in_money(game: Game, toll: Vector) -> dict[str, Vector]:
    return {} if game.value_of_time is None else {"in money": toll * game.value_of_time}


def binding_lines(rules: Sequence[Binding], everything: bool) -> list[str]:
    shown = rules if everything else rules[:FEW_ROWS]
    if not shown:
        return []
    costs = np.array([binding["cost"] for binding in shown], dtype=float)
    columns = {} if np.isnan(costs).all() else text_cells({"payoff it costs a round": costs}, digits=3)
    lines = text_table("rule that binds", [binding["rule"] for binding in shown], columns, _RULE_WIDTH)
    more = len(rules) - len(shown)
    return ["", *map(str.rstrip, lines), *[f"and {more:,} more, which --all and --json give"] * bool(more)]


def _shortlist_lines(result: Result) -> list[str]:
    """Each row names the links that it adds to the one above."""
    if not result.shortlist:
        return []
    names, before = [], dict[str, float]()
    for few in result.shortlist:
        names.append("+ " * bool(before) + some([name for name in few["tolls"] if name not in before], 3))
        before = few["tolls"]
    columns = {
        "links": [str(few["links"]) for few in result.shortlist],
        **text_cells({"gain": np.array([few["gain"] for few in result.shortlist])}, digits=3),
        "of the full gain": [f"{few['share']:.0%}" for few in result.shortlist],
    }
    table = text_table("best few links to toll", names, columns, _RULE_WIDTH)
    return ["", *table, "Each set needs tolls of its own, which --json gives."]


def _rows_to_show(game: Game, result: Result, everything: bool) -> Sequence[int]:
    if everything or game.size <= MOST_ROWS:
        return range(game.size)
    change = np.abs(result.price - result.start_price)
    if game.kind != "tolling":  # the goods' units may differ, and the links' don't
        change /= np.maximum(np.abs(result.price) + np.abs(result.start_price), 1e-300)
    return [int(i) for i in np.argsort(-change, kind="stable")[:FEW_ROWS]]


def text_cells(
    columns: Mapping[str, Vector], rows: Sequence[int] | None = None, digits: int = _DIGITS
) -> dict[str, list[str]]:
    return {
        title: _aligned(values if rows is None else values[list(rows)], digits)
        for title, values in columns.items()
    }


def text_table(
    item: str, names: Sequence[str], columns: Mapping[str, list[str]], most: int = _NAME_WIDTH
) -> list[str]:
    first = [item, *(_shortened(plain(name), most) for name in names)]
    width = max(map(_width, first))
    lines = [name + " " * (width - _width(name)) for name in first]
    for title, values in columns.items():
        cells = [title, *("-" if cell == "nan" else cell for cell in values)]
        width = max(map(len, cells))
        lines = [f"{line}  {cell:>{width}}" for line, cell in zip(lines, cells, strict=True)]
    return lines


def _aligned(values: Vector, digits: int) -> list[str]:
    """The same decimals all down a column, unless its numbers are too far apart for that."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    largest = float(sizes.max()) if sizes.size else 1.0
    if not 1e-3 <= largest < 1e12 or (
        sizes.size and np.quantile(sizes, 0.25, method="lower") < largest * 1e-3
    ):
        return [number(value, digits) for value in values]
    most = max(digits - 1 - math.floor(math.log10(largest)), 0)
    most = max(most, least_decimals(sizes.min(initial=largest)))
    rounded = np.round(values, most)
    decimals = next(
        (n for n in range(most) if np.array_equal(np.round(rounded, n), rounded, equal_nan=True)), most
    )
    return [f"{value + 0.0:,.{2 if decimals == 1 < most else decimals}f}" for value in rounded]


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def _shortened(name: str, most: int) -> str:
    """Keeps the end as well, where similar names tend to differ."""
    return name if len(name) <= most else f"{name[: most - 15]}...{name[-12:]}"


def _summary(game: Game, result: Result) -> list[str]:
    facts: list[tuple[str, str]] = []
    period = words_of(game).round
    if result.distance is not None:
        facts.append(("distance", f"{number(result.distance, 3)} from the target"))
    if result.payoff is not None:
        known = [value for value in (result.start_payoff, result.payoff) if value is not None]
        *old, new, within = estimates(known, result.payoff_interval)
        before, after = f"{old[0]} before, " if old else "", f"{new} after{within}"
        aim = ("minus the " if words_of(game).sign < 0 else "") + words_of(game).payoff
        meaning = f"; it is {aim}" if game.kind == "tolling" else ""
        facts.append(("payoff", before + after + meaning))
    if result.gain is not None:
        start = abs(result.start_payoff or 0.0)
        shown = result.gain_interval[0] > 0 if result.gain_interval else result.answers != "noisy"
        share = f", or {result.gain / start:.1%}" if shown and 0 < abs(result.gain) < 100 * start else ""
        facts.append(("gain", "".join(estimates([result.gain], result.gain_interval)) + share))
    if result.revenue is not None:
        money = (
            ""
            if game.value_of_time is None
            else f", or {number(result.revenue * game.value_of_time)} in money"
        )
        facts.append(("revenue", f"{number(result.revenue)} a {period}{money}"))
    facts.append((f"{period}s", f"{result.rounds:,}"))
    if result.earned is not None and result.distance is None:
        earned = "".join(estimates([result.earned], result.earned_interval))
        facts.append(("earned", f"{earned} in all, above keeping the old {postings(game.kind)}"))
    if result.given_up is not None and result.distance is None:
        lost, _ = estimates([max(result.given_up, 0)], result.payoff_interval)
        facts.append(("given up", f"{lost} of payoff while learning, against the new {postings(game.kind)}"))
    facts.append(("status", f"{result.status}: {result.reason}"))
    chose = f" chose {result.strategy}" if result.strategy else ""
    facts.append(("method", result.method + chose + (f": {result.why}" if result.why else "")))
    if result.answers:
        facts.append(("answers", result.answers))
    if result.local:
        facts.append(("note", "The optimum is a local one: other starts may find a better one."))
    for label, severities in (("warning", ("caution", "warning")), ("note", ("note",))):
        found = (one for one in result.findings if one.severity in severities and one.code not in SAID)
        facts += [(label, text) for text in sentences(found)]
    return fact_lines(facts)


def fact_lines(facts: Sequence[tuple[str, str]]) -> list[str]:
    width = max(columns_of(sys.stdout), 40)
    return [
        textwrap.fill(plain(text), width, initial_indent=label.ljust(10), subsequent_indent=" " * 10)
        for label, text in facts
    ]


def estimates(values: Sequence[float], interval: Interval | None) -> list[str]:
    """Each value, and then the interval, which is left out where it has no width."""
    if interval is None or not has_width(interval):
        return [*map(number, values), ""]
    *shown, low, high = alike([*values, *interval], interval)
    return [*shown, f" (95%: {low} to {high})"]
