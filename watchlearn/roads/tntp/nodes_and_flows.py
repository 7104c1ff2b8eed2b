"""TNTP `_node` and `_flow` files."""

import re
from collections import defaultdict, deque
from pathlib import Path

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.errors import InputError
from watchlearn.roads.network import Network
from watchlearn.roads.tntp.file import read_file


def read_coordinates(path: Path, network: Network) -> Matrix:
    """x and y by node, NaN for those that the file leaves out."""
    file = read_file(path)
    if file.holds_trips or "NUMBER OF LINKS" in file.tags:
        file.fail(file.rows[0][0], "this is not a nodes file; give the one with the columns node, x and y")
    nodes = {name: i for i, name in enumerate(network.node_names)}
    coordinates = np.full((len(nodes), 2), np.nan)
    for line, text in file.table:
        name, x, y = [*text.replace(";", " ").split(), "", ""][:3]
        place = file.number(line, "x", x, signed=True), file.number(line, "y", y, signed=True)
        if (node := file.node(line, name)) in nodes:
            coordinates[nodes[node]] = place
    return coordinates


def read_flows(path: Path, network: Network) -> Vector:
    """The volumes of a `_flow` file in the network's order. Parallel links are matched in turn."""
    file = read_file(path)
    if file.holds_trips or any(len(text.split()) >= 7 for _, text in file.table[:1]):
        file.fail(file.rows[0][0], "this is not a flow file; give one with the columns from, to and volume")
    waiting: dict[tuple[str, str], deque[int]] = defaultdict(deque)
    for link, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
        waiting[network.node_names[tail], network.node_names[head]].append(link)
    flow = np.full(len(network.tail), np.nan)
    for line, text in file.table:
        start, end, volume = [*re.sub("[;:]", " ", text).split(), "", ""][:3]
        ends = file.node(line, start), file.node(line, end)
        if not waiting[ends]:
            file.fail(line, f"the network has no further link from {start} to {end}; remove the row")
        flow[waiting[ends].popleft()] = file.number(line, "volume", volume)
    if np.isnan(flow).any():
        raise InputError(f"{path}: link {network.link_names[np.isnan(flow).argmax()]} has no row; add it")
    return flow
