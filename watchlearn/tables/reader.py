"""The one table reader: it finds the sheet, the separator and the header, wherever they are."""

import difflib
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, repeat, takewhile
from pathlib import Path

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.tables.names import fold
from watchlearn.tables.numbers import read_number
from watchlearn.tables.sheets import Cell, Sheet, read_sheets
from watchlearn.tables.table import Column, Table

HEADER_WITHIN = 100  # rows

_DECIMAL = re.compile(r"decimal *= *(point|comma)", re.IGNORECASE)
_UNIT = re.compile(r"\(.*?\)|\[.*?\]|\b(?:in )?(?:eur|usd|gbp|chf)$")


@dataclass(frozen=True)
class _Header:
    sheet: Sheet
    row: int
    titles: Sequence[Cell]
    found: dict[str, list[int]]  # by column, the positions that claim to be it


def read_table(
    path: Path,
    columns: Sequence[Column],
    needs: Sequence[str],
    *,
    known: Sequence[str] = (),
    names_matter: bool = True,
) -> Table:
    """Read `columns` from a CSV or xlsx file. No other column is kept.

    `needs` names those that must be there. `known` is names that the table should hold, which reveal a legacy
    code page. Unless `names_matter`, a doubtful code page is no error.
    """
    header = _find_header(path, read_sheets(path, known, names_matter), columns, needs)
    _check_titles(header, columns, needs)
    sheet = header.sheet
    width = max(i for i, title in enumerate(header.titles) if title != "") + 1
    rows: list[int] = []
    cells: dict[str, list[Cell]] = {name: [] for name in header.found}
    declared = None
    for number, row in sheet.rows():
        if number <= header.row:
            declared = _declared_mark(row) or declared
            continue
        wanted = [row[i] if i < len(row) else "" for (i,) in header.found.values()]
        if all(cell == "" for cell in wanted) or list(row) == ["```"]:
            continue
        if number == header.row + 1 and _only_units(wanted):
            continue
        if sheet.separator and len(row) > len(header.titles) and any(row[width:]):
            raise InputError(
                f"{sheet.source}, row {number}: has {len(row)} cells, the header {len(header.titles)}; "
                f"put quotes around any name or number that holds {sheet.separator!r}"
            )
        rows.append(number)
        for column, cell in zip(cells.values(), wanted, strict=True):
            column.append(cell)
    if not rows:
        raise InputError(f"{sheet.source}: has nothing below the header in row {header.row}; add the rows")
    separator, ignored = sheet.separator, _ignored(header, columns)
    return Table(
        sheet.source, header.row, rows, cells, columns, declared, separator == ",", separator, ignored
    )


def read_list(path: Path, size: int) -> Vector | None:
    """Bare numbers, in a row or a column. None where the file holds anything else.

    `size` is how many are expected, which tells the decimal comma in 0,3 from a separator.
    """
    readings = []
    for sheet in read_sheets(path, names_matter=False):
        with suppress(InputError):  # with a wrong separator, quotes seem misplaced
            if listed := _listed(sheet):
                readings.append(listed)
    if not readings:
        return None
    return min(readings, key=lambda table: len(table) != size).numbers("entry")


def read_bare(path: Path, titles: Sequence[str], known: Sequence[str] = ()) -> list[dict[str, Cell]] | None:
    """The rows by title, where the file holds one table with some of just these titles, and nothing else."""
    for sheet in read_sheets(path, known, names_matter=False):
        with suppress(InputError):  # with a wrong separator, quotes seem misplaced
            rows = (row for _, row in sheet.rows() if any(cell != "" for cell in row))
            header = [str(title) for title in next(rows, ())]
            found = list(takewhile(bool, header))
            if not sheet.alone or not found or sorted(found) != sorted(set(header) & set(titles)):
                continue
            body = list(rows)
            if all(cell == "" for row in (header, *body) for cell in row[len(found) :]):
                return [dict(zip(found, chain(row, repeat("")), strict=False)) for row in body]
    return None


def _listed(sheet: Sheet) -> Table | None:
    """Every cell from the first number on. One title may come before, but not a header of several."""
    rows: list[int] = []
    cells: list[Cell] = []
    declared, titled = None, False
    for number, row in sheet.rows():
        parts = [part for cell in row for part in _parts(cell, sheet)]
        if cells or all(not isinstance(part, str) or read_number(part) for part in parts):
            rows += [number] * len(parts)
            cells += parts
        elif mark := _declared_mark(row):
            declared = mark
        elif titled or len(parts) > 1 or re.search(r"[,;\t|]", str(parts[0])):
            return None
        else:
            titled = True
    return Table(sheet.source, 0, rows, {"entry": cells}, [Column("entry")], declared, sheet.separator != ";")


def _parts(cell: Cell, sheet: Sheet) -> Iterable[Cell]:
    if not isinstance(cell, str):
        return [cell]
    text = cell.strip("[] ")
    return text.split() if sheet.separator == "," else [text] if text else []


