"""A first look at an export: its titles, which of our columns they are, and what is still to be named."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from watchlearn.tables import Column
from watchlearn.tables.cells import Cells
from watchlearn.tables.header import candidates, likeliest
from watchlearn.tables.names import as_text, fold
from watchlearn.tables.numbers import read_number
from watchlearn.tables.periods import read_dates
from watchlearn.tables.products import CATEGORY
from watchlearn.tables.sheets import read_sheets

from .columns import CONDITIONS, PERIOD_PARTS, shop_columns

COLUMNS = (  # that a draft looks for
    *shop_columns("pricing"),
    CATEGORY,
    Column("unit_cost", ("cost per item", "cost per unit", "cost price"), unit="money", typos=False),
    *(Column(name, unit="money or percent", typos=False) for name in CONDITIONS),
)

_ROWS = 200  # enough to tell what a column holds
_MEANINGS = {
    "good": "what was sold",
    "quantity": "how many were sold",
    "price": "the price or the revenue",
    "period": "the date or period",
}
_HINTS = {  # in a title
    "good": r"name|item|produ|arti|prodo|descr|bezeich|brand|dish|drink|libell",
    "quantity": r"q|unit|count|sold|sales|volume|meng|anzahl|stück|cantidad|aantal|antal|pieces|move",
    "price": r"pri[cxj]|preis|pre[cçz]|money|paid|retail",
    "revenue": r"total|amount|revenue|value|umsatz|betrag|importe|montant|omzet",
}
_NO_SALE = re.compile(
    r"\b(id|no|nr|num|number|code|zip|age|year|month|week|day|hour)\b|customer|client|staff|cashier|store|cost"
)


@dataclass(frozen=True, eq=False)
class Preview:
    place: str  # the file and the row of its header
    titles: list[str]
    rows: list[list[str]]  # the first ones below it
    columns: dict[str, str]  # ours, and the export's title
    missing: list[str]  # of good, quantity, price and period
    guesses: dict[str, str]  # for what is missing: ours, and a likely title; "" counts each row as one unit

    def refusal(self) -> str:
        """All that is missing, in one message."""
        lacks = "; ".join(f"the {name} is missing ({_MEANINGS[name]})" for name in self.missing)
        guessed = {"price" if name == "revenue" else name for name in self.guesses}
        pairs = [*self.guesses.items(), *((name, "TITLE") for name in self.missing if name not in guessed)]
        remedy = " ".join(f"--column {shlex.quote(f'{name}={title}')}" for name, title in pairs)
        unit = " An empty quantity counts each row as one unit." * (self.guesses.get("quantity") == "")
        dates = " If no column has dates, export the sales with them." * (
            "period" in {*self.missing} - guessed
        )
        listed = ", ".join(repr(title[:40]) for title in self.titles[:20] if title)
        return f"{self.place}: {lacks}. It has {listed}. If that fits, add {remedy}.{unit}{dates}"


def preview(path: Path, titles: Mapping[str, str] | None = None) -> Preview:
    """Any table that can be opened has one. `titles` is the user's own for our columns."""
    titles = titles or {}
    header = likeliest(path, candidates(read_sheets(path), COLUMNS, titles))
    names = list(map(as_text, header.titles))
    below = islice(header.sheet.rows(), header.row, header.row + _ROWS)
    rows = [[*map(as_text, row), *[""] * len(names)][: len(names)] for _, row in below if any(row)]
    columns = {name: names[places[0]] for name, places in header.found.items()}
    given = {
        "good": "good" in columns,
        "quantity": "quantity" in columns or titles.get("quantity") == "",
        "price": "price" in columns or "revenue" in columns,
        "period": any(name in columns for name in (*PERIOD_PARTS, "time")),
    }
    missing = [name for name, found in given.items() if not found]
    # Beside a price, "Sales" may be the number sold.
    spare = [*header.spare, *(header.found.get("revenue", ()) if "price" in columns else ())]
    cells = {names[i]: [row[i] for row in rows if row[i]] for i in spare}
    return Preview(header.place, names, rows, columns, missing, _guesses(cells, missing))


def _guesses(cells: Mapping[str, Sequence[str]], missing: Sequence[str]) -> dict[str, str]:
    """By what the spare columns hold, and then by their titles."""
    kinds = {title: _kind(values) for title, values in cells.items() if values}
    fitting = {"period": ("date",), "good": ("text",), "quantity": ("whole",), "price": ("whole", "number")}
    guesses: dict[str, str] = {}
    for name in missing:
        spare = [
            title for title, kind in kinds.items() if kind in fitting[name] and title not in guesses.values()
        ]
        spare = [title for title in spare if name == "period" or not _NO_SALE.search(_words(title))]
        hinted = [title for title in spare if re.search(_HINTS.get(name, ""), _words(title))]
        if name == "quantity":
            guesses[name] = next(iter(hinted), "")
        elif spare := hinted or [title for title in spare if kinds[title] != "whole"]:
            title = spare[0]
            guesses[
                "revenue" if name == "price" and re.search(_HINTS["revenue"], _words(title)) else name
            ] = title
    return guesses


def _words(title: str) -> str:
    return fold(title).replace("_", " ")


def _kind(values: Sequence[str]) -> str:
    if read_dates(Cells.of(values)):
        return "date"
    if not all(map(read_number, values)):
        return "text"
    return "whole" if all(re.fullmatch(r"-?\d+([.,]0)?", value) for value in values) else "number"
