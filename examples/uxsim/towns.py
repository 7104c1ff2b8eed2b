"""Three small towns in UXsim, a simulator in which queues grow, spill back and block other traffic.

pip install -r examples/uxsim/requirements.txt
python examples/uxsim/towns.py

A round runs UXsim's day-to-day route choice for a month of mornings, and averages the last of them.
Times and tolls are in seconds, and flows in vehicles a morning.
"""

import contextlib
import io
import itertools
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from uxsim import World
from uxsim.DTAsolvers import SolverDUE

from watchlearn.leader import solve

RUSH, MORNING = 1500, 6000  # seconds in which drivers set out, and in which all must arrive
PLATOON, SPEED = 20, 15  # vehicles that move as one; metres a second
DAYS, SETTLED_DAYS, RECONSIDERING = 24, 10, 0.15  # the last is the share of drivers who may switch in a day


class Road(NamedTuple):
    start: str
    end: str
    seconds: float  # when empty
    exit_rate: float | None = None  # vehicles a second that can leave it, unless their trip ends there
    lanes: int = 1

    @property
    def name(self) -> str:
        return f"{self.start}-{self.end}"


@dataclass(frozen=True)
class Town:
    roads: list[Road]
    rates: dict[tuple[str, str], float]  # vehicles a second, from one node to another
    bottlenecks: list[str]  # the roads that a city would toll first

    def game(self, tollable: list[str] | None = None) -> dict[str, Any]:
        """All that the leader knows: which roads join which nodes, and the trips."""
        platoons = self._world(np.zeros(len(self.roads)), 0).VEHICLES.values()
        trips = Counter((platoon.orig.name, platoon.dest.name) for platoon in platoons)
        network = {
            "links": [{"from": road.start, "to": road.end, "name": road.name} for road in self.roads],
            "trips": [{"from": a, "to": b, "volume": PLATOON * count} for (a, b), count in trips.items()],
        }
        return {"kind": "tolling", "network": network | ({"tollable": tollable} if tollable else {})}

    def respond(self, toll: np.ndarray, seed: int) -> tuple[np.ndarray, float, np.ndarray]:
        """Flows, minus the total time, and each road's mean time: what a follower function returns."""
        days: list[World] = []

        def morning() -> World:
            days.append(self._world(toll, seed))
            return days[-1]

        random.seed(seed)  # the solver draws from Python's own generator
        solver, routes = (
            SolverDUE(morning, cpp=True),
            {pair: list(self._routes(*pair)) for pair in self.rates},
        )
        with contextlib.redirect_stdout(io.StringIO()):
            solver.solve(DAYS, route_sets=routes, swap_prob=RECONSIDERING, print_progress=False)
        flow, spent = np.mean([_measure(day) for day in days[-SETTLED_DAYS:]], axis=0)
        times = np.where(flow > 0, spent / np.maximum(flow, 1), [road.seconds for road in self.roads])
        return flow, -float(np.mean(solver.ttts[-SETTLED_DAYS:])), times

    def _world(self, toll: np.ndarray, seed: int) -> World:
        world = World(
            deltan=PLATOON,
            tmax=MORNING,
            random_seed=seed,
            cpp=True,
            print_mode=0,
            save_mode=0,
            show_progress=0,
        )
        for node in dict.fromkeys(node for road in self.roads for node in (road.start, road.end)):
            world.addNode(node, 0, 0)
        for road, charge in zip(self.roads, toll.tolist(), strict=True):
            world.addLink(
                road.name,
                road.start,
                road.end,
                length=road.seconds * SPEED,
                free_flow_speed=SPEED,
                number_of_lanes=road.lanes,
                capacity_out=road.exit_rate,
                congestion_pricing=(lambda time, charge=charge: charge) if charge else None,
            )
        for (origin, destination), rate in self.rates.items():
            world.adddemand(origin, destination, 0, RUSH, rate)
        return world

    def _routes(self, node: str, destination: str) -> Iterator[list[str]]:
        """Every route; no town has a loop."""
        if node == destination:
            yield []
        for road in self.roads:
            if road.start == node != destination:
                yield from ([road.name, *rest] for rest in self._routes(road.end, destination))


def _measure(day: World) -> np.ndarray:
    """By road: the vehicles that passed, and the seconds that they spent on it."""
    came, went = (
        np.array([getattr(link, curve) for link in day.LINKS]) for curve in ("cum_arrival", "cum_departure")
    )
    return np.array([went[:, -1], (came - went).sum(axis=1) * day.DELTAT])


def _grid() -> Town:
    """One-way streets, east and south, on 3 × 3 crossings. The quick way is through the narrow centre."""
    streets = [(f"{x}{y}", f"{x + 1}{y}") for x in range(2) for y in range(3)]
    streets += [(f"{x}{y}", f"{x}{y + 1}") for x in range(3) for y in range(2)]
    roads = [Road(a, b, 100 if "11" in (a, b) else 200, 0.25 if b == "11" else None) for a, b in streets]
    return Town(roads, {("00", "22"): 0.6, ("01", "21"): 0.15, ("10", "12"): 0.15}, ["01-11", "10-11"])


TOWNS = {
    # The queue for the tunnel backs up over the junction, and holds up those who only go to the harbour.
    "tunnel": Town(
        [
            Road("home", "fork", 160, lanes=2),
            Road("fork", "exit", 100, 0.3),
            Road("exit", "city", 60),
            Road("fork", "hill", 220),
            Road("hill", "city", 260),
            Road("fork", "harbour", 100),
        ],
        {("home", "city"): 0.6, ("home", "harbour"): 0.3},
        ["fork-exit"],
    ),
    # Two suburbs have a bridge each, and share a ring road that has room for only some of them.
    "bridges": Town(
        [
            Road("north", "gate", 140, 0.25),
            Road("south", "gate", 200, 0.3),
            Road("north", "ring", 120),
            Road("south", "ring", 100),
            Road("ring", "gate", 300, 0.55),
            Road("gate", "city", 60, lanes=3),
        ],
        {("north", "city"): 0.5, ("south", "city"): 0.5},
        ["north-gate", "south-gate"],
    ),
    "grid": _grid(),
}

if __name__ == "__main__":
    town, seeds = TOWNS["tunnel"], itertools.count()  # each round draws new random numbers
    result = solve(town.game(town.bottlenecks), lambda toll: town.respond(toll, next(seeds)), max_rounds=40)
    print(f"A toll of {result.price.max():.0f} s in the tunnel saves about {result.gain:,.0f} s a morning.")
