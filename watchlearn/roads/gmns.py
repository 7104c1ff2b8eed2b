"""GMNS networks: link.csv with node.csv beside it, and demand.csv.

Only `read_gmns_latency` asks for the follower's secret: lengths, speeds, capacities and delay curves.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from watchlearn.arrays import Indices, Mask, Vector
from watchlearn.errors import InputError, suggest
from watchlearn.roads.build import make_network
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network, Trips
from watchlearn.roads.uses import admits_cars
from watchlearn.tables import Column, Table, is_total, read_table


def _texts(*names: str) -> list[Column]:
    return [Column(name, numeric=False) for name in names]


_NODE = [*_texts("node_id", "zone_id", "node_type"), Column("x_coord"), Column("y_coord")]
_TOPOLOGY = _texts("link_id", "from_node_id", "to_node_id", "directed", "dir_flag", "allowed_uses")
_SECRET = [
    *(Column(name) for name in ("length", "lanes", "free_speed", "capacity")),
    *(Column(f"VDF_{name}1", (f"VDF_{name}",)) for name in ("alpha", "beta", "fftt", "cap")),
]
_DEMAND = [*_texts("o_zone_id", "d_zone_id"), Column("volume")]
_NEEDS = {
    "link": ["from_node_id", "to_node_id"],
    "demand": ["o_zone_id", "d_zone_id", "volume"],
    "node": ["node_id"],
}

# Whether a row makes a link against its own direction, for each link that it makes.
_FORWARD, _BACKWARD, _BOTH = (False,), (True,), (False, True)
_DIRECTED = dict.fromkeys(("1", "true", "t", "yes", "y"), _FORWARD) | dict.fromkeys(
    ("0", "false", "f", "no", "n"), _BOTH
)
_DIR_FLAG = _DIRECTED | {"-1": _BACKWARD, "2": _BOTH}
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


def read_gmns_network(link_path: Path) -> Network:
    """The links open to cars. A row that isn't directed makes two, the reverse one right after the other."""
    links, closed = _read_links(link_path, _texts("toll"))
    nodes = _read_nodes(link_path)
    names = _ids(nodes, "node_id")
    _refuse_duplicates(nodes, names, "node_id")
    rows, reverse = _directions(links)
    start, end = (_nodes_of(links, column, names, nodes)[rows] for column in ("from_node_id", "to_node_id"))
    centroid = _centroids(nodes)
    zones = np.array(_ids(nodes, "zone_id", required=False)) != ""
    coordinates = np.column_stack([nodes.numbers(axis, required=False) for axis in ("x_coord", "y_coord")])
    return Network(
        node_names=tuple(names),
        link_names=_link_names(links, rows),
        tail=np.where(reverse, end, start),
        head=np.where(reverse, start, end),
        through=~centroid | centroid.all(),
        zone=zones if zones.any() else ~zones,
        coordinates=None if np.isnan(coordinates).all() else coordinates,
        notes=_notes(link_path.name, links, closed),
    )


def read_gmns_latency(link_path: Path) -> Latency:
    """BPR curves in minutes: from the VDF columns where filled in, else from length, speed and capacity."""
    links, _ = _read_links(link_path, _SECRET)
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
    rows, _ = _directions(links)
    return Latency.bpr(free_time[rows], b[rows], np.where(capacity > 0, capacity, 1.0)[rows], power[rows])


def read_gmns_trips(demand_path: Path, link_path: Path, network: Network) -> Trips:
    """Demand between zones. Where node.csv names no zone, the ids are those of nodes."""
    demand = _read(demand_path, "demand", _DEMAND)
    volume = demand.numbers("volume", required=False, at_least=0)
    starts, ends = _ids(demand, "o_zone_id"), _ids(demand, "d_zone_id")
    keep = [i for i in np.flatnonzero(volume > 0).tolist() if starts[i] != ends[i]]
    if not keep:
        raise InputError(f"{demand.source}: has no trips between two zones; give some a volume above 0")
    demand, volume = demand.select(keep), volume[keep]
    _refuse_duplicates(demand, [f"{starts[i]} to {ends[i]}" for i in keep], "the pair")
    nodes = _read_nodes(link_path)
    origin, destination = (
        _zone_nodes(demand, column, nodes, network) for column in ("o_zone_id", "d_zone_id")
    )
    order = np.lexsort((destination, origin))
    return Trips(origin[order], destination[order], volume[order])


def _read(path: Path, kind: str, columns: list[Column]) -> Table:
    try:
        return _without_totals(read_table(path, columns, _NEEDS[kind], names_matter=False))
    except InputError:
        found = next((other for other in _NEEDS if _is_a(path, other)), kind)
        if found == kind:
            raise
    raise InputError(f"{path}: is a {found} table, not a {kind} table; swap or correct the file names")


def _without_totals(table: Table) -> Table:
    """A last row called Total, below ids that are numbers."""
    *others, last = _ids(table, table.columns[0].name, required=False)
    totals = is_total(last) and others and all(name.isdigit() for name in others)
    return table.select(range(len(others))) if totals else table


def _is_a(path: Path, kind: str) -> bool:
    try:
        read_table(path, _texts(*_NEEDS[kind]), _NEEDS[kind], names_matter=False)
    except InputError:
        return False
    return True


def _read_links(path: Path, more: list[Column]) -> tuple[Table, int]:
    """The rows that are open to cars, and the number of the others."""
    links = _read(path, "link", _TOPOLOGY + more)
    if "allowed_uses" not in links:
        return links, 0
    uses, groups = links.names("allowed_uses", required=False), _use_groups(path)
    admits = {text: admits_cars(text, groups) for text in set(uses)}
    links.refuse(
        np.array([admits[text] is None for text in uses]),
        lambda i: (
            f"allowed_uses {links.shown('allowed_uses', i)!r} doesn't tell whether cars may pass; "
            "add auto or write none, or define its names in use_group.csv"
        ),
    )
    keep = [i for i, text in enumerate(uses) if admits[text]]
    if not keep:
        raise InputError(f"{links.source}: no link is open to cars; add auto to the allowed_uses of some")
    return links.select(keep), len(links) - len(keep)


