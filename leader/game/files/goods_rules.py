"""The columns of a table of goods that are short for endings and rules."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from watchlearn.errors import suggest
from watchlearn.tables import Column, Names, Table

from .endings import spelt_endings

RULE_COLUMNS = (
    Column("endings", ("ending", "price ending", "price endings"), numeric=False, typos=False),
    Column("not_above", numeric=False, typos=False),
    Column("same_as", numeric=False, typos=False),
    Column("min_sales", unit="count", typos=False),
    Column("max_sales", unit="count", typos=False),
)


def endings_of(table: Table, usual: Sequence[Sequence[float]]) -> list[list[float]]:
    """Each row's endings, from cells such as `.49 .99` or `any`. An empty cell has the `usual` ones."""
    found = []
    for i, cell in enumerate(table.names("endings", required=False)):
        pointed = cell if "." in cell else re.sub(r",(?=[\dx])", ".", cell)
        spelt = [spelt_endings(word) for word in re.findall(r"[^\s,;/|]+", pointed) if cell.lower() != "any"]
        if not all(spelt):
            table.fail(i, f"endings {table.shown('endings', i)!r} is unclear; write such as .49 .99, or any")
        found.append([ending for endings in spelt for ending in endings] if cell else list(usual[i]))
    return found


def rules_of(table: Table, goods: Sequence[str], stores: Sequence[str]) -> Iterator[dict[str, Any]]:
    """As the `[[rule]]` tables of a game file. In a chain, a plain name is that good in the same store."""
    names = Names(goods if "not_above" in table or "same_as" in table else ())
    for column, form, sign in (("not_above", "ladder", "<="), ("same_as", "equal", "=")):
        for i, name in enumerate(table.names(column, required=False) if column in table else ()):
            if not name:
                continue
            other = names.find(f"{name} ({stores[i]})") if stores else None
            other = names.find(name) if other is None else other
            if other is None:
                table.fail(i, f"{column} names no good, but {name!r}; {suggest(name, goods)}")
            if other == i:
                table.fail(i, f"{column} names the good itself; name another, or leave it empty")
            yield {"name": f"{goods[i]} {sign} {goods[other]}", form: [goods[i], goods[other]]}
    for key in (key for key in ("min", "max") if f"{key}_sales" in table):
        for good, limit in zip(goods, table.numbers(f"{key}_sales", required=False, at_least=0), strict=True):
            if not math.isnan(limit):
                yield {"name": f"{key}_sales of {good}", "sales": [good], key: limit}
