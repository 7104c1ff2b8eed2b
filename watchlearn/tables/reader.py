"""The one table reader: it finds the sheet, the separator and the header, wherever they are."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice, repeat, takewhile
from pathlib import Path

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector
from watchlearn.errors import InputError
from watchlearn.tables.cells import Cell, Cells
from watchlearn.tables.columns import Column
from watchlearn.tables.header import Header, best_header, candidates, check_titles, ignored, mapping
from watchlearn.tables.numbers import read_number
from watchlearn.tables.sheets import Sheet, read_sheets
from watchlearn.tables.table import Table, is_few
from watchlearn.tables.wide import Layout, find_wide

_DECIMAL = re.compile(r"decimal *= *(point|comma)", re.IGNORECASE)


def read_table(
    path: Path,
    columns: Sequence[Column],
    needs: Sequence[str],
    *,
    known: Sequence[str] = (),
    names_matter: bool = True,
    titles: Mapping[str, str] | None = None,
    wide: bool = False,
    lenient: bool = False,
    sheet: Sheet | None = None,
) -> Table:
    """Read `columns` from a CSV, xlsx or Parquet file. No other column is kept.

    `needs` names those that must be there. `known` is names that the table should hold, which reveal a legacy
    code page. Unless `names_matter`, a doubtful code page is no error. `titles` is the user's own title for
    any of the columns, or "" for one that is not to be read. If `wide`, a table of sales may have columns for
    each good or period, and is turned into rows. If `lenient`, a few rows that can't be split are left out.
    A `sheet` takes the place of the file's contents.
    """
    headers = candidates([sheet] if sheet else read_sheets(path, known, names_matter), columns, titles or {})
    layout = find_wide(headers, columns, known, titles or {}) if wide else None
    if layout is None:
        header = best_header(path, headers, columns, needs, mappable=titles is not None)
        layout = Layout(
            header, [{}], {name: header.title(places[0]) for name, places in header.found.items()}
        )
    header, sheet = layout.header, layout.header.sheet
    unfound = [column for column in columns if column.name not in layout.titles]
    check_titles(header, columns if not layout.positions else unfound, needs, mappable=titles is not None)
    claims = {
        i: column.digest
        for column in columns
        for i in (*header.found.get(column.name, ()), *header.passed_over.get(column.name, ()))
    }
    overlong: list[InputError] = []
    body = sheet.below(header.row, header.titles, claims | dict.fromkeys(layout.positions), overlong)
    if overlong and not (lenient and is_few(len(overlong), len(next(iter(body.values()))))):
        raise overlong[0]
    _unmerge(body, layout, columns)
    remarks = _rivals(header, body, columns, mappable=titles is not None)
    if overlong:
        remarks += (f"Rows that are left out: {len(overlong):,}. The first is {overlong[0]}.",)
    rows, cells = _stacked(layout, body, columns)
    marks = [mark for _, row in islice(sheet.rows(), header.row) if (mark := _declared_mark(row))]
    unused = sorted({*header.spare, *(i for _, *twins in header.found.values() for i in twins)})
    return Table(
        sheet.source,
        header.row,
        rows,
        cells,
        columns,
        marks[-1] if marks else None,
        sheet.separator == ",",
        sheet.separator,
        ignored(header, [i for i in unused if i not in layout.positions], unfound),
        layout.titles,
        remarks,
    )


def _unmerge(body: dict[int, Cells], layout: Layout, columns: Sequence[Column]) -> None:
    """A merged cell stands for all its rows. An amount counts once."""
    header = layout.header
    summed = {i for column in columns if column.summed for i in header.found.get(column.name, ())}
    summed |= {i for block in layout.blocks if isinstance(i := block.get("quantity"), int)}
    sources: dict[int, Indices] = {}
    for position, first, last in header.sheet.merged:
        top = first - header.row - 1
        if position in body and 0 <= top < (size := len(body[position])) and body[position][top] != "":
            if position not in sources:
                sources[position] = np.arange(size)
            sources[position][top + 1 : last - header.row] = size if position in summed else top
    for position, rows in sources.items():
        body[position] = Cells.stacked([body[position], Cells.alike(0.0, 1)]).take(rows)


def _rivals(
    header: Header, body: Mapping[int, Cells], columns: Sequence[Column], mappable: bool
) -> tuple[str, ...]:
    """Refuse two columns with an equal claim, and remark on one with a lesser. Twins need no choice."""
    remarks, contested = [], {column.name for column in columns if column.rivals}
    for name, (first, *equals) in header.found.items():
        for other in (*equals, *header.passed_over[name]):
            if _same(body[first], body[other]):
                continue
            one, two = header.title(first), header.title(other)
            remedy = mapping(name, two) if mappable else "rename or delete one"
            if other in equals and name in contested:
                raise InputError(
                    f"{header.place}: columns {first + 1} ({one!r}) and {other + 1} ({two!r}) could both be "
                    f"{name}; {'to take the second, ' if mappable else ''}{remedy}"
                )
            remarks.append(
                f"In {header.sheet.source}, {one!r} is taken for {name}, though {two!r} could be it too. "
                f"To change that, {remedy}."
            )
    return tuple(remarks)


def _same(one: Cells, other: Cells) -> bool:
    def plain(cell: Cell) -> Cell:
        return re.sub(r"\.0$", "", str(cell))

    both = Cells.stacked([one, other]).map(plain).codes
    return np.array_equal(both[: len(one)], both[len(one) :])


def _stacked(
    layout: Layout, body: Mapping[int, Cells], columns: Sequence[Column]
) -> tuple[Indices, dict[str, Cells]]:
    """The numbers and the cells of the rows that hold something, once for each of the layout's blocks."""
    header = layout.header
    shared = {name: places[0] for name, places in header.found.items()}
    wanted = [body[i] for i in (*shared.values(), *layout.positions)]
    filled = ~np.logical_and.reduce([cells.empty for cells in wanted])
    if filled[:1].any() and _only_units([cells[0] for cells in wanted]):
        filled[0] = False
    if len(shared) > 1:  # the header again, where one export was pasted below another
        again = (_is(body[i], header.titles[i]) for i in islice(shared.values(), 2))
        filled &= ~np.logical_and(*again)
    keep = np.flatnonzero(filled)
    if not keep.size:
        raise InputError(
            f"{header.sheet.source}: has nothing below the header in row {header.row}; add the rows"
        )

    def part(source: int | str) -> Cells:
        return body[source].take(keep) if isinstance(source, int) else Cells.alike(source, keep.size)

    cells = {}
    for column in columns:
        if column.name in layout.titles:
            parts = [part(block.get(column.name, shared.get(column.name, ""))) for block in layout.blocks]
            cells[column.name] = _blanked(Cells.stacked(parts) if parts[1:] else parts[0], column.blanks)
    return np.tile(keep + header.row + 1, len(layout.blocks)), cells


def _is(cells: Cells, title: Cell) -> Mask:
    return cells.each(lambda cell: cell == title, bool)


def _blanked(cells: Cells, blanks: Sequence[str]) -> Cells:
    return cells.map(lambda cell: "" if cell in blanks else cell) if blanks else cells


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
    entries = {"entry": Cells.of(cells)}
    return Table(
        sheet.source, 0, np.array(rows), entries, [Column("entry")], declared, sheet.separator != ";"
    )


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
