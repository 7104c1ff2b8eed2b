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
    road_names: tuple[str, ...] = ()  # by link, where its file has them; they may be empty or shared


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
    car_units: Vector | None = None  # of a vehicle of each class; `volume` and all flows are in car units
    pays: Matrix | None = None  # classes by links: 0 where the class is exempt, else 1; None where all pay
    by_period: Matrix | None = None  # rows by periods: `volume` split up, where its file does that

    def toll_weights(self) -> tuple[Matrix, Indices]:
        """The time that each kind of driver sees in a unit of each link's toll, and the kind of each row.

        Where nobody is exempt, one column stands for all the links.
        """
        weight = np.ones(len(self.volume)) if self.toll_weight is None else self.toll_weight
        if self.pays is None or self.group is None:
            weights, kind = np.unique(weight, return_inverse=True)
            return weights[:, None], kind
        kinds, kind = np.unique(np.column_stack([self.group, weight]), axis=0, return_inverse=True)
        return kinds[:, 1:] * self.pays[kinds[:, 0].astype(int)], kind.ravel()

    def payers(self, links: int) -> Matrix:
        """Classes by links: the vehicles that pay the toll, for each car unit of the class's flow."""
        pays = np.ones((len(self.classes) or 1, links)) if self.pays is None else self.pays
        return pays if self.car_units is None else pays / self.car_units[:, None]

    @property
    def all_pay(self) -> bool:
        """Whether each car unit on a link pays its toll once, so that revenue is toll times flow."""
        return self.pays is None and self.car_units is None

    def benefit(self, made: Vector) -> float:
        """What the trips `made` are worth to their drivers, in time, over the worth of `volume`."""
        if self.demand is None:
            return 0.0
        more = made - self.volume
        return float(more @ (self.demand.cost - self.demand.steepness * more / 2))
