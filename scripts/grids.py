"""Tolling problems with a known optimum, for tests and benchmarks: seeded grids and the real networks."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.config import Section
from watchlearn.follower.models.routing import Routing, read_routing
from watchlearn.roads.assignment import Assignment, Equilibrium


@dataclass(frozen=True)
class RoadCase:
    """`game` and `follower` are mappings with the keys of their files."""

    game: dict[str, Any]
    follower: dict[str, Any]

    def model(self, **keys: object) -> Routing:
        """A new follower, with `keys` such as `link_times=False` added to her file."""
        return read_routing(Section({**self.follower, **keys}, "the follower"))

    def plus(self, network: dict[str, Any], drivers: dict[str, Any]) -> "RoadCase":
        """With more keys in the game's `[network]`, and in the follower's file."""
        return RoadCase({**self.game, "network": self.game["network"] | network}, self.follower | drivers)

    def without_trips(self) -> "RoadCase":
        network = {key: value for key, value in self.game["network"].items() if key != "trips"}
        return RoadCase(self.game | {"network": network}, self.follower)

    def total_time(self, toll: Vector) -> float:
        """The true total at the equilibrium under `toll`; under elastic demand, less the trips' benefit."""
        return -self._truth.welfare(toll)

    def share_left(self, toll: Vector, best: float | None = None) -> float:
        """Of the way from no tolls to the total `best`, by default the system optimum."""
        best = self.optimum if best is None else best
        return (self.total_time(toll) - best) / (self.untolled - best)

    @property
    def optimal_flow(self) -> Vector:
        return self._best.flow

    @property
    def optimum(self) -> float:
        """The least total time."""
        return self._truth.latency.total(self._best.flow) - self._truth.trips.benefit(self._best.volume)

    @cached_property
    def untolled(self) -> float:
        return self.total_time(np.zeros(self._truth.size))

    @cached_property
    def _best(self) -> Equilibrium:
        return Assignment(self._truth.network, self._truth.trips).solve(self._truth.latency.marginal())

    @cached_property
    def _truth(self) -> Routing:
        return self.model(gap=1e-10)


