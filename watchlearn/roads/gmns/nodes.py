"""GMNS nodes, and the zones that node.csv or zone.csv makes of them."""

import re
from collections import defaultdict
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np

from watchlearn.arrays import Mask
from watchlearn.errors import InputError
from watchlearn.roads.cells import BLANKS, NAN, as_id, ids_of, texts
from watchlearn.roads.gmns.folder import beside, has_rows, read_kind
from watchlearn.roads.zones import Zones
from watchlearn.tables import Column, Table, read_table

_NODE = [
    *texts("node_id", blanks=NAN),
    *texts("zone_id", "node_type"),
    *(Column(axis, blanks=BLANKS) for axis in ("x_coord", "y_coord")),
]
_MEMBERS = ("centroid_node_id", "centroid_node", "node_ids", "node_id", "nodes")
_ZONE = [*texts("zone_id"), Column("activity_nodes", numeric=False, fallbacks=_MEMBERS, blanks=BLANKS)]


def read_nodes(link_path: Path) -> Table:
    path = beside(link_path, "node")
    if path is None:
        raise InputError(
            f"{link_path}: has no node.csv beside it; put the network's node table in that folder"
        )
    return read_kind(path, "node", _NODE)


def centroids(nodes: Table) -> Mask:
    return np.array([kind.lower() == "centroid" for kind in nodes.names("node_type", required=False)])


def read_zones(link_path: Path) -> Zones:
    """A zone's centroids, or else all its nodes. Where no table gives zones nodes, each node is a zone."""
    nodes, path = read_nodes(link_path), beside(link_path, "zone")
    path = path if path and has_rows(path) else None
    members = zone_members(link_path, nodes)
    if not members:
        note = f"{path and path.name} lists no nodes for its zones, so zone ids are taken as node ids."
        each = {name: [i] for i, name in enumerate(ids_of(nodes, "node_id"))}
        return Zones(each, f"is no node in {nodes.source}; give a node that zone_id", (note,) if path else ())
    centroid = centroids(nodes)
    chosen = {zone: [node for node in own if centroid[node]] or own for zone, own in members.items()}
    return Zones(chosen, f"is no zone in {nodes.source}; give a node that zone_id")


def zone_members(link_path: Path, nodes: Table) -> dict[str, list[int]]:
    """By `zone_id` in node.csv, and from zone.csv for the zones that this leaves out."""
    members: dict[str, list[int]] = defaultdict(list)
    for node, zone in enumerate(ids_of(nodes, "zone_id", required=False)):
        if zone:
            members[zone].append(node)
    path = beside(link_path, "zone")
    if path and has_rows(path):
        with suppress(InputError) if members else nullcontext():  # it may be needless, and only draw outlines
            return _listed_members(path, nodes) | members
    return members


def _listed_members(path: Path, nodes: Table) -> dict[str, list[int]]:
    zones = read_table(path, _ZONE, ["zone_id"], names_matter=False)
    index = {name: i for i, name in enumerate(ids_of(nodes, "node_id"))}
    members: dict[str, list[int]] = defaultdict(list)
    listed = ids_of(zones, "activity_nodes", required=False)
    for i, zone in enumerate(ids_of(zones, "zone_id", required=False)):
        names = [listed[i]] if listed[i] in index else re.findall(r"[^\s,;|\[\]']+", listed[i])
        for name in map(as_id, names):
            if name not in index:
                zones.fail(i, f"node {name} is not in {nodes.source}; add the node, or correct it")
            members[zone].append(index[name])
    return members
