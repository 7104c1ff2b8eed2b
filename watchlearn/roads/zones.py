"""Zones, and how trips between them become trips between nodes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from watchlearn.arrays import Indices
from watchlearn.roads.build import Rows
from watchlearn.roads.graph import Graph
from watchlearn.roads.network import Network, Trips

_MOST_PAIRS = 1_000_000  # of nodes, after spreading; an equilibrium of that many takes some seconds


@dataclass(frozen=True)
class Zones:
    nodes: Mapping[str, Sequence[int]]  # by zone
    unknown: str  # the cause and remedy for an id that is not among them
    notes: tuple[str, ...] = ()
    skips: bool = False  # whether trips to and from an unknown zone are left out, and not refused

    @classmethod
    def of_nodes(cls, network: Network) -> "Zones":
        each = {name: [i] for i, name in enumerate(network.node_names)}
        return cls(each, "is no node of the network; add a link to it")

    def in_order(self, network: Network) -> list[str]:
        """Those that the network marks as zones, by number where all have one: the rows of a bare matrix."""
        names = [name for name, nodes in self.nodes.items() if network.zone[nodes[0]]]
        return sorted(names, key=int) if all(name.isdecimal() for name in names) else names


def between_nodes(
    rows: Rows, ids: Sequence[str], zones: Zones, network: Network, refuse: Callable[[int, str], NoReturn]
) -> Rows:
    """From `rows` between positions in `ids`.

    `refuse` is given a row with an unknown zone, and what to say.
    """
    known = np.array([name in zones.nodes for name in ids], dtype=bool)
    if (lost := ~(known[rows.origin] & known[rows.destination])).any():
        unknown = np.setdiff1d([rows.origin[lost], rows.destination[lost]], np.flatnonzero(known))
        if not zones.skips or lost.all():
            i = int(lost.argmax())
            zone = ids[rows.destination[i] if known[rows.origin[i]] else rows.origin[i]]
            count = f"{rows.volume[lost].sum():,.6g} of {rows.volume.sum():,.0f} trips"
            skip = (
                f'. To leave out the {count} that have such a zone, add unknown_zones = "skip" beside trips'
            )
            refuse(i, f"{zone} {zones.unknown}, or correct it" + skip * (not lost.all()))
        names = ", ".join(ids[i] for i in unknown[:8]) + ", ..." * (len(unknown) > 8)
        rows = rows.without(
            lost, f"to or from {len(unknown):,} unknown zone{'s' * (len(unknown) > 1)} ({names})"
        )
    used, ends = np.unique([rows.origin, rows.destination], return_inverse=True)
    origin, destination = ends.reshape(2, -1)
    rows = replace(rows, origin=origin, destination=destination)
    return _spread(rows, [zones.nodes[ids[i]] for i in used], network)


def _spread(rows: Rows, members: Sequence[Sequence[int]], network: Network) -> Rows:
    """`rows`, which are between positions in `members`, shared evenly by the pairs of nodes with a route."""
    if not members:
        return rows
    sizes = np.array([len(nodes) for nodes in members])
    most = int(sizes.max())
    while most > 1 and _pairs(rows, np.minimum(sizes, most)).sum() > _MOST_PAIRS:
        most -= (most + 9) // 10
    notes = rows.notes
    if several := int((sizes > 1).sum()):
        some = f", or at most {most} of them" if most < sizes.max() else ""
        notes += (
            f"Each zone's trips are spread evenly over its nodes{some}; zones with several: {several:,}.",
        )
    sizes = np.minimum(sizes, most)
    nodes = np.array(
        [own[k * len(own) // n] for own, n in zip(members, sizes, strict=True) for k in range(n)]
    )
    first, pairs = np.cumsum(sizes) - sizes, _pairs(rows, sizes)
    row = np.repeat(np.arange(len(pairs)), pairs)
    start, end = np.divmod(
        np.arange(len(row)) - (np.cumsum(pairs) - pairs)[row], sizes[rows.destination][row]
    )
    origin, destination = nodes[first[rows.origin][row] + start], nodes[first[rows.destination][row] + end]
    used = np.ones(len(row), dtype=bool)
    if several:
        used = ~Graph(network).unreachable(Trips(origin, destination, rows.volume[row]))
        used |= (np.bincount(row, used) == 0)[row]  # kept, so that an error can name them
    volume = (rows.volume / np.bincount(row, used))[row]
    return Rows(origin, destination, volume, rows.kind[row], rows.period[row], notes).select(used)


def _pairs(rows: Rows, sizes: Indices) -> Indices:
    return sizes[rows.origin] * sizes[rows.destination]
