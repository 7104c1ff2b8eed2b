"""Tables with a row for each good, which can be searched and sorted, and stay short."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..words import least_decimals
from .markup import Markup, number
from .templating import render

ALL_UP_TO = 30
FIRST = 15
_SEARCHED_FROM = 9
_MOST_CELLS = 80_000


@dataclass(frozen=True)
class Column:
    title: str
    cell: Callable[[int], str]  # of a row
    style: str = ""  # `wide` is left out on a phone, `faint` is grey and `strong` is bold
    total: str = ""

    @property
    def attributes(self) -> Markup:
        return Markup(f' class="{self.style}"' if self.style else "")


def table(
    item: str,
    names: Sequence[str],
    columns: Sequence[Column],
    ranked: Sequence[int] | None = None,
    most: int | None = None,
) -> Markup:
    """A long one is in the order of `ranked`, shows its first rows, and holds at most `most`."""
    short = len(names) > ALL_UP_TO
    rows = ranked if short and ranked is not None else range(len(names))
    return render(
        "table.html",
        item=item,
        names=names,
        columns=columns,
        cells=[(column.attributes, column.cell) for column in columns],
        rows=rows[: most or _MOST_CELLS // max(len(columns), 1)],
        short=short,
        first=FIRST,
        searchable=len(names) >= _SEARCHED_FROM,
        label=", ".join(column.title for column in columns[:2]),
    )


def cells(values: Vector, shown: Callable[[float], str] | None = None) -> Callable[[int], str]:
    text, listed = shown or column_format(values), values.tolist()
    return lambda i: text(listed[i])


def ranges(ends: Matrix, shown: Callable[[float], str]) -> Callable[[int], str]:
    listed = ends.tolist()
    return lambda i: " to ".join(map(shown, listed[i]))


def signed(shown: Callable[[float], str]) -> Callable[[float], str]:
    def text(value: float) -> str:
        written = shown(value)
        return f"+{written}" if value > 0 and written.strip("0.,") else written

    return text


def fixed(decimals: int) -> Callable[[float], str]:
    return lambda value: (
        f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−") if math.isfinite(value) else "–"
    )


def column_format(values: Vector, exact: bool = False, digits: int = 4) -> Callable[[float], str]:
    """The same decimals all down a column, unless its numbers are too far apart for that.

    `exact` keeps every digit of prices that are posted in steps.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return number
    typical = float(np.quantile(sizes, 0.75))
    if not 1e-3 <= typical < 1e12 or np.quantile(sizes, 0.25, method="lower") < typical * 1e-3:
        return lambda value: number(value, 8 if exact else digits)
    most = max(digits - 1 - math.floor(math.log10(min(np.quantile(sizes, 0.97), 10 * typical))), 0)
    if digits > 3:  # a rough column needs no cents for its smallest entry
        most = max(most, least_decimals(sizes.min()))
    enough = (n for n in range(7 if exact else most) if np.allclose(np.round(sizes, n), sizes, rtol=1e-12))
    decimals = next(enough, most)
    return fixed(decimals + (decimals == 1 and most > 1))
