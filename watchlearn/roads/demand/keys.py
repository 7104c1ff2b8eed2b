"""The keys of game and follower files that give the demand: trips, their classes and their period."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector
from watchlearn.config import Section
from watchlearn.errors import suggest
from watchlearn.roads import tntp
from watchlearn.roads.build import Rows, make_trips
from watchlearn.roads.chosen import read_link_mask
from watchlearn.roads.demand.choice import Choice
from watchlearn.roads.demand.omx import read_omx
from watchlearn.roads.demand.table import read_demand_table
from watchlearn.roads.files import is_path, is_table, known_node, numbered, read_zones, under
from watchlearn.roads.graph import Graph
from watchlearn.roads.network import Network, Trips

DEMAND_KEYS = ("trips", "value_of_time", "shares", "period", "matrix", "demand", "car_units", "exempt")
_OMX = (".omx", ".h5", ".hdf5")


def has_classes(file: Section) -> bool:
    return isinstance(file.data.get("value_of_time"), Mapping)


def is_elastic(file: Section) -> bool:
    return file.text("demand", "fixed", choices=("fixed", "elastic")) == "elastic"


def read_trips(file: Section, network: Network) -> Trips:
    """The demand under `trips`, all of which has a route. Classes with no value of time are added up."""
    choice = _read_choice(file)
    if isinstance(file.raw("trips"), Mapping):
        tables = file.section("trips")
        if not tables.data or "from" in tables:
            file.fail("trips", "must be a path, a list in [brackets], or a path or list for each class")
        parts = []
        for name in tables.data:
            rows = _read_rows(file, tables, name, network, replace(choice, classes=(str(name),)))
            if len(rows.classes) > 1 and name not in rows.classes:
                tables.fail(name, f"is none of its trips' classes; {suggest(str(name), rows.classes)}")
            own = (rows.kind == name) | (name not in rows.classes)  # one file may hold all the classes
            parts.append(replace(rows, volume=rows.volume * own).of_class(str(name)))
        rows = Rows.join(parts)
    else:
        rows = _read_rows(file, file, "trips", network, choice)
    rows = _split(file, rows) if "shares" in file else rows
    if has_classes(file):
        values = _by_class(file, "value_of_time", above=0)
        group = _groups(file, rows, list(values))
        units = _read_car_units(file, list(values))
        volume = rows.volume if units is None else rows.volume * units[group]
        trips = make_trips(rows.origin, rows.destination, volume, group, tuple(values))
        assert trips.group is not None
        weight = 1 / np.array(list(values.values()))[trips.group]
        trips = replace(trips, toll_weight=weight, car_units=units, pays=_read_pays(file, network, trips))
    else:
        for key in {"car_units", "exempt"} & set(file.data):
            file.fail(key, "needs classes; list them as value_of_time = { car = 0.25, truck = 0.8 }")
        trips = make_trips(rows.origin, rows.destination, rows.volume)
        if len(classes := rows.classes) > 1:
            note = f"The classes {', '.join(classes)} are added up, since value_of_time doesn't list them."
            rows = replace(rows, notes=(*rows.notes, note))
    _check_routes(file, network, trips)
    return replace(trips, notes=rows.notes)


def _by_class(file: Section, key: str, **bounds: float) -> dict[str, float]:
    table = file.section(key)
    if not table.data:
        file.fail(key, "names no class; write it as { car = 0.25, truck = 0.8 }")
    return {str(name): table.number(name, **bounds) for name in table.data}


def read_class_mask(section: Section, key: str, classes: Sequence[str]) -> Mask:
    if not classes:
        section.fail(key, "needs classes; list them as value_of_time = { car = 0.25, truck = 0.8 }")
    if not (names := section.texts(key)):
        section.fail(key, f'must list classes, such as ["{classes[0]}"]')
    for name in names:
        if name not in classes:
            section.fail(key, f"no class is called {name!r}; {suggest(name, classes)}")
    return np.isin(classes, names)


def _read_car_units(file: Section, classes: list[str]) -> Vector | None:
    if "car_units" not in file:
        return None
    given = file.section("car_units")
    given.only(*classes)
    return np.array([given.number(name, 1.0, above=0) for name in classes])


def _read_pays(file: Section, network: Network, trips: Trips) -> Matrix | None:
    """`exempt` lists classes, or the links for each."""
    if "exempt" not in file:
        return None
    pays = np.ones((len(trips.classes), len(network.tail)))
    if isinstance(file.raw("exempt"), Mapping):
        given = file.section("exempt")
        given.only(*trips.classes)
        for name in given.data:
            pays[trips.classes.index(name), read_link_mask(given, name, network.link_names)] = 0.0
    else:
        pays[read_class_mask(file, "exempt", trips.classes)] = 0.0
    return pays


def _read_choice(file: Section) -> Choice:
    period, matrices = file.data.get("period"), file.data.get("matrix", [])
    if isinstance(period, bool) or not isinstance(period, str | int | None):
        file.fail("period", 'must be one period, in quotes, such as "0700_0800"')
    matrices = [matrices] if isinstance(matrices, str) else matrices
    if not isinstance(matrices, list | tuple) or not all(isinstance(name, str) for name in matrices):
        file.fail("matrix", 'must be a name or a list of names, such as ["car", "truck"]')
    classes = tuple(map(str, file.data["value_of_time"])) if has_classes(file) else ()
    return Choice(None if period is None else str(period), tuple(matrices), classes)


def _read_rows(file: Section, section: Section, key: str, network: Network, choice: Choice) -> Rows:
    """What `key` of `section` holds or names."""
    path = section.path(key) if is_path(section, key) else None
    if path is None or not (is_table(path) or path.suffix.lower() in _OMX):
        for unused in {"period", "matrix"} & set(file.data):
            file.fail(unused, "chooses within a table or an OMX file, and the trips are neither; remove it")
        if path is None:
            return _written_rows(section, key, network)
        with under(section, key):
            trips = tntp.read_trips(path, network)
        return Rows(trips.origin, trips.destination, trips.volume, np.full(len(trips.volume), ""))
    zones = read_zones(file, network)
    with under(section, key):
        rows = (read_demand_table if is_table(path) else read_omx)(path, network, zones, choice)
    return replace(rows, notes=zones.notes + rows.notes)


def _written_rows(section: Section, key: str, network: Network) -> Rows:
    nodes, trips = numbered(network), section.sections(key)
    for trip in trips:
        trip.only("from", "to", "volume", "class")
    origin, destination = (
        np.array([known_node(trip, end, trip.raw(end), nodes) for trip in trips]) for end in ("from", "to")
    )
    volume = np.array([trip.number("volume", at_least=0) for trip in trips])
    return Rows(origin, destination, volume, np.array([trip.text("class", "") for trip in trips]))


def _split(file: Section, rows: Rows) -> Rows:
    shares = _by_class(file, "shares", at_least=0)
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
