"""What a calibration estimates, as vectors with a normal prior."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.assignment import Assignment, Equilibrium
from watchlearn.roads.build import make_trips
from watchlearn.roads.graph import Graph
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import DemandCurves, Network, Trips

from .counts import TINY, Counts
from .curves import USUAL_POWER
from .network import least_costs, reweighted
from .response import loads_by


class Spread(NamedTuple):
    """How far an unknown lies from its mean."""

    usual: float
    furthest: float = 20.0  # a logarithm is then as good as 0 or infinity


_TIME_SHARES = 0.6, 0.3, 0.02  # a, b and c, of the usual time: a busy BPR link with a slight linear term
_CURVE_SPREADS = Spread(0.7), Spread(1.2), Spread(1.0), Spread(0.4, 1.8)  # p stays between 0.6 and 21
_VOLUME_SPREAD = Spread(0.7, 100.0)  # many pairs have no trips, and a few have most
_ELASTICITY, _ELASTICITY_SPREAD = 0.4, Spread(0.7, 8.0)  # trips fall by 0.1% to 1.5% as costs rise by 1%
_MOST_PAIRS = 1500  # a step's work grows with their cube
_LEAST_VOLUME = 1e-6  # of the usual one; every pair must keep a route
_EMPTY = 1e-3  # of the usual flow
_SHUNNED = 10.0  # usual times, added to an empty link so that the first guess routes nobody over it
_SCALINGS = 3  # more would fit one round's flows too closely


@dataclass(frozen=True, eq=False)
class Prior:
    """Families of unknowns. Members spread around their family's level, which spreads as much again."""

    mean: Vector
    families: tuple[tuple[int, Spread], ...]  # each with its size

    @classmethod
    def join(cls, parts: "list[Prior]") -> "Prior":
        return cls(np.concatenate([p.mean for p in parts]), tuple(f for p in parts for f in p.families))

    def cost(self, values: Vector) -> float:
        return float((values - self.mean) @ self.gradient(values))

    def gradient(self, values: Vector) -> Vector:
        """Of half the cost."""
        away = values - self.mean
        return np.concatenate(
            [(away[at] - away[at].sum() / (size + 1)) / usual**2 for at, size, usual in self._slices]
        )

    def add_hessian(self, hessian: Matrix) -> None:
        for at, size, usual in self._slices:
            hessian[at, at] += (np.eye(size) - 1 / (size + 1)) / usual**2

    def clip(self, values: Vector) -> Vector:
        reach = np.concatenate([np.full(size, spread.furthest) for size, spread in self.families])
        return np.clip(values, self.mean - reach, self.mean + reach)

    @cached_property
    def _slices(self) -> list[tuple[slice, int, float]]:
        ends = accumulate(size for size, _ in self.families)
        return [(slice(end - n, end), n, s.usual) for end, (n, s) in zip(ends, self.families, strict=True)]


class HiddenCurves:
    """a + b·xᵖ + c·x on each link, with x its flow over its first. The unknowns are log a, b, c and p."""

    def __init__(self, counts: Counts) -> None:
        self._scale, size = counts.flow_size, counts.flow.shape[1]
        mean = np.log([*np.multiply(_TIME_SHARES, counts.usual_time), USUAL_POWER])
        self.prior = Prior(np.repeat(mean, size), tuple((size, spread) for spread in _CURVE_SPREADS))

    def latency(self, values: Vector) -> Latency:
        base, rise, linear, power = np.exp(values.reshape(-1, len(self._scale)))
        powers = np.column_stack([power, np.ones(len(power))])
        return Latency(base, np.column_stack([rise, linear]), powers, self._scale)

    def time_effects(self, latency: Latency, flow: Vector) -> Matrix:
        """The derivative of each link's time by each of its four unknowns."""
        load, power = np.maximum(flow / self._scale, TINY), latency.power[:, 0]
        rise, linear = latency.coefficient[:, 0] * load**power, latency.coefficient[:, 1] * load
        return np.array([latency.constant, rise, linear, rise * power * np.log(load)])

    def integral_effects(self, latency: Latency, flow: Vector) -> Matrix:
        """Likewise, of the integral of its time up to `flow`."""
        base, rise, linear, bend = self.time_effects(latency, flow) * flow
        next_power = latency.power[:, 0] + 1
        bend = (bend - rise * (next_power - 1) / next_power) / next_power
        return np.array([base, rise / next_power, linear / 2, bend])


