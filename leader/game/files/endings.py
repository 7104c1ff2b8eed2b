"""The key `endings`."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.config import Section, listed

from ..allowed.grid import Endings, combine

_SPELT = re.compile(r"(?=.*\d)(\d{0,9}|x)(\.[\dx]{1,3})?")


def read_endings(
    price: Section, goods: Sequence[str], start: Vector, step: Vector, free: Mask
) -> tuple[Endings, ...]:
    """The goods that are `free` to move, grouped by the prices that their endings and step leave."""
    kinds: dict[tuple[tuple[float, ...], float], list[int]] = {}
    for i, endings in enumerate(listed_endings(price, goods) if "endings" in price else ()):
        if endings and free[i]:
            kinds.setdefault((endings, step[i]), []).append(i)
    found = []
    for (endings, unit), positions in kinds.items():
        cheapest = min(positions, key=lambda i: start[i])
        place = f"endings ({goods[cheapest]})"
        if min(endings) >= max(2 * start[cheapest], 1):
            price.fail(
                place, f"{min(endings):g} is far above the price {start[cheapest]:g}; write 99 cents as 0.99"
            )
        combined = combine(endings, unit)
        if combined is None:
            price.fail(place, f"no multiple of step {unit:g} has such an ending; remove the step")
        found.append(Endings(np.array(positions), *combined))
    return tuple(found)


def listed_endings(price: Section, goods: Sequence[str]) -> list[tuple[float, ...]]:
    """Each good's, from one list for all or from a list of lists."""
    given = listed(price.data.get("endings", ()))
    if not isinstance(given, list | tuple) or not any(isinstance(each, list | tuple) for each in given):
        return [_endings(price, "endings", given)] * len(goods)
    if len(given) != len(goods):
        price.fail("endings", f"has {len(given)} lists; give one for all goods, or {len(goods)}")
    return [_endings(price, f"endings ({good})", each) for each, good in zip(given, goods, strict=True)]


def spelt_endings(text: str) -> list[float]:
    """The endings that a text such as ".99" or ".x9" stands for, where x is any digit. Else empty."""
    if not _SPELT.fullmatch(text):
        return []
    spellings = ["0" + text.removeprefix("x")]
    while "x" in spellings[0]:
        spellings = [spelling.replace("x", digit, 1) for spelling in spellings for digit in "0123456789"]
    return [float(spelling) for spelling in spellings]


def _endings(price: Section, place: str, given: object) -> tuple[float, ...]:
    endings: list[float] = []
    for entry in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(entry, str):
            endings.append(replace(price, data={place: entry}).number(place, at_least=0))
        elif spelt := spelt_endings(entry):
            endings += spelt
        else:
            price.fail(place, f'{entry!r} is no ending; write such as [0.49, 0.99], or ".x9"')
    return tuple(endings)
