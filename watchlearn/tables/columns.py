"""The columns to look for, and what a title says: a name, and perhaps a unit."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from watchlearn.tables.cells import Cell, Digest
from watchlearn.tables.names import fold
from watchlearn.tables.numbers import currency_in

_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_CENTS = r"cents?|pence|pennies|centimes|centavos|rappen|øre|öre|paise|minor units?|gbx|¢"
_PERCENT = r"%|pct|per ?cent(?:age)?"
_THOUSANDS = r"thousands?|'?000'?s?|1,?000'?s|x ?1,?000"
_LAST_WORD = re.compile(rf"(?<=\w) (?:in )?(?:eur|usd|gbp|chf|{_CENTS}|{_PERCENT}|{_THOUSANDS})$")
_NOT_SALES = re.compile(r"stock|on hand|inventory|available|left|remaining|value|money|amount|revenue")


@dataclass(frozen=True)
class Column:
    """A column to look for. Letter case and punctuation don't matter in its title.

    A title that is the column's `name` wins over its `aliases`, unless the column is `strict`: then they are
    rivals, and the user must choose. `fallbacks` are tried in turn where there is neither.
    """

    name: str
    aliases: tuple[str, ...] = ()
    numeric: bool = True
    fallbacks: tuple[str, ...] = ()
    unit: Literal["money", "money or percent", "count"] | None = None
    strict: bool = False
    typos: bool = True  # a title that is nearly `name` is refused as a misspelling
    blanks: tuple[str, ...] = ()  # cells that mean empty, such as NaN
    digest: Digest | None = None  # all that matters of a cell, where nearly every row has its own
    pattern: str = ""  # the last resort: a regular expression for the `title_key`
    never: tuple[str, ...] = ()  # titles that only look like one of the above, in lower case
    rivals: bool = True  # two titles with an equal claim are refused; otherwise the first is taken
    summed: bool = False  # a merged cell counts once, where any other holds for each of its rows


@dataclass(frozen=True)
class Unit:
    """What a title says of the numbers below it."""

    word: str = ""  # cents or thousands, where the numbers must be scaled
    percent: bool = False
    currency: str = ""
    countable: bool = True  # nothing says that it is money or stock

    @property
    def scale(self) -> float:
        return {"cents": 0.01, "thousands": 1000.0}.get(self.word, 1.0)


@lru_cache(maxsize=2**14)
def title_key(title: Cell) -> str:
    """What all spellings of a title have in common: `Unit cost (EUR)` and `unit_cost` are `unitcost`."""
    return re.sub(r"[\W_]", "", _LAST_WORD.sub("", _BRACKETS.sub("", _spaced(title)).strip()))


def unit_of(title: Cell) -> Unit:
    text = _spaced(title)
    last = _LAST_WORD.search(text)
    said = " ".join(
        [*_BRACKETS.findall(text), last[0] if last else "", *re.findall(r"[%¢$£€]$|^[%$£€]", text)]
    )

    def says(words: str) -> bool:
        return bool(re.search(rf"(?<![^\W\d])(?:{words})(?![^\W\d])", said))

    # In "Price (incl. 19% VAT)" and "Price (per 1,000)" the numbers are money all the same.
    said = re.sub(r"\d ?%|(?:per|/) ?[\d,.']+", "", said)
    percent, currency = says(_PERCENT), currency_in(said.upper())
    cents = not percent and (says(_CENTS) or bool(re.search(r"[(\[](?:c|ct|cts|p)\.?[)\]]", said)))
    word = "cents" if cents else "thousands" if says(_THOUSANDS) else ""
    return Unit(word, percent, currency, not (percent or cents or currency or _NOT_SALES.search(said)))


def _spaced(title: Cell) -> str:
    return fold(str(title)[:200]).replace("_", " ")