class HiddenDemand:
    """The volume between each pair of connected zones, or a sample of pairs where there are very many.

    The unknowns are square roots and not logarithms, since many pairs have no trips at all.
    """

    def __init__(self, network: Network, counts: Counts, latency: Latency, rng: np.random.Generator) -> None:
        zones, graph = np.flatnonzero(network.zone), Graph(network)
        if len(zones) < 2:
            zones = np.arange(len(network.zone))
        origins = rng.permutation(zones)[:_MOST_PAIRS]
        start, end = np.nonzero(np.isfinite(graph.distances(np.ones(len(graph.tail)), origins)[:, zones]))
        kept = rng.permutation(np.flatnonzero(origins[start] != zones[end]))[:_MOST_PAIRS]
        self.pairs = make_trips(origins[start[kept]], zones[end[kept]], np.ones(len(kept)))
        self._each = np.arange(len(kept))
        volume = self._first_guess(network, counts, latency)
        self._usual = float(volume.mean())
        self.prior = Prior(np.sqrt(volume / self._usual), ((len(volume), _VOLUME_SPREAD),))

    def trips(self, values: Vector) -> Trips:
        return replace(self.pairs, volume=self._usual * (values**2 + _LEAST_VOLUME))

    def loads(self, values: Vector, found: Equilibrium) -> Matrix:
        """The traffic that each unknown adds to each link, before anyone adjusts to it."""
        return loads_by(found, self._each, 2 * values / (values**2 + _LEAST_VOLUME))

    def _first_guess(self, network: Network, counts: Counts, latency: Latency) -> Vector:
        """Scale each volume towards the flows seen on its shortest route, as in Richardson-Lucy."""
        flow, empty = counts.flow[-1], _EMPTY * counts.usual_flow
        shunned = np.where(flow < empty, _SHUNNED * counts.usual_time, 0.0)
        frozen = Latency.polynomial((latency.time(flow) + shunned)[:, None])
        uses = loads_by(Assignment(network, self.pairs).solve(frozen, counts.toll[-1]), self._each)
        volume = np.ones(uses.shape[1])
        for _ in range(_SCALINGS):
            volume *= (flow + empty) / (uses @ volume + TINY) @ uses / uses.sum(axis=0)
        return volume


class HiddenElasticity:
    """Trips fall in a straight line as their cost rises above the start's.

    The unknowns are the logarithms of the elasticities at the start, one for each origin.
    """

    def __init__(self, network: Network, trips: Trips, toll: Vector, flow: Vector) -> None:
        """`toll` and `flow` are those of the start."""
        self.flow, self._toll, self._graph = flow, toll, Graph(network)
        origins, self._origin = np.unique(trips.origin, return_inverse=True)
        self.prior = Prior(np.full(len(origins), np.log(_ELASTICITY)), ((len(origins), _ELASTICITY_SPREAD),))

    def trips(self, values: Vector, fixed: Trips, latency: Latency) -> Trips:
        cost = least_costs(self._graph, fixed, latency.time(self.flow), self._toll)
        slope = np.exp(values)[self._origin] * fixed.volume / np.where(cost > 0, cost, np.inf)
        return replace(fixed, demand=DemandCurves(cost, slope))

    def loads(self, trips: Trips, found: Equilibrium) -> Matrix:
        """The traffic that each unknown adds to each link, before anyone adjusts to it."""
        made = found.volume
        return loads_by(found, self._origin, (made - trips.volume) / np.where(made > 0, made, np.inf))


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The parts of a traffic model that are estimated, as one vector: curves, volumes, elasticities."""

    network: Network
    trips: Trips | HiddenDemand
    curves: HiddenCurves | None = None
    elasticity: HiddenElasticity | None = None

    @property
    def demand(self) -> HiddenDemand | None:
        return self.trips if isinstance(self.trips, HiddenDemand) else None

    @cached_property
    def prior(self) -> Prior:
        return Prior.join([part.prior for part in self._parts if part])

    def split(self, values: Vector) -> list[Vector]:
        sizes = [len(part.prior.mean) if part else 0 for part in self._parts]
        return [values[end - size : end] for end, size in zip(accumulate(sizes), sizes, strict=True)]

    def model(self, values: Vector, latency: Latency | None, toll_weight: float) -> tuple[Latency, Trips]:
        """`latency` is given where the curves are not among the unknowns."""
        curves, volumes, elasticities = self.split(values)
        latency = self.curves.latency(curves) if self.curves else latency
        assert latency is not None
        trips = self.trips.trips(volumes) if isinstance(self.trips, HiddenDemand) else self.trips
        trips = reweighted(trips, toll_weight)
        return latency, self.elasticity.trips(elasticities, trips, latency) if self.elasticity else trips

    @property
    def _parts(self) -> tuple[HiddenCurves | None, HiddenDemand | None, HiddenElasticity | None]:
        return self.curves, self.demand, self.elasticity
