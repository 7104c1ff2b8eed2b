"""A TNTP network in three periods, with a cordon for each.

Its drivers share no code with the learner's model.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import anderson, minimize
from scipy.special import softmax

from scripts.grids import real_network, tntp_folder
from watchlearn.follower import FunctionModel
from watchlearn.roads.assignment import Assignment
from watchlearn.roads.graph import Graph

CENTRE = {"10", "11", "14", "15", "16", "17", "19"}  # of Sioux Falls
PERIODS = ["early", "peak", "late"]


class City:
    """Each period is an exact Wardrop equilibrium.

    Pairs choose it by a logit, and pay for missing the peak.
    """

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng(seed)
        case = real_network(tntp_folder(), "SiouxFalls")
        self.files, self.roads = case.game["network"], case.model()
        self.growth, self.scale = rng.uniform(2.0, 2.6), rng.uniform(3, 8)
        self.period_cost = np.array([rng.uniform(4, 9), 0, rng.uniform(6, 12)])
        self._latest: list[Any] = [None] * 3
        self._utilities = np.zeros((3, len(self.roads.trips.volume)))

    def game(self) -> dict[str, Any]:
        network, trips = self.roads.network, self.roads.trips
        names = np.array(network.node_names)
        inside = np.isin(names, list(CENTRE))
        cordon = np.array(network.link_names)[inside[network.head] & ~inside[network.tail]].tolist()
        rows = zip(
            names[trips.origin].tolist(),
            names[trips.destination].tolist(),
            self.growth * trips.volume,
            strict=True,
        )
        keys = {
            "trips": [{"from": a, "to": b, "volume": volume} for a, b, volume in rows],
            "periods": PERIODS,
        }
        charges = [{"name": name, "links": cordon, "periods": [name], "max": 40} for name in PERIODS]
        return {"kind": "tolling", "network": self.files | keys, "charge": charges}

    def __call__(self, toll: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        network, trips, latency = self.roads.network, self.roads.trips, self.roads.latency
        tolls, graph = toll.reshape(3, -1), Graph(network)

        def chosen(utilities: np.ndarray) -> np.ndarray:
            volumes = self.growth * trips.volume * softmax(utilities, axis=0)
            self._latest = [
                Assignment(network, replace(trips, volume=volume)).solve(latency, own, start=start)
                for volume, own, start in zip(volumes, tolls, self._latest, strict=True)
            ]
            times = latency.time(np.array([found.flow for found in self._latest]))
            costs = np.array([graph.least_costs(cost, trips) for cost in times + tolls])
            return -(costs + self.period_cost[:, None]) / self.scale - utilities

        self._utilities = anderson(
            chosen, self._utilities, alpha=0.1, M=20, f_tol=1e-5, x_rtol=1e99, maxiter=200, line_search=None
        )
        volumes = self.growth * trips.volume * softmax(self._utilities, axis=0)
        flow = np.array([found.flow for found in self._latest])
        times = latency.time(flow).ravel()
        return flow.ravel(), -float(flow.ravel() @ times + volumes.sum(axis=1) @ self.period_cost), times

    def best(self) -> float:
        """What COBYQA finds from the best point of a coarse grid; the arena's search would take minutes."""
        cordon = np.isin(self.roads.network.link_names, self.game()["charge"][0]["links"])

        def cost(levels: np.ndarray) -> float:
            return -self(np.outer(levels, cordon).ravel())[1] / 1e4

        grid = [np.array([off, off + peak, off]) for off in (0.0, 4.0) for peak in (5.0, 12.0)]
        start = min(grid, key=cost)
        options = {"initial_tr_radius": 1.5, "final_tr_radius": 0.1, "maxfev": 40}
        return -1e4 * minimize(cost, start, method="COBYQA", bounds=[(0, 40)] * 3, options=options).fun


def draw(seed: int) -> dict[str, Any]:
    city = City(seed)
    return {"game": city.game(), "follower": FunctionModel(city, 3 * city.roads.size), "best": city.best}