def _only_units(cells: Sequence[Cell]) -> bool:
    """A row such as `, EUR, (kg)`: the first column has no name, and no other has a digit."""
    return cells[0] == "" and all(isinstance(cell, str) and not re.search(r"\d", cell) for cell in cells)


def _declared_mark(row: Sequence[Cell]) -> str | None:
    said = _DECIMAL.match(str(row[0])) if row else None
    return {"point": ".", "comma": ","}[said[1].lower()] if said else None


def _key(title: Cell) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", fold(str(title)[:200])))


def _find_header(path: Path, sheets: list[Sheet], columns: Sequence[Column], needs: Sequence[str]) -> _Header:
    """The first row that names the most columns."""
    spellings = {column.name: (_key(column.name), {_key(a) for a in column.aliases}) for column in columns}
    headers, unreadable = [], []
    for sheet in sheets:
        try:
            for number, row in islice(sheet.rows(), HEADER_WITHIN):
                keys = [_key(title) for title in row]
                found = {}
                for name, (own, aliases) in spellings.items():
                    places = [i for i, key in enumerate(keys) if key == own]
                    if places := places or [i for i, key in enumerate(keys) if key in aliases]:
                        found[name] = places
                if any(keys):
                    headers.append(_Header(sheet, number, row, found))
        except InputError as error:  # with a wrong separator, quotes seem misplaced
            unreadable.append(error)

    def merit(header: _Header) -> tuple[int, int]:
        return sum(name in header.found for name in needs), len(header.found)

    if not any(header.found for header in headers):
        if unreadable and len(unreadable) == len(sheets):
            raise unreadable[0]
        remedy = f"start the table with a row of titles: {_accepted(columns, needs)}"
        if not headers:
            raise InputError(f"{path}: is empty; {remedy}")
        likely = max(headers, key=_words)
        raise InputError(
            f"{path}: has no header that names its columns (row {likely.row} has {_titles(likely)}); {remedy}"
        )
    best = max(headers, key=merit)
    for other in headers:
        if other.sheet.separator is None and other.sheet is not best.sheet and merit(other) == merit(best):
            second = other.sheet.source.removeprefix(f"{path}, ")
            raise InputError(
                f"{best.sheet.source}: {second} holds such a table too; hide or delete one of them"
            )
    return best


def _check_titles(header: _Header, columns: Sequence[Column], needs: Sequence[str]) -> None:
    place = f"{header.sheet.source}, row {header.row}"
    for name, places in header.found.items():
        if len(places) > 1:
            first, second = (f"{i + 1} ({header.titles[i]!r})" for i in places[:2])
            raise InputError(
                f"{place}: columns {first} and {second} could both be {name}; rename or delete one"
            )
    spare = _spare(header)
    for column in columns:
        if column.name in header.found:
            continue
        # A misspelt optional column would otherwise pass for an extra one.
        cutoff = 0.7 if column.name in needs else 0.85
        if near := difflib.get_close_matches(_key(column.name), spare, n=1, cutoff=cutoff):
            title = spare[near[0]]
            raise InputError(f"{place}: column {title!r} is unknown; did you mean {column.name!r}? Rename it")
        if column.name in needs:
            raise InputError(
                f"{place}: has no column {column.name!r}, only {_titles(header)}; "
                f"add or rename one: {_accepted(columns, needs)}"
            )


def _spare(header: _Header) -> dict[str, Cell]:
    taken = {i for (i,) in header.found.values()}
    return {_key(title): title for i, title in enumerate(header.titles) if i not in taken and title != ""}


def _ignored(header: _Header, columns: Sequence[Column]) -> dict[str, str | None]:
    """Each title that names no column, with the nearest column that the table lacks."""
    lacking = [column for column in columns if column.name not in header.found]
    meant = {_key(title): column.name for column in lacking for title in (column.name, *column.aliases)}
    ignored = {}
    for key, title in _spare(header).items():
        near = difflib.get_close_matches(key, meant, n=1)
        ignored[str(title)[:60]] = meant[near[0]] if near else None
    return ignored


def _words(header: _Header) -> int:
    return sum(isinstance(title, str) and title != "" and not read_number(title) for title in header.titles)


def _titles(header: _Header) -> str:
    return ", ".join([repr(str(title)[:40]) for title in header.titles if title != ""][:12])


def _accepted(columns: Sequence[Column], needs: Sequence[str]) -> str:
    needed = [
        column.name + (f" (or {', '.join(column.aliases)})" if column.aliases else "")
        for column in columns
        if column.name in needs
    ]
    others = [column.name for column in columns if column.name not in needs]
    parts = (("needs", needed), ("may have", others))
    return "it " + ", and ".join(f"{verb} {', '.join(names)}" for verb, names in parts if names)
