"""The topology in a GMNS link table: which links are open to cars, and which way they run."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from watchlearn.arrays import Indices, Mask
from watchlearn.errors import InputError
from watchlearn.roads.build import make_network
from watchlearn.roads.cells import BLANKS, NAN, ids_of, refuse_duplicates, texts
from watchlearn.roads.gmns.folder import beside, has_rows, on_unread_tables, read_kind
from watchlearn.roads.gmns.nodes import centroids, read_nodes, zone_members
from watchlearn.roads.gmns.uses import admits_cars
from watchlearn.roads.network import Network
from watchlearn.roads.notes import on_tolls
from watchlearn.tables import Column, Table, read_table

_TOPOLOGY = [
    *texts("link_id", "from_node_id", "to_node_id", blanks=NAN),
    *texts("directed", "dir_flag", "allowed_uses"),
]
_TOLL = Column("toll", numeric=False, fallbacks=("VDF_toll1", "VDF_toll", "VDF_tollauto1"), blanks=BLANKS)
_ROAD = Column(
    "name", numeric=False, fallbacks=("road_name", "street_name", "street"), blanks=BLANKS, typos=False
)
_ONE_WAY = dict.fromkeys(("", "1", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "false", "f", "no", "n"), False
)
# 1 and −1 give the order of the points of a link's shape, and no direction of travel.
_ONE_WAY_BY_FLAG = _ONE_WAY | {"-1": True, "2": False}


@dataclass(frozen=True)
class Directions:
    rows: Indices  # by directed link
    reverse: Mask  # does it run against its row?
    notes: tuple[str, ...]


def read_network(link_path: Path, by_period: bool = False) -> Network:
    """The links open to cars. A row that isn't directed makes two, the reverse one right after the other."""
    links, closed = read_links(link_path, [_TOLL, _ROAD])
    nodes = read_nodes(link_path)
    names = ids_of(nodes, "node_id")
    refuse_duplicates(nodes, names, "node_id")
    ways = directions(links)
    rows, reverse = ways.rows, ways.reverse
    start, end = (_nodes_of(links, column, names, nodes)[rows] for column in ("from_node_id", "to_node_id"))
    centroid = centroids(nodes)
    zones = np.isin(
        range(len(names)), [node for own in zone_members(link_path, nodes).values() for node in own]
    )
    coordinates = np.column_stack([nodes.numbers(axis, required=False) for axis in ("x_coord", "y_coord")])
    link_names, tolls = _link_names(links, rows), links.select(rows).names("toll", required=False)
    left_out = f"Links in {link_path.name} whose allowed_uses admit no cars are left out: {closed:,} in all."
    notes = (*[left_out] * bool(closed), *ways.notes, *on_tolls(link_path.name, link_names, tolls))
    roads = tuple(links.select(rows).names("name", required=False))
    return Network(
        node_names=tuple(names),
        link_names=link_names,
        tail=np.where(reverse, end, start),
        head=np.where(reverse, start, end),
        through=~centroid | centroid.all(),
        zone=zones if zones.any() else ~zones,
        coordinates=None if np.isnan(coordinates).all() else coordinates,
        notes=notes + on_unread_tables(link_path, by_period),
        road_names=roads if any(roads) else (),
    )


def read_links(path: Path, more: list[Column]) -> tuple[Table, int]:
    """The rows that are open to cars, and the number of the others."""
    links = read_kind(path, "link", _TOPOLOGY + more)
    if "allowed_uses" not in links:
        return links, 0
    uses, groups = links.names("allowed_uses", required=False), use_groups(path)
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


def directions(links: Table) -> Directions:
    """By `directed`, or where that is empty by `dir_flag`, whose 0 means either undirected or no shape."""
    one_way, doubtful = np.ones(len(links), dtype=bool), []
    said = zip(*(ids_of(links, name, required=False) for name in ("directed", "dir_flag")), strict=True)
    for i, (directed, flag) in enumerate(said):
        column, meanings = ("directed", _ONE_WAY) if directed else ("dir_flag", _ONE_WAY_BY_FLAG)
        if (text := directed or flag).lower() not in meanings:
            links.fail(
                i, f"{column} {text!r} is unknown; write directed as 1 for one way, or 0 for both ways"
            )
        one_way[i] = meanings[text.lower()]
        doubtful += [i] * (not directed and flag == "0")
    notes = []
    if doubtful:
        ends = _ends(links.select(doubtful))
        one_way[doubtful] = paired = 2 * len(set(ends) & {pair[::-1] for pair in ends}) > len(set(ends))
        taken = "one way, since most have a row for the other" if paired else "both ways"
        notes.append(
            f"Links in {Path(links.source).name} with a dir_flag of 0 are taken to run {taken}: "
            f"{len(doubtful):,} in all. To settle it, fill in the column directed."
        )
    rows = np.repeat(np.arange(len(links)), np.where(one_way, 1, 2))
    return Directions(rows, np.diff(rows, prepend=-1) == 0, tuple(notes))


def _ends(links: Table) -> list[tuple[str, str]]:
    return list(zip(ids_of(links, "from_node_id"), ids_of(links, "to_node_id"), strict=True))


def use_groups(link_path: Path) -> dict[str, str]:
    path, columns = beside(link_path, "use_group"), ["use_group", "uses"]
    if path is None or not has_rows(path):
        return {}
    groups = read_table(path, texts(*columns), columns, names_matter=False)
    return dict(zip(map(str.lower, groups.names("use_group")), groups.names("uses"), strict=True))


def _nodes_of(links: Table, column: str, names: list[str], nodes: Table) -> Indices:
    index = {name: i for i, name in enumerate(names)}
    ids = ids_of(links, column)
    found = np.array([index.get(name, -1) for name in ids], dtype=np.int64)
    links.refuse(
        found < 0, lambda i: f"{column} {ids[i]} is not in {nodes.source}; add the node, or correct it"
    )
    return found


def _link_names(links: Table, rows: Indices) -> tuple[str, ...]:
    ids = make_network(_ends(links), ids_of(links, "link_id", required=False)).link_names
    names = [ids[row] + (" reverse" if k and rows[k - 1] == row else "") for k, row in enumerate(rows)]
    refuse_duplicates(links.select(rows.tolist()), names, "link_id")
    return tuple(names)
