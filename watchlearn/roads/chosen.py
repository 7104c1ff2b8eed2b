"""Keys that choose links, by name or by position: `tollable`, `counted` and a charge's `links`."""

import numbers
from collections.abc import Mapping

import numpy as np

from watchlearn.arrays import Mask
from watchlearn.config import Section
from watchlearn.errors import suggest
from watchlearn.tables.names import as_text


def read_link_mask(section: Section, key: str, names: tuple[str, ...]) -> Mask:
    entries = section.raw(key)
    if not isinstance(entries, list | tuple | np.ndarray) or not len(entries):
        section.fail(key, f'must list links by name, such as ["{names[0]}"]')
    positions = {name: i for i, name in enumerate(names)}
    chosen = np.zeros(len(names), dtype=bool)
    for i, entry in enumerate(entries, 1):
        chosen[find_link(section, f"{key}, entry {i}", entry, positions)] = True
    return chosen


def find_link(section: Section, place: str, entry: object, positions: Mapping[str, int]) -> int:
    """Where any link's name is a number, a number is a name too; otherwise it is a position from 1."""
    whole = isinstance(entry, numbers.Integral) and not isinstance(entry, bool)
    for name in (str(entry), as_text(str(entry))) if whole or isinstance(entry, str) else ():
        if name in positions:  # a table's names are tidied as it is read
            return positions[name]
    if isinstance(entry, list | tuple):
        section.fail(place, "is a list; name each link by itself, and use [[charge]] for links with one toll")
    numbered = any(name.isdecimal() for name in positions)
    if isinstance(entry, str) or (whole and numbered):
        remedy = suggest(str(entry), positions)
        if whole:
            ids = ", ".join(list(positions)[:8]) + ", ..." * (len(positions) > 8)
            remedy = f"where links are numbered, a number is an id, not a position; use one of {ids}"
        section.fail(place, f"no link open to cars is called {str(entry)!r}; {remedy}")
    if not whole or not 1 <= int(str(entry)) <= len(positions):
        number = "its id" if numbered else f"its position from 1 to {len(positions)}"
        section.fail(place, f"is {entry!r}; give a link's name, or {number}")
    return int(str(entry)) - 1
