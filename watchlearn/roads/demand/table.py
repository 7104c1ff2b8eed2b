"""Demand as a table with a row for each pair of zones, and perhaps for each class and period."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from watchlearn.arrays import Indices
from watchlearn.errors import InputError, suggest
from watchlearn.roads.build import NO_PERIOD, Rows
from watchlearn.roads.cells import BLANKS, NAN, id_cells, without_totals
from watchlearn.roads.demand.choice import Choice
from watchlearn.roads.demand.matrix import read_matrix
from watchlearn.roads.gmns.folder import refuse_other_kind
from watchlearn.roads.layers import find_period, unknown_period
from watchlearn.roads.network import Network
from watchlearn.roads.zones import Zones, between_nodes
from watchlearn.tables import Column, Table, read_table
from watchlearn.tables.cells import Cells, combinations


def _end(name: str, *words: str) -> Column:
    endings = ("", "_zone", "_zone_id", "_id", "_taz", "_node_id")
    titles = [word + ending for word in words for ending in endings if (word, ending) not in _OF_LINKS]
    return Column(name, numeric=False, fallbacks=tuple(titles), blanks=NAN, typos=False)


_OF_LINKS = {("from", "_node_id"), ("to", "_node_id")}
_ENDS = [
    _end("o_zone_id", "origin", "o", "orig", "from", "source"),
    _end("d_zone_id", "destination", "d", "dest", "to", "target"),
]
_VOLUME = Column(
    "volume", ("trips", "demand", "flow", "vehicles"), fallbacks=("count", "value"), blanks=BLANKS
)
_CLASSES = ("agent_type", "user_class", "vehicle_class", "vehicle_type", "mode_type", "mode", "purpose")
_PERIODS = ("time_period", "demand_period", "time_of_day", "tod", "time_day", "hour")
_SPLITS = [
    Column(name, numeric=False, fallbacks=titles, typos=False, blanks=NAN)
    for name, titles in (("class", _CLASSES), ("period", _PERIODS))
]
_NAMES = [column.name for column in _ENDS]


def read_demand_table(path: Path, network: Network, zones: Zones, choice: Choice) -> Rows:
    matrix = None
    try:
        table = read_table(
            path, [*_ENDS, replace(_VOLUME, typos=False), *_SPLITS], _NAMES, names_matter=False
        )
    except InputError as error:
        if (matrix := read_matrix(path, network, zones, [*_ENDS, _VOLUME])) is None:
            refuse_other_kind(path, "demand")
            raise InputError(f"{error}. A matrix needs its zones along the top and down the side") from None
        table = matrix
    if "node" in table.titles.get("o_zone_id", "").lower():
        zones = replace(Zones.of_nodes(network), skips=zones.skips)
    period, periods = choice.period, choice.periods
    if "period" in table:  # then it chooses rows, and not a column
        choice = replace(choice, period=None, periods=())
    volumes, notes = {"volume": ("", NO_PERIOD)}, table.remarks
    if choice.matrices or "volume" not in table.cells:
        table, volumes = _by_column(path, table, choice)
    elif choice.period is not None:
        raise InputError(f"{table.source}: has no column of periods; remove the key period, or add one")
    if table.ignored or any(name != title for name, title in table.titles.items()):
        notes = table.notes
    table = without_totals(table) if periods else _in_period(without_totals(table), period)
    rows = _between_nodes(table, volumes, periods, network, zones)
    # A matrix, or a column for each class, leaves cells empty as a matter of course.
    gaps = _on_gaps(table, *volumes) if matrix is None and len(volumes) == 1 else ()
    return replace(rows, notes=notes + gaps + rows.notes)


def _on_gaps(table: Table, column: str) -> tuple[str, ...]:
    empty = np.flatnonzero(np.isnan(table.numbers(column, required=False)))
    if not empty.size:
        return ()
    first = table.rows[empty[0]]
    return (f"{table.source}: rows without a volume count as no trips: {len(empty):,}, from row {first}.",)


def _by_column(path: Path, table: Table, choice: Choice) -> tuple[Table, dict[str, tuple[str, int]]]:
    """The table with its wanted columns of volumes, and the class and period of each."""
    titles = [*table.ignored, *filter(None, [table.titles.get("volume")])]
    if not titles:
        raise InputError(f"{table.source}: has no column of trips; add one called volume")
    if len(titles) == 1 and not (choice.matrices or choice.classes or choice.period or choice.periods):
        raise InputError(
            f'{table.source}: has no column volume; for {titles[0]!r}, add matrix = "{titles[0]}"'
        )
    chosen = choice.parts(titles, table.source, "column")
    columns = [*_ENDS, *(Column(title, blanks=BLANKS) for title in chosen), *_SPLITS]
    return read_table(path, columns, [*_NAMES, *chosen], names_matter=False), chosen


def _in_period(table: Table, period: str | None) -> Table:
    if "period" not in table:
        return table
    periods = id_cells(table, "period")
    names = [str(name) for name in periods.values]
    if period is None and len(names) > 1:
        raise InputError(
            f"{table.source}: has trips for {len(names)} periods ({', '.join(names[:12])}); "
            f'choose one with period = "{names[0]}" beside trips, or list them all as periods'
        )
    if period is not None and period not in names:
        raise InputError(f"{table.source}: has no period {period!r}; {suggest(period, names)}")
    return table.select(np.flatnonzero(periods.codes == names.index(period or names[0])))


def _between_nodes(
    table: Table,
    volumes: Mapping[str, tuple[str, int]],
    periods: tuple[str, ...],
    network: Network,
    zones: Zones,
) -> Rows:
    amounts = np.array([table.numbers(column, required=False, at_least=0) for column in volumes])
    both = Cells.stacked([id_cells(table, name) for name in _NAMES]).codes.reshape(2, -1)
    keep = np.flatnonzero((amounts > 0).any(axis=0) & (both[0] != both[1]))
    table, amounts = table.select(keep), amounts[:, keep]
    ends, kinds = [id_cells(table, name) for name in _NAMES], id_cells(table, "class", required=False)
    times = id_cells(table, "period", required=False)
    _refuse_repeats(table, ends, [kinds, times])
    named, parts = Cells.stacked(ends), []
    origin, destination = named.codes.reshape(2, -1)
    for amount, (kind, period) in zip(amounts, volumes.values(), strict=True):
        classes = np.array([kind or str(name) for name in kinds.values], dtype=str)[kinds.codes]
        during = _periods(table, periods) if periods and "period" in table else np.full(len(table), period)
        parts.append(Rows(origin, destination, amount, classes, during).select(amount > 0))
    rows, ids, row_of = Rows.join(parts), [str(zone) for zone in named.values], np.nonzero(amounts > 0)[1]

    def refuse(i: int, cause: str) -> NoReturn:
        end = _NAMES[ids[rows.origin[i]] in zones.nodes]
        table.fail(int(row_of[i]), f"{table.titles.get(end, 'zone')} {cause}")

    return between_nodes(rows, ids, zones, network, refuse)


def _periods(table: Table, periods: tuple[str, ...]) -> Indices:
    labels = id_cells(table, "period")
    found = [find_period(str(label), periods) for label in labels.values]
    position = np.array([NO_PERIOD if one is None else one for one in found], dtype=np.int64)[labels.codes]
    table.refuse(position == NO_PERIOD, lambda i: unknown_period(str(labels[i]), periods))
    return position


def _refuse_repeats(table: Table, ends: list[Cells], splits: list[Cells]) -> None:
    first, which = combinations([*ends, *splits])
    split = ", or call the column that tells them apart class or period" if table.ignored else ""
    table.refuse(
        first[which] != np.arange(len(table)),
        lambda i: (
            f"the pair {ends[0][i]} to {ends[1][i]} is a duplicate of row {table.rows[first[which[i]]]}; "
            f"keep one row for it{split}"
        ),
    )
