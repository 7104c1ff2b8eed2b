"""Drivers outside the leader's model.

The networks are small and random. Each follower lists its routes and shares no solver with the leader.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar, root
from scipy.special import softmax

from scripts.grids import small_network
from watchlearn.arrays import Matrix, Vector
from watchlearn.follower import FunctionModel

from .draws import SCORES

KINDS = ("queues", "junctions", "carry-over", "logit", "emissions")
LEAST_GAIN = 5e-3  # of the total; a town in which tolls can save less is drawn again

ByFlow = Callable[[Vector], Vector]


@dataclass(frozen=True, eq=False)
class Town:
    network: dict[str, Any]
    routes: Matrix  # by links
    trip: Vector  # by route
    volume: Vector  # likewise: that of its trip
    times: ByFlow
    potential: Callable[[Vector], float] | None  # whose gradient is `times`; None for logit drivers
    scale: float = 0.0  # of their logit
    other_cost: Callable[[Vector], float] = lambda flow: 0.0

    def total(self, flow: Vector) -> float:
        return float(flow @ self.times(flow)) + self.other_cost(flow)

    def flow(self, toll: Vector) -> Vector:
        if (potential := self.potential) is not None:
            return self.least(lambda flow: potential(flow) + toll @ flow, lambda f: self.times(f) + toll)

        def chosen(costs: Vector, scale: float) -> Vector:
            shares = [softmax(-costs[self.trip == trip] / scale) for trip in np.unique(self.trip)]
            return np.asarray(np.concatenate(shares) * self.volume @ self.routes)

        def excess(costs: Vector, scale: float) -> Vector:
            return np.asarray(self.routes @ (self.times(chosen(costs, scale)) + toll) - costs)

        costs = np.zeros(len(self.trip))
        for scale in self.scale * np.array([256, 64, 16, 4, 2, 1]):  # each solution starts the next
            costs = root(excess, costs, (scale,), tol=1e-12).x
        return chosen(costs, self.scale)

    def least(self, function: Callable[[Vector], float], gradient: ByFlow | None = None) -> Vector:
        """The flow at which `function` is least."""
        loads, trips = self.routes * self.volume[:, None], self.trip == np.unique(self.trip)[:, None]
        even = 1 / (trips.sum(axis=1) @ trips)
        size = float(self.volume.mean() * 10)
        found = minimize(
            lambda shares: function(shares @ loads) / size,
            even,
            jac=gradient and (lambda shares: loads @ gradient(shares @ loads) / size),
            method="SLSQP",
            bounds=[(0, 1)] * len(even),
            constraints={
                "type": "eq",
                "fun": lambda shares: trips @ shares - 1,
                "jac": lambda _: 1.0 * trips,
            },
            options={"ftol": 1e-15 if gradient else 1e-10, "maxiter": 300},
        )
        return np.asarray(found.x @ loads)

    def answer(self, toll: Vector) -> tuple[Vector, float, Vector]:
        flow = self.flow(toll)
        return flow, -self.total(flow), self.times(flow)


def town(kind: str, rng: np.random.Generator) -> Town:
    case = small_network(rng)
    network, curves = case.game["network"], case.model().latency
    if kind == "carry-over":
        ends = {"from": 1, "to": 2}
        network = {"links": [ends] * int(rng.integers(3, 9)), "trips": [ends | {"volume": 3000.0}]}
    listed = [
        (n, way) for n, trip in enumerate(network["trips"]) for way in _ways(network, trip, [trip["from"]])
    ]
    size, trip = len(network["links"]), np.array([n for n, _ in listed])
    routes = np.array([np.isin(np.arange(size), way) for _, way in listed], dtype=float)
    parts = network, routes, trip, np.array([network["trips"][n]["volume"] for n in trip])
    free, capacity, rate = curves.constant, rng.uniform(600, 2500, size), rng.uniform(0.005, 0.03, size)
    if kind == "queues":  # no delay up to the capacity, and then a straight rise
        return Town(
            *parts,
            lambda f: free + 1e-4 * f + rate * np.maximum(f - capacity, 0),
            lambda f: float(free @ f + 1e-4 * f @ f / 2 + rate @ np.maximum(f - capacity, 0) ** 2 / 2),
        )
    if kind == "junctions":  # all who pass a junction delay each other
        meet = (rng.random((2, size)) < 0.4) * rng.uniform(0.5, 1.5, (2, size)) / 1500
        return Town(
            *parts,
            lambda f: curves.time(f) + (meet @ f) ** 3 @ meet * 1500,
            lambda f: float(curves.integral(f).sum() + ((meet @ f) ** 4).sum() * 1500 / 4),
        )
    if kind == "carry-over":  # the links are times to leave, and a queue is passed on from each to the next
        served, penalty = (
            rng.uniform(1.2, 2) * 3000 / size,
            rng.uniform(2, 6) * abs(np.arange(size) - size / 2),
        )

        def times(flow: Vector) -> Vector:
            queues = [0.0]
            for entering in flow:
                queues.append(30 * np.logaddexp(0, (queues[-1] + entering - served) / 30))
            return np.asarray(10 + penalty + 10 * np.array(queues[1:]) / served)

        return Town(*parts, times, None, rng.uniform(1, 3))
    if kind == "logit":
        return Town(*parts, curves.time, None, rng.uniform(0.5, 4))
    harm, power = free * rng.exponential(0.5, size), rng.choice([1, 2])
    return Town(
        *parts,
        curves.time,
        lambda f: float(curves.integral(f).sum()),
        other_cost=lambda f: float(harm @ (f * (f / capacity) ** (power - 1))),
    )


def _ways(network: dict[str, Any], trip: dict[str, Any], nodes: list[int]) -> Iterator[list[int]]:
    if nodes[-1] == trip["to"]:
        yield []
        return
    for number, link in enumerate(network["links"]):
        if link["from"] == nodes[-1] and link["to"] not in nodes:
            yield from ([number, *rest] for rest in _ways(network, trip, [*nodes, link["to"]]))


def draw(seed: int, kind: str) -> dict[str, Any]:
    """One in four hides the link times."""
    seed = len(KINDS) * seed + KINDS.index(kind)  # so that each kind has networks of its own
    drawn, game, least = _worth_tolling(seed)
    follower = FunctionModel(lambda toll: drawn.answer(toll)[: 3 if seed % 4 else 2], drawn.routes.shape[1])
    return {"game": game, "follower": follower, "best": -least, "scores": SCORES}


@cache
def _worth_tolling(seed: int) -> tuple[Town, dict[str, Any], float]:
    """A town, its game, and the least total that tolls can bring. In every third, one link is tollable."""
    rng = np.random.default_rng(seed)
    while True:
        drawn = town(KINDS[seed % len(KINDS)], rng)
        start, network = drawn.flow(np.zeros(drawn.routes.shape[1])), drawn.network
        wanted = drawn.least(drawn.total)
        best, enough = drawn.total(wanted), (1 - LEAST_GAIN) * drawn.total(start)
        if best < enough and seed % 3 == 0:
            link = int((start - wanted).argmax())
            network, best = network | {"tollable": [link + 1]}, _best_single_toll(drawn, link, start)
        if best < enough:
            return drawn, {"kind": "tolling", "network": network}, best


def _best_single_toll(drawn: Town, link: int, start: Vector) -> float:
    def total(toll: float) -> float:
        return drawn.total(drawn.flow(toll * (np.arange(len(start)) == link)))

    scan = drawn.times(start).max() * np.geomspace(0.02, 3, 13)
    best = min(scan, key=total)
    return float(minimize_scalar(total, bounds=(best / 1.6, best * 1.6), options={"maxiter": 10}).fun)
