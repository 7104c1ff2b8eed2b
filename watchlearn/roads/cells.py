"""What tables of links, nodes and demand share: ids, and the spellings of an empty cell."""

import re
from collections.abc import Sequence

import numpy as np

from watchlearn.tables import Column, Table, is_total
from watchlearn.tables.cells import Cell, Cells
from watchlearn.tables.names import as_text

NAN = ("NaN", "nan", "NAN")
BLANKS = (*NAN, "NA", "NULL", "null")  # where the column is optional, and so no name can be meant


def texts(*names: str, blanks: tuple[str, ...] = BLANKS) -> list[Column]:
    return [Column(name, numeric=False, blanks=blanks) for name in names]


def as_id(cell: Cell) -> str:
    """As text, where 1.0 is 1."""
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", as_text(cell))


def id_cells(table: Table, column: str, required: bool = True) -> Cells:
    return table.labels(column, required=required).map(as_id)


def ids_of(table: Table, column: str, required: bool = True) -> list[str]:
    return list(map(str, id_cells(table, column, required)))


def without_totals(table: Table) -> Table:
    """A last row called Total, below ids that are numbers."""
    ids = id_cells(table, table.columns[0].name, required=False)
    others = ids.take(np.arange(len(ids) - 1)).values
    totals = is_total(str(ids[-1])) and others and all(str(name).isdigit() for name in others)
    return table.select(range(len(ids) - 1)) if totals else table


def refuse_duplicates(table: Table, ids: Sequence[str], what: str) -> None:
    rows: dict[str, int] = {}
    for i, name in enumerate(ids):
        if (first := rows.setdefault(name, i)) != i:
            table.fail(i, f"{what} {name} is a duplicate of row {table.rows[first]}; keep one row for it")
