"""Drivers who each take their cheapest route: a multicommodity Wardrop equilibrium."""

import logging

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.config import Section
from watchlearn.roads.assignment import Assignment
from watchlearn.roads.files import read_latency, read_network, read_trips
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network, Trips

from ..model import UtilityModel

_GAP = 1e-10


class Routing(UtilityModel):
    """The drivers act as one follower who maximises −Φ(f) − ⟨toll, f⟩, with Φ Beckmann's potential."""

    def __init__(
        self, network: Network, trips: Trips, latency: Latency, *, link_times: bool = True, gap: float = _GAP
    ) -> None:
        self.size = len(network.tail)
        self.network, self.trips, self.latency = network, trips, latency
        self.lowest_price = -latency.constant
        self._link_times, self._gap = link_times, gap
        self._assignment = Assignment(network, trips)

    def best_response(self, price: Vector) -> Vector:
        found = self._assignment.solve(self.latency, price, gap=self._gap)
        if found.gap > max(self._gap, 1e-6):
            logging.getLogger(__name__).warning("the equilibrium stopped at relative gap %.1e", found.gap)
        return found.flow

    def report(self, price: Vector, action: Vector) -> Answer:
        times = self.latency.time(action)
        return Answer(action, -float(action @ times), times if self._link_times else None)

    def utility(self, price: Vector, action: Vector) -> float:
        return -float(self.latency.integral(action).sum() + price @ action)

    def idle_shift(self, price: Vector, best: Vector) -> Vector:
        return self.latency.time(best) + price

    def payoff_slope(self, price: Vector, action: Vector) -> Vector:
        return -self.latency.marginal().time(action)


def read_routing(file: Section) -> Routing:
    file.only(
        "model",
        "links",
        "trips",
        "nodes",
        "no_through",
        "link_times",
        "gap",
        "distance_weight",
        "toll_weight",
    )
    link_times, gap = file.flag("link_times", True), file.number("gap", _GAP, at_least=1e-14)
    network, latency = read_network(file), read_latency(file)
    return Routing(network, read_trips(file, network), latency, link_times=link_times, gap=gap)
