"""The follower's secret in a GMNS link table: speeds, capacities and delay curves."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import suggest
from watchlearn.roads.cells import BLANKS, texts
from watchlearn.roads.gmns.folder import beside
from watchlearn.roads.gmns.links import directions, read_links
from watchlearn.roads.gmns.time_of_day import read_changes
from watchlearn.roads.latency import Latency
from watchlearn.roads.layers import DAY, Layers
from watchlearn.tables import Column, Table, read_table

_VDF = ("alpha", "beta", "fftt", "cap")
_SECRET = [
    *(Column(name, blanks=BLANKS) for name in ("length", "lanes", "free_speed", "capacity")),
    *(Column(f"VDF_{name}1", (f"VDF_{name}",), blanks=BLANKS) for name in _VDF),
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


@dataclass(frozen=True)
class Defaults:
    """For links that lack their own. NaN where the user gives none."""

    capacity: float = np.nan  # of a lane
    speed: float = np.nan


def read_latency(
    link_path: Path, defaults: Defaults, layers: Layers | None = None, day: str = "wednesday"
) -> tuple[Latency, tuple[str, ...]]:
    """BPR curves in minutes: from the VDF columns where filled in, else from length, speed and capacity.

    With `layers` there is a curve for each period and link.
    """
    count = len(layers.periods) if layers else 1
    later = [
        Column(f"VDF_{name}{k}", blanks=BLANKS, typos=False) for k in range(2, count + 1) for name in _VDF
    ]
    links, _ = read_links(link_path, _SECRET + later)

    def given(name: str) -> Vector:
        return links.numbers(name, required=False, at_least=0)

    def by_period(name: str) -> Vector:
        return np.array([_or(given(f"VDF_{name}{k + 1}"), given(f"VDF_{name}1")) for k in range(count)])

    changes, notes = read_changes(link_path, links, layers, day) if layers else ({}, ())
    unchanged = np.full((count, len(links)), np.nan)
    speed, lanes, per_lane = (changes.get(name, unchanged) for name in ("free_speed", "lanes", "capacity"))
    closed = (speed == 0) | (lanes == 0) | (per_lane == 0)
    speed, lanes, per_lane = (np.where(closed, np.nan, values) for values in (speed, lanes, per_lane))

    free_time, own_speed = by_period("fftt"), _positive(given("free_speed"))
    slow = (np.isnan(free_time) & np.isnan(own_speed)).any(axis=0)
    if np.isnan(free_time).any():
        length = given("length") * _length_unit(link_path)
        free_time = _or(free_time, 60 * length / _or(own_speed, defaults.speed))
    links.refuse(
        np.isnan(free_time.sum(axis=0)),
        lambda i: (
            "has no free-flow time; give VDF_fftt1, or a length and a free_speed above 0, or set "
            "default_speed"
        ),
    )
    free_time = free_time * _or(_or(own_speed, defaults.speed) / speed, 1.0)

    b, power = _or(by_period("alpha"), 0.15), _or(by_period("beta"), 4.0)
    own_lanes = _or(_positive(given("lanes")), 1.0)
    capacity = _positive(_or(by_period("cap"), given("capacity") * _or(given("lanes"), 1.0)))
    lacking = np.isnan(capacity) & (b * free_time > 0)
    capacity = np.where(lacking, defaults.capacity * own_lanes, capacity)
    links.refuse(
        (lacking & np.isnan(capacity)).sum(axis=0) > 0,
        lambda i: (
            f"has no capacity, like {lacking.any(axis=0).sum():,} of the {len(links):,} links; give "
            f"VDF_cap1, or capacity "
            "and lanes, above 0, or set VDF_alpha1 to 0, or put default_capacity = 1800 in the follower file"
        ),
    )
    capacity = _or(_or(per_lane, capacity / own_lanes) * _or(lanes, own_lanes), 0.0)

    for key, count_of in (("default_speed", slow.sum()), ("default_capacity", lacking.any(axis=0).sum())):
        notes += (f"Links of {link_path.name} that take the {key}: {count_of:,} of {len(links):,}.",) * bool(
            count_of
        )
    if closed.any():
        notes += (
            f"Links that are closed in some period take a day to pass then: {closed.any(axis=0).sum():,}.",
        )
    if unused := [title for title in links.ignored if re.fullmatch(r"VDF_\D+[2-9]", title, re.IGNORECASE)]:
        first = "first period" if count == 1 else f"first {count} periods"
        notes += (
            f"Only the {first} of {link_path.name} {'is' if count == 1 else 'are'} used, and not "
            f"{', '.join(unused[:4])}.",
        )
    parts = np.where(closed, DAY, free_time), b, capacity, power
    return Latency.bpr(*(part[:, directions(links).rows].ravel() for part in parts)), notes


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


def _positive(values: Vector) -> Vector:
    return np.where(values > 0, values, np.nan)


def _or(values: Vector, otherwise: Vector | float) -> Vector:
    return np.where(np.isnan(values), otherwise, values)
