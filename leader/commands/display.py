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
from ..game import Game
from ..run.journal.codec import finite
from ..run.result import Result
from ..run.terminal import columns_of, say
from ..words import TERMS, alike, has_width, number, plain, postings

MOST_ROWS = 100
_FEW_ROWS = 20
_NAME_WIDTH = 40


def print_json(data: Mapping[str, Any]) -> None:
    say(json.dumps(finite(dict(data)), allow_nan=False))


def result_text(game: Game, result: Result, everything: bool = False) -> str:
    item, price, response = TERMS[game.kind]
    columns = {
        f"old {price}": result.start_price,
        f"new {price}": result.price,
    }
    if game.value_of_time is not None:
        columns["in money"] = result.price * game.value_of_time
    if result.action is not None:
        columns[response] = result.action
    rows = _rows_to_show(game, result, everything)
    lines = _table(item, game.goods, columns, rows)
    if len(rows) < game.size:
        change = result.price - result.start_price
        up, down, same = (int(moved.sum()) for moved in (change > 0, change < 0, change == 0))
        lines += [
            "",
            f"Of {game.size:,} {item}s, {up:,} go up, {down:,} go down and {same:,} stay.",
            f"These are the {len(rows)} largest changes; --all, --output and --json give every one.",
        ]
    return "\n".join([*lines, "", *_summary(game, result)])


def asked_text(game: Game, price: Vector, round_number: int) -> str:
    """Every price, to enough digits that a small probe survives being typed in."""
    item, name, _ = TERMS[game.kind]
    table = _table(item, game.goods, {name: price}, range(game.size), digits=10)
    return "\n".join([f"Post these {postings(game.kind)} in round {round_number:,}:", "", *table])


def entry_text(game: Game, seen: Observation, everything: bool = False) -> str:
    """A round as it was understood."""
    item, price, response = TERMS[game.kind]
    columns = {price: seen.price, response: seen.action}
    if seen.latency is not None:
        columns["time"] = seen.latency
    rows = range(game.size if everything or game.size <= MOST_ROWS else 5)
    lines = _table(item, game.goods, columns, rows, digits=8)
    if len(rows) < game.size:
        lines.append(f"and {game.size - len(rows):,} more, which --all shows")
    if math.isfinite(seen.payoff):
        lines.append(f"That is a payoff of {number(seen.payoff)}.")
    return "\n".join(lines)


def _rows_to_show(game: Game, result: Result, everything: bool) -> Sequence[int]:
    if everything or game.size <= MOST_ROWS:
        return range(game.size)
    change = np.abs(result.price - result.start_price)
    if game.kind != "tolling":  # the goods' units may differ, and the links' don't
        change /= np.maximum(np.abs(result.price) + np.abs(result.start_price), 1e-300)
    return [int(i) for i in np.argsort(-change, kind="stable")[:_FEW_ROWS]]


def _table(
    item: str, names: Sequence[str], columns: Mapping[str, Vector], rows: Sequence[int], digits: int = 6
) -> list[str]:
    first = [item, *(_shortened(plain(names[i])) for i in rows)]
    width = max(map(_width, first))
    lines = [name + " " * (width - _width(name)) for name in first]
    for title, values in columns.items():
        cells = [title, *_aligned(values[list(rows)], digits)]
        width = max(map(len, cells))
        lines = [f"{line}  {cell:>{width}}" for line, cell in zip(lines, cells, strict=True)]
    return lines


def _aligned(values: Vector, digits: int) -> list[str]:
    """The same decimals all down a column, unless its numbers are too far apart for that."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    largest = float(sizes.max()) if sizes.size else 1.0
    if not 1e-3 <= largest < 1e12 or (sizes.size and np.quantile(sizes, 0.25) < largest * 1e-3):
        return [number(value, digits) for value in values]
    most = max(digits - 1 - math.floor(math.log10(largest)), 0)
    rounded = np.round(values, most)
    decimals = next((n for n in range(most) if (np.round(rounded, n) == rounded).all()), most)
    return [f"{value + 0.0:,.{2 if decimals == 1 else decimals}f}" for value in rounded]


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def _shortened(name: str) -> str:
    """Keeps the end as well, where similar names tend to differ."""
    return name if len(name) <= _NAME_WIDTH else f"{name[: _NAME_WIDTH - 15]}...{name[-12:]}"


def _summary(game: Game, result: Result) -> list[str]:
    facts: list[tuple[str, str]] = []
    if result.distance is not None:
        facts.append(("distance", f"{number(result.distance, 3)} from the target"))
    if result.payoff is not None:
        known = [value for value in (result.start_payoff, result.payoff) if value is not None]
        *old, new, within = _estimates(known, result.payoff_interval)
        before, after = f"{old[0]} before, " if old else "", f"{new} after{within}"
        meaning = "; it is minus the total travel time" if game.kind == "tolling" else ""
        facts.append(("payoff", before + after + meaning))
    if result.gain is not None:
        start = abs(result.start_payoff or 0.0)
        shown = result.gain_interval[0] > 0 if result.gain_interval else result.answers != "noisy"
        share = f", or {result.gain / start:.1%}" if shown and 0 < abs(result.gain) < 100 * start else ""
        facts.append(("gain", "".join(_estimates([result.gain], result.gain_interval)) + share))
    facts.append(("rounds", f"{result.rounds:,}"))
    if result.given_up is not None and result.distance is None:
        lost = number(max(result.given_up, 0))
        facts.append(("given up", f"{lost} of payoff while learning, against the new {postings(game.kind)}"))
    facts.append(("status", f"{result.status}: {result.reason}"))
    chose = f" chose {result.strategy}" if result.strategy else ""
    facts.append(("method", result.method + chose + (f": {result.why}" if result.why else "")))
    if result.answers:
        facts.append(("answers", result.answers))
    if result.local:
        facts.append(("note", "The optimum is a local one: other starts may find a better one."))
    facts += [("note", note) for note in result.notes]
    width = max(columns_of(sys.stdout), 40)
    return [
        textwrap.fill(plain(text), width, initial_indent=label.ljust(10), subsequent_indent=" " * 10)
        for label, text in facts
    ]


def _estimates(values: Sequence[float], interval: Interval | None) -> list[str]:
    """Each value, and then the interval, which is left out where it has no width."""
    if interval is None or not has_width(interval):
        return [*map(number, values), ""]
    *shown, low, high = alike([*values, *interval], interval)
    return [*shown, f" (95%: {low} to {high})"]
