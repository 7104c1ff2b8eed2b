"""What everyone may know of a road network: its topology and, sometimes, its demand."""

from dataclasses import dataclass

import numpy as np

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
class DemandCurves:
    """At the cost c, in time and with tolls, a row of trips makes max(0, volume − slope·(c − cost))."""

    cost: Vector
    slope: Vector  # 0 where the row's demand is fixed

    @property
    def steepness(self) -> Vector:
        """By how much the worth of one more trip falls with each trip made; 0 where demand is fixed."""
        return np.divide(1, self.slope, out=np.zeros(len(self.slope)), where=self.slope > 0)


@dataclass(frozen=True, eq=False)
class Trips:
    """Positive demand between distinct nodes: a row for each pair and class, sorted by origin, then class."""

    origin: Indices
    destination: Indices
    volume: Vector
    toll_weight: Vector | None = None  # the time that a row's drivers see in a unit of toll; None for 1
    demand: DemandCurves | None = None  # None where it is fixed
    classes: tuple[str, ...] = ()  # their names, where tolls are money
    group: Indices | None = None  # by row: a position in `classes`
    notes: tuple[str, ...] = ()  # what was made of its file

    def benefit(self, made: Vector) -> float:
        """What the trips `made` are worth to their drivers, in time, over the worth of `volume`."""
        if self.demand is None:
            return 0.0
        more = made - self.volume
        return float(more @ (self.demand.cost - self.demand.steepness * more / 2))
