"""Demand as a square matrix, with origins down the side and destinations along the top."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from watchlearn.errors import InputError
from watchlearn.roads.cells import BLANKS, as_id
from watchlearn.roads.network import Network
from watchlearn.roads.zones import Zones
from watchlearn.tables import Column, Table, is_total
from watchlearn.tables.cells import Cell, Cells
from watchlearn.tables.header import HEADER_WITHIN
from watchlearn.tables.numbers import read_number
from watchlearn.tables.sheets import Sheet, read_sheets

_Row = tuple[int, Sequence[Cell]]
_MARKS = {"decimal=point": ".", "decimal=comma": ","}


def read_matrix(path: Path, network: Network, zones: Zones, columns: Sequence[Column]) -> Table | None:
    """Its cells as rows of the three `columns`: origin, destination and volume. None for any other file."""
    found = []
    for sheet in read_sheets(path, names_matter=False):
        with suppress(InputError):  # with a wrong separator, quotes seem misplaced
            rows = [(number, row) for number, row in sheet.rows() if any(cell != "" for cell in row)]
            if parts := _labelled(rows, zones) or _bare(rows, zones.in_order(network)):
                found.append((sheet, rows[0][1][0], *parts))
    if not found:
        return None
    if len(found) > 1 and found[0][0].separator is None:
        raise InputError(
            f"{found[0][0].source}: another sheet holds a matrix too; hide or delete one of them"
        )
    sheet, first, top, body = found[0]
    return _table(sheet, top, body, columns, _MARKS.get(str(first).lower().replace(" ", "")))


def _labelled(rows: list[_Row], zones: Zones) -> tuple[list[str], list[_Row]] | None:
    """The first row that, like the first cells below it, mostly names zones and names none twice."""

    def names_zones(ids: list[str]) -> bool:
        known = [name for name in ids if name in zones.nodes]
        return len(set(known)) == len(known) > len([name for name in ids if name and not is_total(name)]) / 2

    for i, (_, row) in enumerate(islice(rows[:-1], HEADER_WITHIN)):
        top = [as_id(cell) for cell in (row if len(row) == len(rows[i + 1][1]) - 1 else row[1:])]
        corner = "" if len(top) == len(row) else as_id(row[0])
        if corner not in zones.nodes and len(top) > 1 and names_zones(top):
            side = [as_id(cells[0]) for _, cells in rows[i + 1 :]]
            if names_zones(side) and (corner != "0" or side == top):
                return top, rows[i + 1 :]
    return None


def _bare(rows: list[_Row], order: list[str]) -> tuple[list[str], list[_Row]] | None:
    """Numbers alone, with a row and a column for each zone."""
    square = len(rows) == len(order) and all(len(row) == len(order) for _, row in rows)
    if not square or not all(
        not isinstance(cell, str) or not cell or read_number(cell) for cell in rows[0][1]
    ):
        return None
    if len(order) == 3 and all(as_id(cell) in order for _, row in rows for cell in row[:2]):
        return None  # origin, destination and volume, without their titles
    return order, [(number, [zone, *row]) for zone, (number, row) in zip(order, rows, strict=True)]


def _table(
    sheet: Sheet, top: list[str], body: list[_Row], columns: Sequence[Column], mark: str | None
) -> Table:
    places = [i for i, name in enumerate(top, 1) if name and not is_total(name)]
    body = [(number, row) for number, row in body if not is_total(as_id(row[0]))]
    titled = {0, *(i for i, name in enumerate(top, 1) if name)}
    for number, row in body:
        if len(row) <= places[-1] or any(cell != "" for i, cell in enumerate(row) if i not in titled):
            cause = f"has {len(row) - 1} volumes for {len(titled) - 1} destinations; give one below each"
            raise InputError(f"{sheet.source}, row {number}: {cause}")
    side, across = np.divmod(np.arange(len(body) * len(places)), len(places))
    cells = (
        Cells.of(row[0] for _, row in body).take(side),
        Cells.of(top[i - 1] for i in places).take(across),
        Cells.of(row[i] for _, row in body for i in places).map(lambda c: "" if c in (*BLANKS, "-") else c),
    )
    note = (
        f"{Path(sheet.source).name} is read as a matrix of trips from each row's zone to each column's, "
        f"with the zones {top[places[0] - 1]} to {top[places[-1] - 1]}."
    )
    return Table(
        sheet.source,
        0,
        np.array([number for number, _ in body])[side],
        {column.name: part for column, part in zip(columns, cells, strict=True)},
        columns,
        mark,
        sheet.separator == ",",
        sheet.separator,
        remarks=(note,),
    )
