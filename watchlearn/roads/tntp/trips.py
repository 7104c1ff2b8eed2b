"""A TNTP `_trips` file."""

import re
from pathlib import Path

import numpy as np

from watchlearn.arrays import Indices
from watchlearn.roads.build import make_trips
from watchlearn.roads.network import Network, Trips
from watchlearn.roads.tntp.file import ORIGIN, File, numbers, read_file

_ENTRY = re.compile(r"([^\s:;]+)\s*:\s*([^\s:;]+)")


def read_trips(path: Path, network: Network) -> Trips:
    file = read_file(path)
    if not file.holds_trips:
        if "NUMBER OF LINKS" in file.tags or len(file.rows[0][1].split()) >= 7:
            file.fail(file.rows[0][0], "this is a links file, not a trips file; are links and trips swapped?")
        file.fail(file.rows[0][0], "a trips file begins with a line such as 'Origin 1'; add it")
    lines, starts, ends, amounts = _entries(file)
    volume = numbers(amounts)
    for i in np.flatnonzero(~((volume >= 0) & (volume < np.inf))):
        file.number(lines[i], "volume", amounts[i])
    if (total := volume.sum()) < 0.99 * (declared := file.tag("TOTAL OD FLOW") or 0):
        file.fail(
            file.tags["TOTAL OD FLOW"][0],
            f"<TOTAL OD FLOW> is {declared:g}, but the trips add up to {total:g}; "
            "restore the missing ones, or correct the total",
        )
    zones = {name: i for i, name in enumerate(network.node_names)}
    origin, destination = (_numbered(file, lines, texts, zones) for texts in (starts, ends))
    travels = (volume > 0) & (origin != destination)
    for i in np.flatnonzero(travels & (np.maximum(origin, destination) >= len(network.node_names))):
        zone = list(zones)[max(origin[i], destination[i])]
        file.fail(lines[i], f"zone {zone} is unreachable: no link touches it; check both files")
    return make_trips(origin[travels], destination[travels], volume[travels])


def _entries(file: File) -> tuple[list[int], list[str], list[str], list[str]]:
    """The line, origin, destination and volume of each, as they are written."""
    lines: list[int] = []
    starts: list[str] = []
    ends: list[str] = []
    amounts: list[str] = []
    origin = ""
    for line, text in file.rows:
        if heading := ORIGIN.match(text := text.strip()):
            origin, text = file.node(line, heading[1]), text[heading.end() :]
        parts = text.replace(";", " ").replace(":", " : ").split()
        if 3 * parts[1::3].count(":") != len(parts):
            stray = _ENTRY.sub("", text).replace(";", " ").split() or [text]
            file.fail(line, f"{stray[0][:30]!r} is no entry; write each as 'destination : volume;'")
        lines += [line] * (len(parts) // 3)
        starts += [origin] * (len(parts) // 3)
        ends += parts[::3]
        amounts += parts[2::3]
    return lines, starts, ends, amounts


def _numbered(file: File, lines: list[int], texts: list[str], zones: dict[str, int]) -> Indices:
    """A zone that `zones` lacks is added to it."""
    found = {
        text: zones.setdefault(file.node(line, text), len(zones))
        for text, line in dict(zip(texts, lines, strict=True)).items()
    }
    return np.array([found[text] for text in texts], dtype=np.int64)