def _use_groups(link_path: Path) -> dict[str, str]:
    path, columns = _beside(link_path, "use_group"), ["use_group", "uses"]
    if path is None:
        return {}
    groups = read_table(path, _texts(*columns), columns, names_matter=False)
    return dict(zip(map(str.lower, groups.names("use_group")), groups.names("uses"), strict=True))


def _notes(file: str, links: Table, closed: int) -> tuple[str, ...]:
    notes = []
    if closed:
        notes.append(f"Links in {file} whose allowed_uses admit no cars are left out: {closed:,} in all.")
    if any(re.search("[1-9]", toll) for toll in links.names("toll", required=False)):
        notes.append(
            f"The toll column of {file} is not used. Today's tolls are the game's price.start, in minutes."
        )
    return tuple(notes)


def _read_nodes(link_path: Path) -> Table:
    path = _beside(link_path, "node")
    if path is None:
        raise InputError(
            f"{link_path}: has no node.csv beside it; put the network's node table in that folder"
        )
    return _read(path, "node", _NODE)


def _beside(link_path: Path, table: str) -> Path | None:
    """`city_node.csv` for `city_link.csv`, or else `node.csv`, in any letter case."""
    try:
        files = {path.name.lower(): path for path in sorted(link_path.parent.iterdir())}
    except OSError as error:
        raise InputError(
            f"{link_path.parent}: can't be listed ({error.strerror}); allow reading it"
        ) from None
    own = link_path.name.lower()
    names = (table.join(own.rsplit("link", 1)), f"{table}.csv", f"{table}.xlsx")
    return next((files[name] for name in names if name in files and name != own), None)


def _ids(table: Table, column: str, required: bool = True) -> list[str]:
    """Ids as text, where 1.0 is 1."""
    names = table.names(column, required=required)
    plain = {name: re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", name) for name in set(names)}
    return [plain[name] for name in names]


def _refuse_duplicates(table: Table, ids: list[str], what: str) -> None:
    rows: dict[str, int] = {}
    for i, name in enumerate(ids):
        if (first := rows.setdefault(name, i)) != i:
            table.fail(i, f"{what} {name} is a duplicate of row {table.rows[first]}; keep one row for it")


def _nodes_of(links: Table, column: str, names: list[str], nodes: Table) -> Indices:
    index = {name: i for i, name in enumerate(names)}
    ids = _ids(links, column)
    found = np.array([index.get(name, -1) for name in ids], dtype=np.int64)
    links.refuse(
        found < 0, lambda i: f"{column} {ids[i]} is not in {nodes.source}; add the node, or correct it"
    )
    return found


def _centroids(nodes: Table) -> Mask:
    return np.array([kind.lower() == "centroid" for kind in nodes.names("node_type", required=False)])


def _zone_nodes(demand: Table, column: str, nodes: Table, network: Network) -> Indices:
    members: dict[str, list[int]] = defaultdict(list)
    for node, zone in enumerate(_ids(nodes, "zone_id" if "zone_id" in nodes else "node_id", required=False)):
        members[zone].append(node)
    centroid, ids, chosen = _centroids(nodes), _ids(demand, column), {}
    for zone in dict.fromkeys(ids):
        if zone not in members:
            cause = f"{column} {zone} is no zone in {nodes.source}; give a node that zone_id, or correct it"
            demand.fail(ids.index(zone), cause)
        fitting = [node for node in members[zone] if centroid[node]] or members[zone]
        if len(fitting) > 1:
            first, second = (network.node_names[node] for node in fitting[:2])
            demand.fail(
                ids.index(zone),
                f"zone {zone} has nodes {first} and {second} in {nodes.source}; "
                "keep the zone_id on one, or give one the node_type centroid",
            )
        chosen[zone] = fitting[0]
    return np.array([chosen[zone] for zone in ids], dtype=np.int64)


def _directions(links: Table) -> tuple[Indices, Mask]:
    """For each directed link, its row, and whether it runs against that row."""
    rows: list[int] = []
    reverse: list[bool] = []
    said = zip(_ids(links, "directed", required=False), _ids(links, "dir_flag", required=False), strict=True)
    for i, (directed, flag) in enumerate(said):
        column, text, meanings = (
            ("directed", directed, _DIRECTED) if directed else ("dir_flag", flag, _DIR_FLAG)
        )
        ways = meanings.get(text.lower() or "1")
        if ways is None:
            links.fail(i, f"{column} {text!r} is unknown; write 1 for one way, or 0 for both ways")
        rows += [i] * len(ways)
        reverse += ways
    return np.array(rows, dtype=np.int64), np.array(reverse)


def _link_names(links: Table, rows: Indices) -> tuple[str, ...]:
    ends = list(zip(_ids(links, "from_node_id"), _ids(links, "to_node_id"), strict=True))
    ids = make_network(ends, _ids(links, "link_id", required=False)).link_names
    names = [ids[row] + (" reverse" if k and rows[k - 1] == row else "") for k, row in enumerate(rows)]
    _refuse_duplicates(links.select(rows.tolist()), names, "link_id")
    return tuple(names)


def _length_unit(link_path: Path) -> float:
    """A unit of length in the distance unit of the speeds: 1, unless config.csv says otherwise."""
    path = _beside(link_path, "config")
    if path is None:
        return 1.0
    config = read_table(path, _texts("dataset_name", "long_length", "speed"), [], names_matter=False)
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
