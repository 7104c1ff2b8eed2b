"""What a calibration estimates, as vectors with a normal prior."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.assignment import Assignment
from watchlearn.roads.build import make_trips
from watchlearn.roads.graph import Graph
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network, Trips

from .counts import Counts
from .response import flow_by_trip

_MOST_PAIRS = 1500
_LEAST_VOLUME = 1e-6  # of the usual one; every pair must keep a route


@dataclass(frozen=True, eq=False)
class Prior:
    """Families of unknowns. Members spread around their family's level, which spreads as much again."""

    mean: Vector
    families: tuple[tuple[int, float, float], ...]  # size, spread, and the furthest from the mean allowed

    @classmethod
    def join(cls, parts: "list[Prior]") -> "Prior":
        return cls(np.concatenate([p.mean for p in parts]), tuple(f for p in parts for f in p.families))

    def cost(self, values: Vector) -> float:
        return float((values - self.mean) @ self.gradient(values))

    def gradient(self, values: Vector) -> Vector:
        """Of half the cost."""
        away = values - self.mean
        return np.concatenate(
            [(away[at] - away[at].sum() / (size + 1)) / spread**2 for at, size, spread in self._slices()]
        )

    def add_hessian(self, hessian: Matrix) -> None:
        for at, size, spread in self._slices():
            hessian[at, at] += (np.eye(size) - 1 / (size + 1)) / spread**2

    def clip(self, values: Vector) -> Vector:
        reach = np.concatenate([np.full(size, furthest) for size, _, furthest in self.families])
        return np.clip(values, self.mean - reach, self.mean + reach)

    def _slices(self) -> list[tuple[slice, int, float]]:
        ends = np.cumsum([size for size, _, _ in self.families])
        return [(slice(end - f[0], end), f[0], f[1]) for end, f in zip(ends, self.families, strict=True)]


class HiddenCurves:
    """a + b·xᵖ + c·x on each link, with x its flow over its first. The unknowns are log a, b, c and p."""

    def __init__(self, counts: Counts) -> None:
        self._scale = np.maximum(counts.flow.mean(axis=0), 0.3 * counts.usual_flow)
        size, time = len(self._scale), counts.usual_time
        mean = np.log([0.6 * time, 0.3 * time, 0.02 * time, 3.5])
        families = (size, 0.7, 20.0), (size, 1.2, 20.0), (size, 1.0, 20.0), (size, 0.4, 1.8)
        self.prior = Prior(np.repeat(mean, size), families)

    def latency(self, values: Vector) -> Latency:
        base, rise, linear, power = np.exp(values.reshape(4, -1))
        powers = np.column_stack([power, np.ones(len(power))])
        return Latency(base, np.column_stack([rise, linear]), powers, self._scale)

    def time_effects(self, latency: Latency, flow: Vector) -> Matrix:
        """The derivative of each link's time by each of its four unknowns."""
        load, power = np.maximum(flow / self._scale, 1e-12), latency.power[:, 0]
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
        self._pairs = make_trips(origins[start[kept]], zones[end[kept]], np.ones(len(kept)))
        volume = self._first_guess(network, counts, latency)
        self._usual = float(volume.mean())
        self.prior = Prior(np.sqrt(volume / self._usual), ((len(volume), 0.7, 100.0),))

    def trips(self, values: Vector) -> Trips:
        return Trips(self._pairs.origin, self._pairs.destination, self._usual * (values**2 + _LEAST_VOLUME))

    def growth(self, values: Vector) -> Vector:
        """The derivative of each log volume by its unknown."""
        return 2 * values / (values**2 + _LEAST_VOLUME)

    def _first_guess(self, network: Network, counts: Counts, latency: Latency) -> Vector:
        """Scale each volume towards the flows seen on its shortest route, as in Richardson-Lucy."""
        flow = counts.flow[-1]
        shunned = np.where(flow < 1e-3 * counts.usual_flow, 10 * counts.usual_time, 0.0)
        frozen = Latency.polynomial((latency.time(flow) + shunned)[:, None])
        uses = flow_by_trip(Assignment(network, self._pairs).solve(frozen, counts.toll[-1]))
        volume = np.ones(uses.shape[1])
        for _ in range(3):
            volume *= (flow + 1e-3 * counts.usual_flow) / (uses @ volume + 1e-300) @ uses / uses.sum(axis=0)
        return volume
