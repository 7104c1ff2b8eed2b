"""Tables with a row for each good, which stay short however many goods there are."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..words import least_decimals
from .markup import Markup, counted, join, name_of, number, tag

Column: TypeAlias = Callable[[int], Markup]  # a row's cell

ALL_UP_TO = 30
LARGEST = 15
_MOST_ROWS = 3000


def table(
    item: str, names: Sequence[str], columns: Mapping[str, Column], rows: Iterable[int], foot: str = ""
) -> Markup:
    head = tag("tr", *(tag("th", title, scope="col") for title in (item.capitalize(), *columns)))
    body = (
        tag("tr", tag("th", name_of(names[i]), scope="row"), *(cell(i) for cell in columns.values()))
        for i in rows
    )
    parts = tag("thead", head), tag("tbody", *body), foot and tag("tfoot", foot)
    return tag("div.scroll", tag("table", *parts), tabindex="0")


def listing(
    item: str, names: Sequence[str], columns: Mapping[str, Column], ranked: Sequence[int], foot: str = ""
) -> Markup:
    """All rows, or the first of `ranked` and then a table that unfolds."""
    if len(names) <= ALL_UP_TO:
        return table(item, names, columns, range(len(names)), foot)
    return join([table(item, names, columns, ranked[:LARGEST], foot), folded(item, names, columns, ranked)])


def folded(
    item: str, names: Sequence[str], columns: Mapping[str, Column], ranked: Sequence[int], title: str = ""
) -> Markup:
    most = _MOST_ROWS * 5 // max(len(columns), 5)
    title = title or f"All {counted(len(names), item)}"
    if len(names) > most:
        title = f"The {most:,} largest changes of {len(names):,}; --json gives every one"
    return tag("details", tag("summary", title), table(item, names, columns, sorted(ranked[:most])))


def cells(values: Vector, shown: Callable[[float], str] | None = None) -> Column:
    text = shown or column_format(values)
    return lambda i: tag("td", text(values[i]))


def ranges(ends: Matrix, shown: Callable[[float], str]) -> Column:
    return lambda i: tag("td.range", " to ".join(map(shown, ends[i])))


def fixed(decimals: int) -> Callable[[float], str]:
    return lambda value: (
        f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−") if math.isfinite(value) else "–"
    )


def column_format(values: Vector, exact: bool = False) -> Callable[[float], str]:
    """The same decimals all down a column, unless its numbers are too far apart for that.

    `exact` keeps every digit of prices that are posted in steps.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return number
    typical = float(np.quantile(sizes, 0.75))
    if not 1e-3 <= typical < 1e12 or np.quantile(sizes, 0.25, method="lower") < typical * 1e-3:
        return lambda value: number(value, 8 if exact else 4)
    most = max(3 - math.floor(math.log10(min(np.quantile(sizes, 0.97), 10 * typical))), 0)
    most = max(most, least_decimals(sizes.min()))
    enough = (n for n in range(7 if exact else most) if np.allclose(np.round(sizes, n), sizes, rtol=1e-12))
    decimals = next(enough, most)
    return fixed(decimals + (decimals == 1 and most > 1))
