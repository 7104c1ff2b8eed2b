"""Which row of which sheet is the header, and which of its titles is which column."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

from watchlearn.errors import InputError
from watchlearn.tables.cells import Cell
from watchlearn.tables.columns import Column, title_key, unit_of
from watchlearn.tables.exports import known_titles
from watchlearn.tables.names import as_text, fold
from watchlearn.tables.numbers import read_number
from watchlearn.tables.sheets import Sheet

HEADER_WITHIN = 100  # rows

# How alike a title and a column's name must be to pass for a misspelling.
_NEAR_NEEDED = 0.7
_NEAR_OPTIONAL = 0.85


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: int
    titles: Sequence[Cell]
    found: Mapping[str, list[int]]  # by column, the positions with the best claim to be it
    passed_over: Mapping[str, list[int]]  # by column, the positions whose title is only an alias

    @property
    def place(self) -> str:
        return f"{self.sheet.source}, row {self.row}"

    @property
    def spare(self) -> list[int]:
        """The positions of the titles that name no column."""
        taken = {i for places in self.found.values() for i in places}
        return [i for i, title in enumerate(self.titles) if i not in taken and title != ""]

    def title(self, position: int) -> str:
        return as_text(self.titles[position])[:60]

    def listed(self) -> str:
        return ", ".join([repr(as_text(title)[:40]) for title in self.titles if title != ""][:20])


def candidates(sheets: Sequence[Sheet], columns: Sequence[Column], titles: Mapping[str, str]) -> list[Header]:
    """Each of the sheets' first rows, read as a header. `titles` is the user's own for our columns."""
    headers, unreadable = [], []
    for sheet in sheets:
        try:
            for number, row in islice(sheet.rows(), HEADER_WITHIN):
                if any(map(title_key, row)):
                    headers.append(Header(sheet, number, row, *_claims(row, columns, titles)))
        except InputError as error:  # with a wrong separator, quotes seem misplaced
            unreadable.append(error)
    if unreadable and len(unreadable) == len(sheets) and not any(header.found for header in headers):
        raise unreadable[0]
    return headers


def best_header(
    path: Path, headers: Sequence[Header], columns: Sequence[Column], needs: Sequence[str], mappable: bool
) -> Header:
    """The first row that names the most columns. If `mappable`, [columns] is a remedy."""

    def merit(header: Header) -> tuple[int, int]:
        return sum(name in header.found for name in needs), len(header.found)

    if not any(header.found for header in headers):
        remedy = f"start the table with a row of titles: {_accepted(columns, needs)}"
        if not headers:
            raise InputError(f"{path}: is empty; {remedy}")
        likely = max(headers, key=_words)
        if mappable:
            remedy += f". Or, for each title of your own, {mapping(columns[0].name, 'its title')}"
        raise InputError(
            f"{path}: has no header that names its columns (row {likely.row} has {likely.listed()}); {remedy}"
        )
    best = max(headers, key=merit)
    for other in headers:
        if other.sheet.separator is None and other.sheet is not best.sheet and merit(other) == merit(best):
            second = other.sheet.source.removeprefix(f"{path}, ")
            raise InputError(
                f"{best.sheet.source}: {second} holds such a table too; hide or delete one of them"
            )
    return best


def likeliest(path: Path, headers: Sequence[Header]) -> Header:
    """The row that names the most columns, or else has the most words."""
    if not headers:
        raise InputError(f"{path}: is empty; give a table with a row of titles")
    return max(headers, key=lambda header: (len(header.found), _words(header)))


def check_titles(header: Header, columns: Sequence[Column], needs: Sequence[str], mappable: bool) -> None:
    """Refuse a header that lacks a column, or misspells one. If `mappable`, [columns] is a remedy."""
    spare = {title_key(header.titles[i]): header.title(i) for i in header.spare}
    for column in columns:
        if column.name in header.found:
            continue
        # A misspelt optional column would otherwise pass for an extra one.
        cutoff = _NEAR_NEEDED if column.name in needs else _NEAR_OPTIONAL
        near = difflib.get_close_matches(title_key(column.name), spare, n=1, cutoff=cutoff)
        if near and column.typos and near != [title_key(column.name)]:
            title = spare[near[0]]
            otherwise = f", or {mapping(column.name, title)}" if mappable else ""
            raise InputError(
                f"{header.place}: column {title!r} is unknown; did you mean {column.name!r}? "
                f"Rename it{otherwise}"
            )
    sought = {column.name for column in columns}
    if lacking := [name for name in needs if name not in header.found and name in sought]:
        remedies = ", and ".join(mapping(name, "its title") for name in lacking)
        raise InputError(
            f"{header.place}: has no column {' and no '.join(map(repr, lacking))}, only {header.listed()}; "
            f"add or rename one: {_accepted(columns, needs)}" + (f". Or {remedies}" if mappable else "")
        )


def mapping(column: str, title: str) -> str:
    """The remedy that needs no change to the table."""
    return f'put {column} = "{title}" below [columns] in the game file'


def ignored(header: Header, spare: Sequence[int], lacking: Sequence[Column]) -> dict[str, str | None]:
    """The titles at the positions `spare`, each with the nearest column that the table lacks."""
    lacking = [column for column in lacking if column.typos]
    meant = {title_key(title): column.name for column in lacking for title in (column.name, *column.aliases)}
    near = {i: difflib.get_close_matches(title_key(header.titles[i]), meant, 1, _NEAR_NEEDED) for i in spare}
    return {header.title(i): meant[keys[0]] if keys else None for i, keys in near.items()}


def _claims(
    row: Sequence[Cell], columns: Sequence[Column], titles: Mapping[str, str]
) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
    places: dict[str, list[int]] = defaultdict(list)
    for i, title in enumerate(row):
        places[title_key(title)].append(i)
    places.pop("", None)
    chosen: dict[str, list[int]] = {}
    for given in (titles, known_titles(places)):
        taken = {i for those in chosen.values() for i in those}
        for name, title in given.items():
            alike = [i for i in places.get(title_key(title), ()) if i not in taken]
            if alike or not title:
                chosen.setdefault(name, [i for i in alike if fold(str(row[i])) == fold(title)] or alike)
    taken = {i for column in columns for i in chosen.get(column.name, ())}
    found, passed_over = {}, {}
    for column in columns:
        if column.name not in chosen and not column.pattern and _keys(column).isdisjoint(places):
            continue
        tiers = [
            [i for key in keys for i in places.get(key, ()) if i not in taken and _fits(column, row[i])]
            for keys in (*_tiers(column), *_patterned(column, places))
        ]
        if best := chosen.get(column.name, next(filter(None, tiers), [])):
            found[column.name] = sorted(best)
            passed_over[column.name] = tiers[1] if best is tiers[0] else []
    return found, passed_over


@lru_cache(maxsize=2**10)
def _tiers(column: Column) -> list[set[str]]:
    own, aliases = {title_key(column.name)}, set(map(title_key, column.aliases))
    first = [own | aliases, set()] if column.strict else [own, aliases - own]
    return [*first, *({title_key(title)} for title in column.fallbacks)]


@lru_cache(maxsize=2**10)
def _keys(column: Column) -> set[str]:
    return set().union(*_tiers(column))


def _patterned(column: Column, keys: Iterable[str]) -> list[set[str]]:
    return [{key} for key in keys if re.fullmatch(column.pattern, key)] if column.pattern else []


def _fits(column: Column, title: Cell) -> bool:
    """`Sold (EUR)` and `Quantity (in stock)` count no sales."""
    if column.never and str(title).lower() in column.never:
        return False
    return column.unit != "count" or unit_of(title).countable


def _words(header: Header) -> int:
    return sum(isinstance(title, str) and title != "" and not read_number(title) for title in header.titles)


def _accepted(columns: Sequence[Column], needs: Sequence[str]) -> str:
    needed = [
        column.name + (f" (or {', '.join(column.aliases[:4])})" if column.aliases else "")
        for column in columns
        if column.name in needs
    ]
    others = [column.name for column in columns if column.name not in needs and column.typos]
    parts = (("needs", needed), ("may have", others))
    return "it " + ", and ".join(f"{verb} {', '.join(names)}" for verb, names in parts if names)
