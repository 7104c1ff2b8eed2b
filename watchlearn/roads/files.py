"""The `links` and `nodes` keys of game and follower files: TNTP, GMNS or written in place."""

import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.config import Section
from watchlearn.errors import InputError, suggest
from watchlearn.roads import gmns, tntp
from watchlearn.roads.build import make_network
from watchlearn.roads.latency import Latency
from watchlearn.roads.layers import Layers
from watchlearn.roads.network import Network
from watchlearn.roads.notes import on_times
from watchlearn.roads.zones import Zones

NETWORK_KEYS = ("links", "nodes", "no_through")
_BPR_KEYS = ("free_time", "capacity", "b", "power")
_TNTP_KEYS = ("distance_weight", "toll_weight", "capacity_per_lane")
_GMNS_KEYS = ("default_capacity", "default_speed", "weekday")
LATENCY_KEYS = (*_TNTP_KEYS, *_GMNS_KEYS)
_TABLES = (".csv", ".tsv", ".xlsx", ".parquet")


def read_network(file: Section) -> Network:
    """The topology under `links`, with `no_through` and the coordinates under `nodes`."""
    if file_format(file) == "written":
        network = _written_network(file)
    else:
        with under(file, "links"):
            path = file.path("links")
            network = (
                gmns.read_network(path, "periods" in file) if is_table(path) else tntp.read_network(path)
            )
    if "no_through" in file:
        closed = file.raw("no_through")
        if not isinstance(closed, list | tuple):
            file.fail("no_through", 'must be a list of nodes, such as ["a", "b"]')
        nodes, through = numbered(network), network.through.copy()
        through[[known_node(file, "no_through", name, nodes) for name in closed]] = False
        network = replace(network, through=through)
    return replace(network, coordinates=_coordinates(file, network)) if "nodes" in file else network


def read_zones(file: Section, network: Network) -> Zones:
    skips = file.text("unknown_zones", "refuse", choices=("refuse", "skip")) == "skip"
    if file_format(file) != "GMNS":
        return replace(Zones.of_nodes(network), skips=skips)
    with under(file, "links"):
        return replace(gmns.read_zones(file.path("links")), skips=skips)


def read_lengths(file: Section) -> Vector:
    if file_format(file) == "written":
        return np.array([link.number("length", at_least=0) for link in file.sections("links")])
    with under(file, "links"):
        read = gmns.read_lengths if file_format(file) == "GMNS" else tntp.read_lengths
        return read(file.path("links"))


def read_latency(file: Section, layers: Layers | None = None) -> tuple[Latency, tuple[str, ...]]:
    """The follower's secret, the curves under `links`, and notes on them. With `layers`, for each period."""
    form, count = file_format(file), len(layers.periods) if layers else 1
    distance, toll = (file.number(key, 0.0, at_least=0) for key in _TNTP_KEYS[:2])
    per_lane = file.flag("capacity_per_lane", False) if "capacity_per_lane" in file else None
    for key, value in zip(_TNTP_KEYS, (distance, toll, per_lane is not None), strict=True):
        if value and form != "TNTP":
            file.fail(key, "applies to TNTP files only; remove it, and put its effect into the links")
    for key in _GMNS_KEYS:
        if key in file and form != "GMNS":
            file.fail(key, "applies to GMNS tables only; remove it, and put its effect into the links")
    if form == "written":
        latency = Latency.join([_written_latency(link) for link in file.sections("links")] * count)
        return latency, on_times(file.source, latency, None)
    path, day = file.path("links"), file.text("weekday", "wednesday", choices=gmns.DAYS)
    defaults = gmns.Defaults(
        *(file.number(key, above=0) if key in file else np.nan for key in _GMNS_KEYS[:2])
    )
    with under(file, "links"):
        if form == "TNTP":
            latency, notes = tntp.read_latency(path, distance, toll, per_lane)
            latency = Latency.join([latency] * count)
        else:
            latency, notes = gmns.read_latency(path, defaults, layers, day)
    return latency, notes + on_times(path.name, latency, form == "GMNS")


def file_format(file: Section) -> Literal["written", "GMNS", "TNTP"]:
    return "written" if not is_path(file, "links") else "GMNS" if is_table(file.path("links")) else "TNTP"


def _written_network(file: Section) -> Network:
    ends, names = [], []
    taken: set[str] = set()
    for link in file.sections("links"):
        link.only("from", "to", "name", "length", "polynomial", *_BPR_KEYS)
        ends.append((_node(link, "from", link.raw("from")), _node(link, "to", link.raw("to"))))
        names.append(name := link.text("name", ""))
        if name and name in taken:
            link.fail("name", f"{name!r} is there twice; give each link its own name")
        taken.add(name)
    return make_network(ends, names)


def _written_latency(link: Section) -> Latency:
    if "polynomial" in link:
        for key in _BPR_KEYS:
            if key in link:
                link.fail(key, "can't be combined with polynomial; keep one of the two")
        return Latency.polynomial(link.vector("polynomial", None, at_least=0))
    if "free_time" not in link:
        link.fail("", "has no latency; give free_time and capacity, or polynomial")
    time = link.number("free_time", at_least=0)
    if not any(key in link for key in _BPR_KEYS[1:]):
        return Latency.polynomial(time)
    b, power = link.number("b", 0.15, at_least=0), link.number("power", 4.0, at_least=0)
    return Latency.bpr(time, b, link.number("capacity", above=0), power)


def _coordinates(file: Section, network: Network) -> Matrix:
    if is_path(file, "nodes"):
        if is_table(file.path("nodes")):
            file.fail("nodes", "a GMNS node table is found beside the link table; remove this key")
        with under(file, "nodes"):
            return tntp.read_coordinates(file.path("nodes"), network)
    nodes, places = numbered(network), file.section("nodes")
    coordinates = np.full((len(nodes), 2), np.nan)
    for name in places.data:
        coordinates[known_node(file, "nodes", name, nodes)] = places.vector(name, 2)
    return coordinates


def _node(section: Section, key: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral) or value == "":
        section.fail(key, f"{value!r} is no node; give a name in quotes or a whole number")
    return str(value)


def known_node(section: Section, key: str, value: object, nodes: dict[str, int]) -> int:
    if (name := _node(section, key, value)) not in nodes:
        section.fail(key, f"node {name!r} is unreachable: no link touches it; {suggest(name, nodes)}")
    return nodes[name]


def numbered(network: Network) -> dict[str, int]:
    return {name: i for i, name in enumerate(network.node_names)}


def is_path(file: Section, key: str) -> bool:
    return isinstance(file.raw(key), str | Path)


def is_table(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(_TABLES)


@contextmanager
def under(file: Section, key: str) -> Iterator[None]:
    """Say which key of which file named the file that an error is about."""
    try:
        yield
    except InputError as error:
        cause = str(error)
    else:
        return
    file.fail(key, cause)
