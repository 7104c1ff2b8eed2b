"""The TNTP files of the Transportation Networks collection: links, trips, nodes and flows."""

import math
import re
from collections import defaultdict, deque
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.roads.build import make_network, make_trips
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network, Trips
from watchlearn.text import read_text

_COLUMNS = {"capacity": 2, "length": 3, "free-flow time": 4, "b": 5, "power": 6, "toll": 8}
_USUAL_WIDTH = 10
_TAG = re.compile(r"<([^>]*)>\s*([^\s~;]*)")
_ORIGIN = re.compile(r"origin\b\s*:?\s*([^\s;:]*)", re.IGNORECASE)
_ENTRY = re.compile(r"([^\s:;]+)\s*:\s*([^\s:;]+)")


@dataclass(frozen=True)
class _File:
    path: Path
    tags: dict[str, tuple[int, str]]  # each with its line
    header: str  # the last comment above the rows
    rows: list[tuple[int, str]]

    def fail(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"{self.path}, line {line}: {cause}")

    def tag(self, name: str) -> float | None:
        line, text = self.tags.get(name, (0, ""))
        return self.number(line, f"<{name}>", text) if text else None

    def number(self, line: int, name: str, text: str, signed: bool = False) -> float:
        value = _number(text)
        if not math.isfinite(value) or (value < 0 and not signed):
            self.fail(line, _unusable(name, text, signed))
        return value

    def node(self, line: int, text: str) -> str:
        if text.isascii() and text.isdigit():
            return text.lstrip("0") or "0"
        if not _number(text).is_integer() or _number(text) < 0:
            self.fail(line, f"node {text[:30]!r} is not a whole number; correct it, or start a note with ~")
        return str(int(_number(text)))

    @property
    def holds_trips(self) -> bool:
        return bool(_ORIGIN.match(self.rows[0][1].strip()))

    @property
    def table(self) -> list[tuple[int, str]]:
        """The rows, without a first one that names the columns."""
        words = self.rows[0][1].split()
        return self.rows[all(math.isnan(_number(word)) for word in words) :]


def read_network(path: Path) -> Network:
    """Topology, zones and the first through node. No column past the second is looked at."""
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
    return replace(network, through=(ids >= first) | (first <= 1), zone=zone if zone.any() else ~zone)


def read_latency(path: Path, distance_weight: float = 0.0, toll_weight: float = 0.0) -> Latency:
    """BPR curves, plus the weights times the file's lengths and tolls. An error names each kind of fault."""
    file = _read_links(path)
    unused = {"length": not distance_weight, "toll": not toll_weight}
    columns = {name: column for name, column in _COLUMNS.items() if not unused.get(name)}
    if toll_weight:
        columns["toll"] = _toll_column(file)
    values = {name: np.zeros(len(file.table)) for name in _COLUMNS}
    faults: dict[str, str] = {}
    for i, (line, text) in enumerate(file.table):
        fields = _fields(text)
        for name, column in columns.items():
            field = fields[column] if column < len(fields) else ""
            values[name][i] = value = _number(field)
            if not 0 <= value < math.inf:
                faults.setdefault(f"{name} {bool(field)}", f"line {line}: {_unusable(name, field)}")
        if values["capacity"][i] == 0 and all(values[n][i] > 0 for n in ("free-flow time", "b", "power")):
            faults.setdefault("zero", f"line {line}: capacity is 0; raise it, or set b to 0 for a fixed time")
    if faults:
        raise InputError(f"{path}, " + ". Also ".join(list(faults.values())[:3]))
    latency = Latency.bpr(values["free-flow time"], values["b"], values["capacity"], values["power"])
    return latency.plus(distance_weight * values["length"] + toll_weight * values["toll"])


