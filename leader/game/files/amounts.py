"""Keys of a game file that take money or a percentage, such as 0.5 or "10%"."""

import re
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.config import Section, listed

_MOST_TAX = 1000  # percent
_PERCENT = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?)\s*%\s*")


def percent(value: object) -> float | None:
    """The 10 of "10%". None for anything else."""
    found = _PERCENT.fullmatch(value.replace("−", "-")) if isinstance(value, str) else None
    return float(found[1]) if found else None


def read_tax(price: Section, size: int) -> Vector | None:
    """The rate that each price includes. None where there is none."""
    rates, shares = read_amounts(price, "tax", size, 0.0)
    if ((rates != 0) & ~shares).any() or not ((rates >= 0) & (rates < _MOST_TAX)).all():
        price.fail("tax", 'must be the percentage that prices include, in quotes, such as "20%"')
    return rates / 100 if rates.any() else None


def read_amounts(
    section: Section, key: str, size: int, default: float, above: float = -np.inf
) -> tuple[Vector, Mask]:
    """One amount for all or a list, and which of them are percentages."""
    given = listed(section.data.get(key))
    several = isinstance(given, list | tuple)
    entries = given if isinstance(given, list | tuple) else [given]
    shares = [percent(entry) for entry in entries]
    numbers = [entry if share is None else share for entry, share in zip(entries, shares, strict=True)]
    if key in section:
        section = replace(section, data={key: numbers if several else numbers[0]})
    values = section.vector(key, size, default, above=above, infinite=True)
    return values, np.broadcast_to([share is not None for share in shares], size)
