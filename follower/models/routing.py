"""Drivers who each take their cheapest route, a multicommodity Wardrop equilibrium, or choose by a logit."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.config import Section
from watchlearn.errors import InputError
from watchlearn.roads.assignment import Assignment, Equilibrium
from watchlearn.roads.demand import DEMAND_KEYS, has_classes, is_elastic, read_trips
from watchlearn.roads.files import LATENCY_KEYS, NETWORK_KEYS, read_latency, read_network
from watchlearn.roads.graph import Graph
from watchlearn.roads.latency import Latency
from watchlearn.roads.layers import LAYER_KEYS, read_layers
from watchlearn.roads.network import DemandCurves, Network, Trips

from ..model import Model, UtilityModel
from .periods import PERIOD_KEYS, read_commuters
from .sensors import SENSOR_KEYS, Sensors, read_sensors

_GAP = 1e-10
_TOLERABLE_GAP = 1e-6  # by default, on a network where the above takes seconds


class Routing(Model):
    """Drivers of any classes, with fixed or elastic demand."""

    def __init__(
        self, network: Network, trips: Trips, latency: Latency, sensors: Sensors, gap: float | None
    ) -> None:
        self.size = len(network.tail)
        self.network, self.trips, self.latency = network, trips, latency
        self.lowest_price = -latency.constant / (1 if trips.toll_weight is None else trips.toll_weight.max())
        self._sensors, self._gap, self._tolerable = sensors, gap or _GAP, gap or _TOLERABLE_GAP
        self._assignment = Assignment(network, trips)

    def equilibrium(self, toll: Vector) -> Equilibrium:
        found = self._assignment.solve(self.latency, toll, gap=self._gap, tolerable=self._tolerable)
        self._warn(found.gap)
        return found

    def _warn(self, gap: float) -> None:
        if gap > max(self._gap, _TOLERABLE_GAP):
            logging.getLogger(__name__).warning("the equilibrium stopped at relative gap %.1e", gap)

    def welfare(self, toll: Vector) -> float:
        """The worth of the trips, counted from those made without tolls, less the total time."""
        found = self.equilibrium(toll)
        return self.trips.benefit(found.volume) - self.latency.total(found.flow)

    def best_response(self, price: Vector) -> Vector:
        return self.equilibrium(price).flow

    def report(self, price: Vector, action: Vector) -> Answer:
        return self._sensors.answer(action, self.latency.time(action))

    def payoff_slope(self, price: Vector, action: Vector) -> Vector:
        return -self.latency.marginal().time(action)


class OneClass(Routing, UtilityModel):
    """One class with fixed demand acts as one follower who maximises −Φ(f) − ⟨toll, f⟩ (Beckmann)."""

    def utility(self, price: Vector, action: Vector) -> float:
        return -float(self.latency.integral(action).sum() + price @ action)

    def idle_shift(self, price: Vector, best: Vector) -> Vector:
        return self.latency.time(best) + price


class LogitRouting(Routing):
    """Drivers who take a route in proportion to exp(−cost / scale)."""

    def __init__(
        self,
        network: Network,
        trips: Trips,
        latency: Latency,
        sensors: Sensors,
        gap: float | None,
        scale: float,
    ) -> None:
        from watchlearn.roads.logit import LogitAssignment

        super().__init__(network, trips, latency, sensors, gap)
        self.lowest_price = np.zeros(self.size)  # a subsidy may send them round in circles
        self._logit = LogitAssignment(network, trips, scale)
        self._logit.load(latency.constant, self.lowest_price)

    def best_response(self, price: Vector) -> Vector:
        found = self._logit.solve(self.latency, price, self._gap)
        self._warn(found.gap)
        return found.flow

    def welfare(self, toll: Vector) -> float:
        return -self.latency.total(self.best_response(toll))


def read_routing(file: Section) -> Model:
    own = ("model", "elasticity", "gap", "route_scale")
    file.only(*own, *NETWORK_KEYS, *DEMAND_KEYS, *LATENCY_KEYS, *SENSOR_KEYS, *LAYER_KEYS, *PERIOD_KEYS)
    if "value_of_time" in file and not has_classes(file):
        file.fail(
            "value_of_time", "is one number, but one class feels tolls as time; remove it, or list classes"
        )
    if file.flag("tolls_by_class", False) or {"periods", *PERIOD_KEYS} & set(file.data):
        return read_commuters(file)
    gap = file.number("gap", at_least=1e-14) if "gap" in file else None
    network, (latency, notes) = read_network(file), read_latency(file)
    trips, sensors = read_trips(file, network), read_sensors(file, read_layers(file, network.link_names))
    if is_elastic(file):
        if "route_scale" in file:
            file.fail("route_scale", "can't be combined with elastic demand; keep one of the two")
        elasticity = _read_elasticity(file, trips)
        untolled = Routing(network, trips, latency, sensors, gap).equilibrium(np.zeros(len(network.tail)))
        cost = Graph(network).least_costs(latency.time(untolled.flow), trips)
        slope = np.divide(elasticity * trips.volume, cost, out=np.zeros(len(cost)), where=cost > 0)
        trips = replace(trips, demand=DemandCurves(cost, slope))
    elif "elasticity" in file:
        file.fail("elasticity", 'has no effect on fixed demand; add demand = "elastic"')
    model: Routing
    if "route_scale" in file:
        scale = file.number("route_scale", above=0)
        try:
            model = LogitRouting(network, trips, latency, sensors, gap, scale)
        except InputError:
            file.fail(
                "route_scale",
                "is so large that drivers would go round in circles on empty roads; lower it, or list "
                "under no_through the zones whose links take no time",
            )
    else:
        alike = trips.toll_weight is None and trips.demand is None
        model = (OneClass if alike else Routing)(network, trips, latency, sensors, gap)
    model.notes = network.notes + notes + trips.notes
    return model


def _read_elasticity(file: Section, trips: Trips) -> Vector:
    """By row, as a size: modellers write it with either sign."""
    if not isinstance(file.raw("elasticity"), Mapping):
        return np.full(len(trips.volume), abs(file.number("elasticity")))
    if trips.group is None:
        file.fail("elasticity", "has classes, but value_of_time lists none; give one number, or list them")
    given = file.section("elasticity")
    given.only(*trips.classes)
    return np.abs([given.number(name) for name in trips.classes])[trips.group]