def read_trips(path: Path, network: Network) -> Trips:
    file = _read(path)
    if not file.holds_trips:
        if "NUMBER OF LINKS" in file.tags or len(file.rows[0][1].split()) >= 7:
            file.fail(file.rows[0][0], "this is a links file, not a trips file; are links and trips swapped?")
        file.fail(file.rows[0][0], "a trips file begins with a line such as 'Origin 1'; add it")
    nodes = {name: i for i, name in enumerate(network.node_names)}
    entries: list[tuple[int, int, float]] = []
    origin, total = "", 0.0
    for line, text in file.rows:
        if heading := _ORIGIN.match(text := text.strip()):
            origin, text = file.node(line, heading[1]), text[heading.end() :]
        if stray := _ENTRY.sub("", text).replace(";", " ").split():
            file.fail(line, f"{stray[0][:30]!r} is no entry; write each as 'destination : volume;'")
        for name, amount in _ENTRY.findall(text):
            destination, volume = file.node(line, name), file.number(line, "volume", amount)
            total += volume
            if volume > 0 and destination != origin:
                for node in (origin, destination):
                    if node not in nodes:
                        file.fail(line, f"zone {node} is unreachable: no link touches it; check both files")
                entries.append((nodes[origin], nodes[destination], volume))
    if total < 0.99 * (declared := file.tag("TOTAL OD FLOW") or 0):
        file.fail(
            file.tags["TOTAL OD FLOW"][0],
            f"<TOTAL OD FLOW> is {declared:g}, but the trips add up to {total:g}; "
            "restore the missing ones, or correct the total",
        )
    return make_trips(*np.array(entries).reshape(-1, 3).T)


def read_coordinates(path: Path, network: Network) -> Matrix:
    """x and y by node, NaN for those that the file leaves out."""
    file = _read(path)
    if file.holds_trips or "NUMBER OF LINKS" in file.tags:
        file.fail(file.rows[0][0], "this is not a nodes file; give the one with the columns node, x and y")
    nodes = {name: i for i, name in enumerate(network.node_names)}
    coordinates = np.full((len(nodes), 2), np.nan)
    for line, text in file.table:
        name, x, y = [*text.replace(";", " ").split(), "", ""][:3]
        place = file.number(line, "x", x, signed=True), file.number(line, "y", y, signed=True)
        if (node := file.node(line, name)) in nodes:
            coordinates[nodes[node]] = place
    return coordinates


def read_flows(path: Path, network: Network) -> Vector:
    """The volumes of a `_flow` file in the network's order. Parallel links are matched in turn."""
    file = _read(path)
    if file.holds_trips or any(len(text.split()) >= 7 for _, text in file.table[:1]):
        file.fail(file.rows[0][0], "this is not a flow file; give one with the columns from, to and volume")
    waiting: dict[tuple[str, str], deque[int]] = defaultdict(deque)
    for link, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
        waiting[network.node_names[tail], network.node_names[head]].append(link)
    flow = np.full(len(network.tail), np.nan)
    for line, text in file.table:
        start, end, volume = [*re.sub("[;:]", " ", text).split(), "", ""][:3]
        ends = file.node(line, start), file.node(line, end)
        if not waiting[ends]:
            file.fail(line, f"the network has no further link from {start} to {end}; remove the row")
        flow[waiting[ends].popleft()] = file.number(line, "volume", volume)
    if np.isnan(flow).any():
        raise InputError(f"{path}: link {network.link_names[np.isnan(flow).argmax()]} has no row; add it")
    return flow


def _read(path: Path) -> _File:
    tags: dict[str, tuple[int, str]] = {}
    header = ""
    rows: list[tuple[int, str]] = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        content, _, comment = text.partition("~")
        if tag := _TAG.match(content.strip()):
            name = " ".join(tag[1].upper().split())
            tags[name] = line, tag[2]
            if name == "END OF METADATA" and not any(row.split()[0][0].isdigit() for _, row in rows):
                rows.clear()  # a title
        elif content.replace(";", "").strip():
            rows.append((line, content))
        elif comment and not rows:
            header = comment
    if not rows:
        raise InputError(f"{path}: has no rows; check the path")
    return _File(path, tags, header, rows)


def _read_links(path: Path) -> _File:
    file = _read(path)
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


def _toll_column(file: _File) -> int:
    """The ninth column, unless a full header says otherwise."""
    names = _fields(file.header.lower())
    if len(names) != len(_fields(file.table[0][1])):
        names = [name.strip() for name in file.header.lower().strip(" \t;").split("\t")]
    if len(names) <= _COLUMNS["toll"]:
        return _COLUMNS["toll"]
    for column, name in enumerate(names):
        if name.startswith("toll"):
            return column
    file.fail(file.table[0][0], "the header above names no toll column; remove toll_weight")


def _number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return math.nan


def _unusable(name: str, text: str, signed: bool = False) -> str:
    wanted = "a finite number" if signed else "a finite number, 0 or more"
    point = ", with a decimal point and no commas" if "," in text else ""
    return f"{name} is {repr(text[:30]) if text else 'empty'}; give {wanted}{point}"
