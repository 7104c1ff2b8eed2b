"""GMNS's link_tod table: lanes, speeds and capacities that change with the time of day."""

import re
from pathlib import Path

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.roads.cells import BLANKS, NAN, ids_of, texts
from watchlearn.roads.gmns.folder import beside, has_rows, read_kind
from watchlearn.roads.gmns.links import use_groups
from watchlearn.roads.gmns.uses import admits_cars
from watchlearn.roads.layers import DAY, Layers, as_clock, read_span
from watchlearn.tables import Column, Table, read_table

DAYS = ("sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "holiday")
_CHANGING = ("capacity", "lanes", "free_speed")
_COLUMNS = [
    *texts("link_id", blanks=NAN),
    *texts("link_tod_id", "time_day", "timeday_id", "allowed_uses"),
    *(Column(name, blanks=BLANKS) for name in _CHANGING),
]
_Span = tuple[bool, float, float]  # whether it holds on the chosen day, and its first and last minute


def read_changes(
    link_path: Path, links: Table, layers: Layers, day: str
) -> tuple[dict[str, Vector], tuple[str, ...]]:
    """For each changing column, periods by rows of `links`, with NaN where nothing changes; and a note.

    A link that is closed to cars has 0 lanes.
    """
    changes = {name: np.full((len(layers.periods), len(links)), np.nan) for name in _CHANGING}
    if (path := beside(link_path, "link_tod")) is None or not has_rows(path):
        return changes, ()
    table = read_table(path, _COLUMNS, ["link_id"], names_matter=False)
    values = {name: table.numbers(name, required=False, at_least=0).copy() for name in _CHANGING}
    groups = use_groups(link_path)
    values["lanes"][
        [admits_cars(uses, groups) is False for uses in table.names("allowed_uses", required=False)]
    ] = 0
    rows = {name: i for i, name in enumerate(ids_of(links, "link_id", required=False))}
    known = set(
        ids_of(read_kind(link_path, "link", texts("link_id", "from_node_id", "to_node_id")), "link_id")
    )
    spans, used = _time_sets(link_path, day), 0
    sets, hours = (ids_of(table, name, required=False) for name in ("timeday_id", "time_day"))
    for i, (link, *times) in enumerate(zip(ids_of(table, "link_id"), sets, hours, strict=True)):
        if link not in known:
            table.fail(i, f"link_id {link!r} is not in {link_path.name}; add the link, or correct it")
        during = _periods(table, i, times, spans, layers, day)
        if link in rows and during.any():
            used += 1
            for name in (name for name in _CHANGING if not np.isnan(values[name][i])):
                changes[name][during, rows[link]] = values[name][i]
    note = f"Rows of {path.name} that hold in these periods on a {day.title()}: {used:,} of {len(table):,}."
    return changes, (note + " Its tolls are not used.",)


def _periods(
    table: Table, row: int, times: list[str], spans: dict[str, _Span], layers: Layers, day: str
) -> Mask:
    """Those that the row names, or else those whose middle lies within its hours."""
    named = np.isin([name.lower() for name in layers.periods], [time.lower() for time in times])
    span = spans.get(times[0].lower()) or _time_day(times[1], day)
    if named.any():
        return named & (span is None or span[0])
    if span is None and times[0]:
        table.fail(
            row, f"timeday_id {times[0]!r} is no period, and not in time_set_definitions.csv; add it there"
        )
    if span is None:
        table.fail(row, f"time_day {times[1]!r} is no time of day; write it as 01111100_0700_0900")
    if not layers.clock:
        table.fail(row, 'holds at a time of day, but the periods have none; add period_start = "07:00"')
    holds, start, end = span
    middle = np.array(layers.clock) + layers.lengths / 2
    return np.asarray(holds & ((middle - start) % DAY < ((end - start) % DAY or DAY)))


def _time_day(text: str, day: str) -> _Span | None:
    """A bitmap of the days, and two times."""
    found = re.fullmatch(r"(?:([01]{7,8})_)?(.*)", text)
    if not found or not (span := read_span(found[2])):
        return None
    return (found[1] or "1" * len(DAYS)).ljust(len(DAYS), "0")[DAYS.index(day)] == "1", *span


def _time_sets(link_path: Path, day: str) -> dict[str, _Span]:
    if (path := beside(link_path, "time_set_definitions")) is None or not has_rows(path):
        return {}
    needed = ["timeday_id", "start_time", "end_time"]
    table = read_table(path, texts(*needed, *DAYS), needed, names_matter=False)
    holds, sets = ids_of(table, day, required=False), {}
    for i, (name, *ends) in enumerate(zip(*(ids_of(table, column) for column in needed), strict=True)):
        start, end = (as_clock(time.zfill(4)) for time in ends)
        if start is None or end is None:
            table.fail(i, "start_time and end_time must be times of day, such as 07:00")
        sets[name.lower()] = holds[i].lower() not in ("0", "false", "f", "no", "n"), start, end
    return sets
