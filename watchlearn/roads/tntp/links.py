"""A TNTP `_net` file. Only `read_latency` asks for the follower's secret."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.roads.build import make_network
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network
from watchlearn.roads.notes import on_tolls
from watchlearn.roads.tntp.file import File, numbers, read_file, unusable

_CURVE = {"capacity": 2, "free-flow time": 4, "b": 5, "power": 6}
_LENGTH, _TOLL = 3, 8
_USUAL_WIDTH = 10
_PER_LANE = re.compile(
    r"(?:per|by|each|one|/)[\s_-]*(?:lane|ln)(?![a-z])|phpl|lane[\s_]*capacity", re.IGNORECASE
)
_LANES = re.compile(r"(?:n|no|num|number)?[ ._]*(?:of[ _])?lanes")


def read_network(path: Path) -> Network:
    """Topology, zones and the first through node."""
    file = _read_links(path)
    ends = []
    for line, text in file.table:
        fields = _fields(text)
        if len(fields) < 2:
            file.fail(line, "a link needs two nodes; separate the columns with tabs or spaces")
        ends.append((file.node(line, fields[0]), file.node(line, fields[1])))
    network = make_network(ends)
    ids = np.array([float(name) for name in network.node_names])
    zone = ids <= (file.tag("NUMBER OF ZONES") or 0)
    first = file.tag("FIRST THRU NODE") or 0
    tolls = [] if (column := _toll_column(file)) is None else _cells(file, column)[0]
    return replace(
        network,
        through=(ids >= first) | (first <= 1),
        zone=zone if zone.any() else ~zone,
        notes=on_tolls(path.name, network.link_names, tolls),
    )


def read_lengths(path: Path) -> Vector:
    return _numbers(_read_links(path), {"length": _LENGTH})["length"]


def read_latency(
    path: Path, distance_weight: float, toll_weight: float, per_lane: bool | None
) -> tuple[Latency, tuple[str, ...]]:
    """BPR curves, plus the weights times the file's lengths and tolls; and notes.

    Capacities are multiplied by the lanes if `per_lane`, or by default where the file says so.
    """
    file = _read_links(path)
    lanes, notes = _lanes_column(file, per_lane)
    columns = _CURVE | ({"length": _LENGTH} if distance_weight else {}) | ({"lanes": lanes} if lanes else {})
    if toll_weight:
        if (toll := _toll_column(file)) is None:
            file.fail(file.table[0][0], "the header above names no toll column; remove toll_weight")
        columns["toll"] = toll
    values = _numbers(file, columns)
    time, b, power = (values[name] for name in ("free-flow time", "b", "power"))
    capacity = values["capacity"] * values.get("lanes", 1.0)
    for i in np.flatnonzero((capacity == 0) & (time * b * power > 0)):
        name = "lanes" if values["capacity"][i] else "capacity"
        file.fail(file.table[i][0], f"{name} is 0; raise it, or set b to 0 for a fixed time")
    if "asym" in (path.name + file.preamble).lower():
        notes += (
            f"{path.name} seems to be an asymmetric network, in which a link's time also depends on the "
            f"flows "
            "that cross it. It is read as plain BPR curves, so flows will differ from the published ones.",
        )
    extra = distance_weight * values.get("length", 0 * time) + toll_weight * values.get("toll", 0 * time)
    return Latency.bpr(time, b, capacity, power).plus(extra), notes


def _numbers(file: File, columns: Mapping[str, int]) -> dict[str, Vector]:
    """An error names each kind of fault."""
    values, faults = {}, dict[tuple[str, bool], tuple[int, str]]()
    for name, cells in zip(columns, _cells(file, *columns.values()), strict=True):
        values[name] = numbers(cells)
        for i in np.flatnonzero(~((values[name] >= 0) & (values[name] < math.inf))):
            faults.setdefault((name, bool(cells[i])), (file.table[i][0], unusable(name, cells[i])))
    if faults:
        first = sorted(faults.values())[:3]
        raise InputError(f"{file.path}, " + ". Also ".join(f"line {line}: {cause}" for line, cause in first))
    return values


def _cells(file: File, *columns: int) -> list[list[str]]:
    rows = [_fields(text) for _, text in file.table]
    return [[row[column] if column < len(row) else "" for row in rows] for column in columns]


def _read_links(path: Path) -> File:
    file = read_file(path)
    if file.holds_trips:
        file.fail(file.rows[0][0], "this is a trips file, not a links file; are links and trips swapped?")
    if not file.table or file.rows[0][1].split()[0].lower() == "node":
        file.fail(file.rows[0][0], "this is not a links file; give the one whose name ends in _net.tntp")
    if (declared := file.tag("NUMBER OF LINKS")) not in (None, len(file.table)):
        file.fail(
            file.tags["NUMBER OF LINKS"][0],
            f"<NUMBER OF LINKS> is {declared:g}, but the file has {len(file.table)} rows; "
            "restore the missing ones, or correct the number",
        )
    return file


def _fields(text: str) -> list[str]:
    """Split on white space, unless a short row has an empty field between two tabs."""
    text = text.partition(";")[0].strip()
    words, cells = text.split(), [cell.strip() for cell in text.split("\t")]
    gapped = 0 < len(words) < len(cells) <= _USUAL_WIDTH and cells[1] and words == [c for c in cells if c]
    return cells if gapped else words


def _titles(file: File) -> list[str]:
    """Those of the last comment above the rows, or of a first row."""
    header = (file.header if file.table[0] == file.rows[0] else file.rows[0][1]).lower()
    names = _fields(re.sub(r"\(.*?\)", "", header))
    if len(names) == len(_fields(file.table[0][1])):
        return names
    return [name.strip() for name in header.strip(" \t;").split("\t")]


def _toll_column(file: File) -> int | None:
    """The ninth column, unless a full header says otherwise."""
    if len(names := _titles(file)) <= _TOLL:
        return _TOLL
    return next((column for column, name in enumerate(names) if name.startswith("toll")), None)


def _lanes_column(file: File, per_lane: bool | None) -> tuple[int | None, tuple[str, ...]]:
    """The column by which to multiply the capacities, if any, and a note unless the user chose."""
    column = next((column for column, name in enumerate(_titles(file)) if _LANES.fullmatch(name)), None)
    if per_lane and column is None:
        file.fail(file.table[0][0], "the header above names no lanes column; remove capacity_per_lane")
    if per_lane is not None:
        return column if per_lane else None, ()
    name, said = file.path.name, bool(_PER_LANE.search(file.preamble))
    if column is None:
        note = f"{name} gives capacity by lane, but names no lanes column, so each link has one lane."
        return None, (note,) if said else ()
    if said:
        return column, (f"{name} gives capacity by lane, so it is multiplied by the lanes column.",)
    note = (
        f"The lanes column of {name} is not used. If capacity is for one lane, set capacity_per_lane = true."
    )
    return None, (note,)
