"""What everyone may know of a road network: its topology and, sometimes, its demand."""

from dataclasses import dataclass

from watchlearn.arrays import Indices, Mask, Matrix, Vector


@dataclass(frozen=True, eq=False)
class Network:
    """Directed links between nodes numbered from 0. Holds no capacity, time or other latency data."""

    node_names: tuple[str, ...]
    link_names: tuple[str, ...]  # unique, also for parallel links
    tail: Indices
    head: Indices
    through: Mask  # by node: may a route pass through it?
    zone: Mask  # by node: may trips start or end there?
    coordinates: Matrix | None = None  # by node: x and y, NaN where unknown
    notes: tuple[str, ...] = ()  # what its file holds that is not used


@dataclass(frozen=True, eq=False)
class Trips:
    """Positive demand between distinct nodes, one entry a pair, sorted by origin."""

    origin: Indices
    destination: Indices
    volume: Vector
