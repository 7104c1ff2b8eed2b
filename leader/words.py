"""Numbers, names and lists as messages write them. Every layer may use these."""

import math
import unicodedata
from collections.abc import Sequence

TERMS = {  # an item, its price, and the response to it
    "pricing": ("good", "price", "sales"),
    "contract": ("task", "pay", "contribution"),
    "tolling": ("link", "toll", "flow"),
    "general": ("good", "price", "action"),
}


def plain(text: str) -> str:
    """One line that can't move the cursor, colour the terminal or reverse the text after it."""
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else c.encode("unicode_escape").decode()
        for c in text
    )


def number(value: float, digits: int = 6) -> str:
    if 10**digits <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def least_decimals(smallest: float) -> int:
    """Enough for three digits, up to cents: a cheap good must keep those in a column with a dear one."""
    return min(2 - math.floor(math.log10(smallest)), 2)


def some(names: Sequence[str], most: int = 5, separator: str = ", ") -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return separator.join(names[:most]) + more


def has_width(interval: tuple[float, float]) -> bool:
    return interval[1] - interval[0] > 1e-9 * max(map(abs, interval))


def alike(values: Sequence[float], interval: tuple[float, float]) -> list[str]:
    """Numbers with the same decimals: enough for three digits of the interval's width."""
    width = interval[1] - interval[0]
    if not 1e-6 <= width < 1e15 or not all(abs(value) < 1e15 for value in values):
        return [number(value) for value in values]
    most = max(2 - math.floor(math.log10(width)), 0)
    rounded = [round(value, most) + 0.0 for value in values]
    decimals = next(n for n in range(most + 1) if all(round(value, n) == value for value in rounded))
    return [f"{value:,.{decimals}f}" for value in rounded]


def response_word(kind: str) -> str:
    return TERMS[kind][2]


def postings(kind: str) -> str:
    """What the leader posts, in the plural."""
    return "rates of pay" if kind == "contract" else f"{TERMS[kind][1]}s"
