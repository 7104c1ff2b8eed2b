"""The follower's secret in a GMNS link table: speeds, capacities and delay curves."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import suggest
from watchlearn.roads.cells import BLANKS, texts
from watchlearn.roads.gmns.folder import beside
from watchlearn.roads.gmns.links import directions, read_links
from watchlearn.roads.latency import Latency
from watchlearn.tables import Column, Table, read_table

_SECRET = [
    *(Column(name, blanks=BLANKS) for name in ("length", "lanes", "free_speed", "capacity")),
    *(Column(f"VDF_{name}1", (f"VDF_{name}",), blanks=BLANKS) for name in ("alpha", "beta", "fftt", "cap")),
]
_METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000.0),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
}
_METRES_AN_HOUR = {
    "mph": 1609.344,
    "kph": 1000.0,
    "kmh": 1000.0,
    "kmph": 1000.0,
    "km/h": 1000.0,
    "m/s": 3600.0,
}


def read_lengths(link_path: Path) -> Vector:
    links, _ = read_links(link_path, _SECRET[:1])
    return links.numbers("length", at_least=0)[directions(links).rows]


def read_latency(link_path: Path) -> tuple[Latency, tuple[str, ...]]:
    """BPR curves in minutes: from the VDF columns where filled in, else from length, speed and capacity."""
    links, _ = read_links(link_path, _SECRET)
    column = {c.name: links.numbers(c.name, required=False, at_least=0) for c in _SECRET}
    free_time = column["VDF_fftt1"]
    if np.isnan(free_time).any():
        length, speed = column["length"] * _length_unit(link_path), column["free_speed"]
        free_time = _or(free_time, 60 * length / np.where(speed > 0, speed, np.nan))
        links.refuse(
            np.isnan(free_time),
            lambda i: "has no free-flow time; give VDF_fftt1, or a length and a free_speed above 0",
        )
    b, power = _or(column["VDF_alpha1"], 0.15), _or(column["VDF_beta1"], 4.0)
    capacity = _or(column["VDF_cap1"], column["capacity"] * _or(column["lanes"], 1.0))
    links.refuse(
        ~(capacity > 0) & (b * free_time > 0),
        lambda i: "has no capacity; give VDF_cap1, or capacity and lanes, above 0, or set VDF_alpha1 to 0",
    )
    rows = directions(links).rows
    latency = Latency.bpr(free_time[rows], b[rows], np.where(capacity > 0, capacity, 1.0)[rows], power[rows])
    later = [title for title in links.ignored if re.fullmatch(r"VDF_\D+[2-9]", title, re.IGNORECASE)]
    note = f"Only the first period of {link_path.name} is used, and not {', '.join(later[:4])}."
    return latency, (note,) if later else ()


def _length_unit(link_path: Path) -> float:
    """A unit of length in the distance unit of the speeds: 1, unless config.csv says otherwise."""
    path = beside(link_path, "config")
    if path is None:
        return 1.0
    config = read_table(path, texts("dataset_name", "long_length", "speed"), [], names_matter=False)
    if "long_length" not in config or "speed" not in config:
        return 1.0
    return _unit(config, "long_length", _METRES) / _unit(config, "speed", _METRES_AN_HOUR)


def _unit(config: Table, column: str, units: Mapping[str, float]) -> float:
    name = config.names(column)[0].lower()
    if name not in units:
        config.fail(0, f"{column} {name!r} is unknown; {suggest(name, units)}")
    return units[name]


def _or(values: Vector, otherwise: Vector | float) -> Vector:
    return np.where(np.isnan(values), otherwise, values)
