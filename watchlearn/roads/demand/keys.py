"""The keys of game and follower files that give the demand: trips, their classes and their periods."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from watchlearn.config import Section
from watchlearn.errors import suggest
from watchlearn.roads import tntp
from watchlearn.roads.build import NO_PERIOD, Rows, make_trips
from watchlearn.roads.demand.choice import Choice
from watchlearn.roads.demand.classes import as_shares, groups, has_classes, read_classes, split_by_class
from watchlearn.roads.demand.omx import read_omx
from watchlearn.roads.demand.table import read_demand_table
from watchlearn.roads.files import is_path, is_table, known_node, numbered, read_zones, under
from watchlearn.roads.graph import Graph
from watchlearn.roads.layers import find_period, read_period_mask
from watchlearn.roads.network import Network, Trips

_OF_TRIPS = (
    "shares",
    "period",
    "matrix",
    "car_units",
    "exempt",
    "period_shares",
    "unknown_zones",
    "no_route",
)
DEMAND_KEYS = ("trips", "value_of_time", "demand", *_OF_TRIPS)
_OMX = (".omx", ".h5", ".hdf5")


def speaks_of_trips(file: Section) -> bool:
    return has_classes(file) or any(key in file for key in ("trips", "tolls_by_class", *_OF_TRIPS))


def is_elastic(file: Section) -> bool:
    return file.text("demand", "fixed", choices=("fixed", "elastic")) == "elastic"


def read_trips(file: Section, network: Network, periods: tuple[str, ...] = ()) -> Trips:
    """The demand under `trips`, all of which has a route. Classes with no value of time are added up."""
    rows = _read_all(file, file, "trips", network, _read_choice(file, periods))
    rows = split_by_class(file, rows) if "shares" in file else rows
    rows = _with_routes(file, network, _in_periods(file, rows, periods))
    period = None if rows.period[0] == NO_PERIOD else rows.period
    if (classes := read_classes(file, network)) is None:
        trips = make_trips(rows.origin, rows.destination, rows.volume, period=period, periods=len(periods))
        note = f"The classes {', '.join(rows.classes)} are added up, since value_of_time doesn't list them."
        return replace(trips, notes=rows.notes + (note,) * (len(rows.classes) > 1))
    group = groups(file, rows, classes.names)
    volume = rows.volume if classes.car_units is None else rows.volume * classes.car_units[group]
    trips = make_trips(rows.origin, rows.destination, volume, group, classes.names, period, len(periods))
    weight = 1 / classes.value_of_time[trips.group]
    return replace(
        trips, toll_weight=weight, car_units=classes.car_units, pays=classes.pays, notes=rows.notes
    )


def _read_choice(file: Section, periods: tuple[str, ...]) -> Choice:
    period, matrices = file.data.get("period"), file.data.get("matrix", [])
    if isinstance(period, bool) or not isinstance(period, str | int | None):
        file.fail("period", 'must be one period, in quotes, such as "0700_0800"')
    matrices = [matrices] if isinstance(matrices, str) else matrices
    if not isinstance(matrices, list | tuple) or not all(isinstance(name, str) for name in matrices):
        file.fail("matrix", 'must be a name or a list of names, such as ["car", "truck"]')
    classes = tuple(map(str, file.data["value_of_time"])) if has_classes(file) else ()
    return Choice(None if period is None else str(period), tuple(matrices), classes, periods)


def _read_all(file: Section, section: Section, key: str, network: Network, choice: Choice) -> Rows:
    """What `key` holds: trips, or a table with the trips of each class or each period."""
    if not isinstance(section.raw(key), Mapping):
        return _read_rows(file, section, key, network, choice)
    tables, parts = section.section(key), []
    if not tables.data or "from" in tables:
        section.fail(key, "must be a path, a list in [brackets], or a path or list for each class or period")
    found = {name: find_period(str(name), choice.periods) for name in tables.data}
    for name, period in found.items():
        if period is not None:
            rows = _read_all(file, tables, name, network, choice)
            rows = rows.select(np.isin(rows.period, (period, NO_PERIOD)))  # one file may hold all the periods
            parts.append(replace(rows, period=np.full(len(rows.volume), period)))
            continue
        if any(other is not None for other in found.values()):
            tables.fail(name, f"is no period, as the others are; {suggest(str(name), choice.periods)}")
        rows = _read_all(file, tables, name, network, replace(choice, classes=(str(name),)))
        if len(rows.classes) > 1 and name not in rows.classes:
            tables.fail(name, f"is none of its trips' classes; {suggest(str(name), rows.classes)}")
        own = (rows.kind == name) | (name not in rows.classes)  # or all the classes
        parts.append(rows.select(own).of_class(str(name)))
    return Rows.join(parts)


def _read_rows(file: Section, section: Section, key: str, network: Network, choice: Choice) -> Rows:
    """What `key` of `section` lists or names."""
    path = section.path(key) if is_path(section, key) else None
    if path is None or not (is_table(path) or path.suffix.lower() in _OMX):
        for unused in {"period", "matrix", "unknown_zones"} & set(file.data):
            file.fail(unused, "chooses within a table or an OMX file, and the trips are neither; remove it")
        if path is None:
            return _written_rows(section, key, network, choice.periods)
        with under(section, key):
            trips = tntp.read_trips(path, network)
        return Rows.of(trips.origin, trips.destination, trips.volume)
    zones = read_zones(file, network)
    with under(section, key):
        rows = (read_demand_table if is_table(path) else read_omx)(path, network, zones, choice)
    return replace(rows, notes=zones.notes + rows.notes)


def _written_rows(section: Section, key: str, network: Network, periods: tuple[str, ...]) -> Rows:
    nodes, trips = numbered(network), section.sections(key)
    period = np.full(len(trips), NO_PERIOD)
    for i, trip in enumerate(trips):
        trip.only("from", "to", "volume", "class", "period")
        if "period" in trip:
            if (chosen := read_period_mask(trip, "period", periods)).sum() > 1:
                trip.fail("period", "must be one period; give each period a trip of its own")
            period[i] = chosen.argmax()
    origin, destination = (
        np.array([known_node(trip, end, trip.raw(end), nodes) for trip in trips]) for end in ("from", "to")
    )
    volume = np.array([trip.number("volume", at_least=0) for trip in trips])
    return Rows(origin, destination, volume, np.array([trip.text("class", "") for trip in trips]), period)


def _in_periods(file: Section, rows: Rows, periods: tuple[str, ...]) -> Rows:
    """Rows that all have a period, or none of which has."""
    timed = rows.period != NO_PERIOD
    if "period_shares" not in file:
        if timed.any() and not timed.all():
            file.fail("trips", "some have a period and some have none; give one to all, or to none")
        return rows
    if timed.any():
        file.fail("period_shares", "the trips have their own periods; remove it")
    shares = as_shares(file, "period_shares", file.vector("period_shares", len(periods), at_least=0))
    return Rows.join(
        [
            replace(rows, volume=rows.volume * share, period=np.full(len(timed), k))
            for k, share in enumerate(shares)
        ]
    )


def _with_routes(file: Section, network: Network, rows: Rows) -> Rows:
    skips = file.text("no_route", "refuse", choices=("refuse", "skip")) == "skip"
    rows = rows.select((rows.volume > 0) & (rows.origin != rows.destination))
    if not len(rows.volume):
        file.fail("trips", "nobody travels between two different nodes; add a trip with a volume above 0")
    if not (lost := Graph(network).unreachable(Trips(rows.origin, rows.destination, rows.volume))).any():
        return rows
    if not skips or lost.all():
        pairs = np.unique([rows.origin[lost], rows.destination[lost]], axis=1)
        start, end = (network.node_names[node] for node in pairs[:, 0])
        others = f" (and {pairs.shape[1] - 1} more pairs)" if pairs.shape[1] > 1 else ""
        skip = f'. no_route = "skip" leaves out these {rows.volume[lost].sum():,.6g} trips' * (not lost.all())
        file.fail(
            "trips",
            f"node {end} is unreachable from node {start}{others}: no route leads there; "
            f"add a link, check which nodes carry through traffic, or remove the trips{skip}",
        )
    return rows.without(lost, "with no route")
