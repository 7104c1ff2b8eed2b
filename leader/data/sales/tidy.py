"""Rows that are no sales of their own: totals, a part that was pasted twice, and a few damaged cells."""

import re
from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector
from watchlearn.tables import Names, Table, is_total
from watchlearn.tables.cells import Cells, Uncomputed, combinations
from watchlearn.tables.names import as_text, fold
from watchlearn.tables.periods import read_dates, undated
from watchlearn.tables.table import is_few

from ...words import some
from .columns import MONEY_EXTRAS, PERIOD_PARTS
from .status import with_order_cells

_ALL = re.compile(r"all ?(goods|items|products|stores|shops|locations|branches|regions|markets|channels)")
_TOTAL_OF = re.compile(r"(?:sub)?total\W*(?:for |of )?(.+)|(.+?)\W+(?:sub)?total:?")
_DATED = re.compile(r"\d.*[\d:Z]$")
_LONG_RUN = 6  # rows that repeat others in their order, which chance doesn't bring about
_MOSTLY = 0.9


def without_totals(table: Table, names: Sequence[str] = ()) -> Table:
    """Also without headings and footers, and with merged cells filled in. One of `names` is no total."""
    own, label = Names(names), table.columns[0].name
    periods = list(filter(table.has_text, PERIOD_PARTS))
    totals = np.zeros(len(table), dtype=bool)
    for column in filter(table.has_text, (label, "store", "region", *periods)):
        cells = table.cells[column]
        if column not in ("store", "region") or len(cells.values) > 1:
            texts = (cell for cell in cells.values if isinstance(cell, str) and not _DATED.match(cell))
            sums = {
                cell for cell in texts if _is_sum(table, cell, column == label) and own.find(cell) is None
            }
            totals |= cells.each(sums.__contains__, bool)
    if totals.any():
        rows = table.named(totals)
        table = table.remarked(f"Rows of totals in {table.source} are left out: {rows}.")
    if label in table and "from_node" not in table:
        counts = {"quantity", "flow", "target"} & table.cells.keys()
        for i in np.flatnonzero(table.cells[label].empty & table.column("sku").empty).tolist():
            amounts = "".join(table.shown(name, i) for name in counts or ["price"])
            totals[i] |= not re.search("[1-9]", amounts)
    if totals.all():
        table.fail(0, f"is only a row of totals; add a row for each {label}")
    table = with_order_cells(table.with_cells(**{name: table.cells[name].filled_down() for name in periods}))
    return _continued(table.select(np.flatnonzero(~totals)) if totals.any() else table)


def _is_sum(table: Table, cell: str, among_goods: bool) -> bool:
    """Among goods, "Total Greek yoghurt" is a total only beside "Greek yoghurt"."""
    text = fold(as_text(cell))
    part = _TOTAL_OF.fullmatch(text)
    if part is None or is_total(text):
        return is_total(text) or bool(_ALL.fullmatch(text))
    others = (
        cell for name in (table.columns[0].name, "store", "category") for cell in table.column(name).values
    )
    return not among_goods or any(fold(as_text(other)) == (part[1] or part[2]) for other in others)


def _continued(table: Table) -> Table:
    """A pivot table, or merged cells saved as CSV, name a good or store once above its other rows."""
    if "receipt" in table or "sku" in table or "quantity" not in table:
        return table
    for name in ("store", "good"):
        empty = table.column(name).empty
        if table.has_text(name) and not empty[0] and 2 * empty.sum() >= len(table) > 3:
            remark = f"In {table.source}, an empty {table.titles[name]!r} is taken for the one above it."
            table = table.with_cells(**{name: table.cells[name].filled_down()}).remarked(remark)
    return table


def without_damage(table: Table) -> Table:
    """In a long table, a few cells that are no number are taken as empty, and a row with no date goes."""
    for column in table.columns:
        name = column.name
        if not column.numeric or name not in table.cells or Uncomputed in map(type, table.cells[name].values):
            continue
        bad = table.unreadable(name)
        if bad.any() and is_few(int(bad.sum()), len(table)):
            rows = np.where(bad, len(table), np.arange(len(table)))
            cells = Cells.stacked([table.cells[name], Cells.alike("", 1)]).take(rows)
            if name not in MONEY_EXTRAS:
                table = table.remarked(_damaged(table, name, bad, "no number, and is not counted"))
            table = table.with_cells(**{name: cells})
    if (
        table.has_text("period")
        and is_few(1, len(table))
        and not read_dates(table.column("period"), serials=True)
    ):
        bad = undated(table.column("period"))
        if bad.any() and is_few(int(bad.sum()), len(table)):
            remark = _damaged(table, "period", bad, "no date, so the row is left out")
            table = table.remarked(remark).select(np.flatnonzero(~bad))
    return table


def _damaged(table: Table, name: str, bad: Mask, cause: str) -> str:
    cases = [f"row {table.rows[i]} ({table.shown(name, i)!r})" for i in np.flatnonzero(bad).tolist()]
    return f"In {table.source}, {table.titles[name] or name!r} is {cause}: {some(cases)}."


def without_copies(table: Table) -> tuple[Table, list[str]]:
    """Without a block of rows that repeats an earlier one, as where two exports overlap, and a warning."""
    first, key = combinations(list(table.cells.values()))
    offsets = np.arange(len(key)) - first[key]
    counts = np.bincount(offsets)
    warnings, copies = [], np.zeros(len(key), dtype=bool)
    for offset in np.flatnonzero(counts >= min(_LONG_RUN, max(len(key) // 2, 2)))[:0:-1][:20].tolist():
        start, end = _longest_run((key[offset:] == key[:-offset]) & ~copies[offset:])
        block = np.arange(start, end) + offset
        if len(np.unique(key[block])) < min(_LONG_RUN, max(len(key) // 2, 2)):
            continue
        dates = any(len(np.unique(table.column(name).codes[block])) > 1 for name in PERIOD_PARTS)
        whole = 2 * len(block) == len(key) == 2 * len(first)
        if not (dates or whole):
            continue
        # A column that is not read, such as the store, may tell the two blocks apart.
        sure = dates and ("receipt" in table or not table.ignored)
        copies[block] = sure
        warnings.append(
            f"Rows {table.rows[block[0]]:,} to {table.rows[block[-1]]:,} of {table.source} repeat those "
            f"from row {table.rows[start]:,} on, as if pasted twice. "
            + ("They are counted once." if sure else "Both are counted; if that is wrong, delete them.")
        )
    return table.select(np.flatnonzero(~copies)) if copies.any() else table, warnings


def _longest_run(mask: Mask) -> tuple[int, int]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    start, end = edges[np.diff(edges).argmax()] if edges.size else (0, 0)
    return int(start), int(end)


def sums_of_others(groups: Indices, amount: Vector) -> Mask:
    """Totals under any name: in nearly every group of three rows or more, one is the sum of the rest."""
    amount = np.nan_to_num(amount)
    size, total = np.bincount(groups), np.bincount(groups, amount)
    sums = (size[groups] > 2) & (amount > 0) & np.isclose(2 * amount, total[groups], rtol=1e-6)
    found = np.bincount(groups, sums) == 1
    regular = found.sum() >= max(_MOSTLY * (size > 1).sum(), _LONG_RUN)
    return np.asarray(sums & found[groups] & regular)
