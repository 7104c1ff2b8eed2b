"""The keys of game and follower files that give the demand: trips, their classes and their period."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Indices
from watchlearn.config import Section
from watchlearn.errors import suggest
from watchlearn.roads import tntp
from watchlearn.roads.build import Rows, make_trips
from watchlearn.roads.files import is_path, is_table, known_node, numbered, under
from watchlearn.roads.graph import Graph
from watchlearn.roads.network import Network, Trips

DEMAND_KEYS = ("trips", "value_of_time", "shares", "period", "demand")


def has_classes(file: Section) -> bool:
    return isinstance(file.data.get("value_of_time"), Mapping)


def is_elastic(file: Section) -> bool:
    return file.text("demand", "fixed", choices=("fixed", "elastic")) == "elastic"


def read_trips(file: Section, network: Network) -> Trips:
    """The demand under `trips`, all of which has a route. Classes with no value of time are added up."""
    if isinstance(file.raw("trips"), Mapping):
        tables = file.section("trips")
        parts = [_read_rows(file, tables, name, network).of_class(str(name)) for name in tables.data]
    else:
        parts = [_read_rows(file, file, "trips", network)]
    rows = _split(file, parts) if "shares" in file else Rows.join(parts)
    if has_classes(file):
        values = by_class(file, "value_of_time", above=0)
        group = _groups(file, rows, list(values))
        trips = make_trips(rows.origin, rows.destination, rows.volume, group, tuple(values))
        assert trips.group is not None
        trips = replace(trips, toll_weight=1 / np.array(list(values.values()))[trips.group])
    else:
        trips = make_trips(rows.origin, rows.destination, rows.volume)
        if len(classes := rows.classes) > 1:
            note = f"The classes {', '.join(classes)} are added up, since value_of_time doesn't list them."
            rows = replace(rows, notes=(*rows.notes, note))
    _check_routes(file, network, trips)
    return replace(trips, notes=rows.notes)


def by_class(file: Section, key: str, **bounds: float) -> dict[str, float]:
    table = file.section(key)
    if not table.data:
        file.fail(key, "names no class; write it as { car = 0.25, truck = 0.8 }")
    return {str(name): table.number(name, **bounds) for name in table.data}


def _read_rows(file: Section, section: Section, key: str, network: Network) -> Rows:
    """What `key` of `section` holds or names."""
    if not is_path(section, key):
        return _written_rows(section, key, network)
    path = section.path(key)
    if is_table(path):
        from watchlearn.roads.gmns import read_gmns_trips

        if not is_path(file, "links") or not is_table(links := file.path("links")):
            file.fail("trips", "a GMNS demand table needs a GMNS link table; name that under links")
        with under(section, key):
            trips = read_gmns_trips(path, links, network)
    else:
        with under(section, key):
            trips = tntp.read_trips(path, network)
    return Rows(trips.origin, trips.destination, trips.volume, np.full(len(trips.volume), ""))


def _written_rows(section: Section, key: str, network: Network) -> Rows:
    nodes, trips = numbered(network), section.sections(key)
    for trip in trips:
        trip.only("from", "to", "volume", "class")
    origin, destination = (
        np.array([known_node(trip, end, trip.raw(end), nodes) for trip in trips]) for end in ("from", "to")
    )
    volume = np.array([trip.number("volume", at_least=0) for trip in trips])
    return Rows(origin, destination, volume, np.array([trip.text("class", "") for trip in trips]))


def _split(file: Section, parts: list[Rows]) -> Rows:
    rows, shares = Rows.join(parts), by_class(file, "shares", at_least=0)
    if rows.classes:
        file.fail("shares", f"the trips have their own classes ({', '.join(rows.classes)}); remove it")
    if abs((total := sum(shares.values())) - 1) > 0.011:  # three thirds may be written as 0.33
        file.fail("shares", f"add up to {total:g}; make that 1")
    return Rows.join(
        [replace(rows, volume=rows.volume * share / total).of_class(name) for name, share in shares.items()]
    )


def _groups(file: Section, rows: Rows, classes: list[str]) -> Indices:
    """The position in `classes` of each row's class."""
    found, row = np.unique(rows.kind, return_inverse=True)
    for name in found.tolist():
        if not name:
            file.fail(
                "value_of_time",
                "has classes, but some trips have none; give each trip a class, each class its own trips, "
                f"or split the trips with shares = {{ {classes[0]} = 0.8, ... }}",
            )
        if name not in classes:
            file.fail(
                "value_of_time", f"lacks the trips' class {name!r}; add it, or {suggest(name, classes)}"
            )
    return np.array([classes.index(name) for name in found.tolist()])[row]


def _check_routes(file: Section, network: Network, trips: Trips) -> None:
    if not len(trips.volume):
        file.fail("trips", "nobody travels between two different nodes; add a trip with a volume above 0")
    if (lost := np.flatnonzero(Graph(network).unreachable(trips))).size:
        start, end = (network.node_names[nodes[lost[0]]] for nodes in (trips.origin, trips.destination))
        others = f" (and {lost.size - 1} more pairs)" if lost.size > 1 else ""
        file.fail(
            "trips",
            f"node {end} is unreachable from node {start}{others}: no route leads there; "
            "add a link, check which nodes carry through traffic, or remove the trips",
        )