def grid(side: int = 4, seed: int = 0, *, pairs: int | None = None, polynomial: bool = False) -> RoadCase:
    """A square of two-way streets, so 4·side·(side − 1) links, with trips between `pairs` pairs of nodes.

    Each link has its own BPR power between 1.2 and 5.5, or with `polynomial` a curve that is no power law.
    """
    rng = np.random.default_rng([seed, side])
    nodes = side * side
    streets = [(n, n + 1) for n in range(nodes) if (n + 1) % side] + [
        (n, n + side) for n in range(nodes - side)
    ]
    ends = [{"from": a + 1, "to": b + 1} for street in streets for a, b in (street, street[::-1])]
    journeys = [(a + 1, b + 1) for a in range(nodes) for b in range(nodes) if a != b]
    chosen = rng.choice(len(journeys), min(pairs or 2 * nodes, len(journeys)), replace=False)
    trips = [{"from": journeys[i][0], "to": journeys[i][1], "volume": rng.uniform(50, 250)} for i in chosen]
    usual_flow = 150 * len(trips) * (2 * side / 3) / len(ends)
    links = []
    for link in ends:
        time, capacity = rng.uniform(1, 5), usual_flow * rng.uniform(0.5, 1.3)
        if polynomial:
            shape = np.zeros(9)
            shape[[0, 1, 3, 8]] = 1, rng.uniform(0.1, 0.6), rng.uniform(0, 0.2), rng.uniform(0.005, 0.1)
            curve = {"polynomial": (time * shape / capacity ** np.arange(9)).tolist()}
        else:
            b, power = rng.uniform(0.15, 0.8), rng.uniform(1.2, 5.5)
            curve = {"free_time": time, "capacity": capacity, "b": b, "power": power}
        links.append(link | curve)
    places = {str(n + 1): [n % side, n // side] for n in range(nodes)}
    return RoadCase(
        {"kind": "tolling", "network": {"links": ends, "trips": trips, "nodes": places}},
        {"model": "routing", "links": links, "trips": trips},
    )


def two_roads(first: list[float], second: list[float]) -> RoadCase:
    """One unit of traffic on two parallel links with these polynomials, as in Pigou's example."""
    ends = {"from": "s", "to": "t"}
    trips, links = [ends | {"volume": 1.0}], [ends | {"polynomial": curve} for curve in (first, second)]
    return RoadCase(
        {"kind": "tolling", "network": {"links": [ends, ends], "trips": trips}},
        {"model": "routing", "links": links, "trips": trips},
    )


def small_network(rng: np.random.Generator) -> RoadCase:
    """2 to 12 links among 2 to 6 nodes, with up to three trips. A third are parallel roads.

    One link in eight has a constant time, and the others BPR curves with powers from 1 to 6.
    """
    nodes = 2 if rng.random() < 1 / 3 else int(rng.integers(3, 7))
    size = int(rng.choice([2, 2, 3, 4]) if nodes == 2 else rng.integers(nodes, 13))
    ends = [(node, node + 1) for node in range(nodes - 1)]
    while len(ends) < size:
        a, b = sorted(rng.choice(nodes, 2, replace=False).tolist())
        ends.append((b, a) if nodes > 2 and rng.random() < 0.1 else (a, b))
    journeys = {(0, nodes - 1)}
    journeys |= {tuple(sorted(rng.choice(nodes, 2, replace=False).tolist())) for _ in range(rng.integers(3))}
    trips = [{"from": a + 1, "to": b + 1, "volume": rng.uniform(1000, 4000)} for a, b in sorted(journeys)]
    links = [
        {
            "from": a + 1,
            "to": b + 1,
            "free_time": rng.uniform(3, 15) * abs(b - a),
            "capacity": rng.uniform(600, 2500),
            "b": rng.uniform(0.1, 1) if rng.random() > 1 / 8 else 0.0,
            "power": rng.uniform(1, 6),
        }
        for a, b in ends
    ]
    topology = [{"from": link["from"], "to": link["to"]} for link in links]
    return RoadCase(
        {"kind": "tolling", "network": {"links": topology, "trips": trips}},
        {"model": "routing", "links": links, "trips": trips},
    )


def bridge_and_ring() -> RoadCase:
    """3,000 trips on a short, narrow road and a long, wide one."""
    ends = {"from": "o", "to": "d"}
    links = [ends | {"free_time": 10, "capacity": 1000}, ends | {"free_time": 15, "capacity": 2000}]
    trips = [ends | {"volume": 3000}]
    return RoadCase(
        {"kind": "tolling", "network": {"links": [ends, ends], "trips": trips}},
        {"model": "routing", "links": links, "trips": trips},
    )


def with_classes(case: RoadCase, declared: bool = True) -> RoadCase:
    """Two thirds of the drivers see 2 units of time in a unit of toll, and the others 0.4."""
    keys = {"value_of_time": {"thrifty": 0.5, "hurried": 2.5}, "shares": {"thrifty": 2 / 3, "hurried": 1 / 3}}
    return case.plus(keys if declared else {}, keys)


def with_elastic_demand(case: RoadCase, declared: bool = True) -> RoadCase:
    """Trips fall by 0.5% as their cost rises by 1%."""
    return case.plus({"demand": "elastic"} if declared else {}, {"demand": "elastic", "elasticity": -0.5})


def cordon(case: RoadCase, name: str, inside: set[int]) -> dict[str, Any]:
    """A charge on the links that enter these nodes from outside."""
    network = case.model().network
    within = np.array([int(node) in inside for node in network.node_names])
    entering = np.flatnonzero(within[network.head] & ~within[network.tail])
    return {"name": name, "links": [network.link_names[link] for link in entering]}


def tntp_folder() -> Path:
    """Where a copy of the Transportation Networks collection is expected."""
    return Path(os.environ.get("WATCHLEARN_TNTP") or Path(__file__).parents[2] / "shared" / "tntp")


def real_network(tntp: Path, name: str) -> RoadCase:
    """A network of the Transportation Networks collection, by the name of its folder under `tntp`."""
    files = {key: str(next((tntp / name).glob(f"*_{end}.tntp"))) for key, end in _FILES.items()}
    weights = {"toll_weight": 0.02, "distance_weight": 0.04} if name == "Chicago-Sketch" else {}
    return RoadCase({"kind": "tolling", "network": files}, {"model": "routing", **files, **weights})


_FILES = {"links": "net", "trips": "trips"}
