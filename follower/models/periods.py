"""Drivers who choose when to leave as well as their route, on roads whose queues carry over."""

import logging
from dataclasses import replace

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Matrix, Vector
from watchlearn.config import Section
from watchlearn.roads.demand import is_elastic, read_trips
from watchlearn.roads.files import file_format, read_latency, read_network
from watchlearn.roads.graph import Graph
from watchlearn.roads.latency import Latency
from watchlearn.roads.layers import DAY, Layers, read_clock, read_layers
from watchlearn.roads.network import Network, Trips
from watchlearn.roads.periods.choice import Choice, Options, Tastes
from watchlearn.roads.periods.equilibrium import MOST_CELLS, State, equilibrium
from watchlearn.roads.periods.queues import queue_lengths
from watchlearn.roads.periods.routes import RouteSet

from ..model import Model
from .sensors import Sensors, read_sensors

PERIOD_KEYS = ("departure_scale", "arrive", "early", "late", "period_costs", "queues")
_SHARP = 1e-3  # of a trip's time on empty roads: the route scale that stands for the cheapest route
_SHARPER, _LEAST_SHARPER = 3.0, 1.03  # from one stage of a solution to the next
_ROUGH = 1e-2  # of a stage's scale: the gap that it may leave
_GAP = 1e-8  # of a trip's time on empty roads
_NOBODY = 1e-12  # of the largest flow: a logit never quite empties a road
_SOFTNESS = 1e-3  # of a period's capacity
_BLUR = 0.18  # of a period: with this, arriving on time costs what it does when spread evenly over a period
_MOST_RENEWALS = 20  # of the routes, in one stage


class Roads:
    """Link times from flows by period. Curves and capacities are for flows an hour."""

    def __init__(self, latency: Latency, layers: Layers, queues: bool) -> None:
        self.latency, self._hours = latency, layers.lengths[:, None] / 60
        capacity = np.inf * latency.scale if latency.capacity is None or not queues else latency.capacity
        hourly = capacity.reshape(layers.shape[1:])
        self._queuing = np.flatnonzero(np.isfinite(hourly).all(axis=0))
        self._hourly = hourly[:, self._queuing]

    def __call__(self, flow: Matrix) -> Matrix:
        rate, capacity = flow / self._hours, self._hourly * self._hours
        queue, _ = queue_lengths(flow[..., self._queuing], capacity, _SOFTNESS * capacity.min(axis=0))
        rate[..., self._queuing] = np.minimum(rate[..., self._queuing], self._hourly)  # the rest wait
        times = self.latency.time(rate.reshape(*flow.shape[:-2], -1)).reshape(flow.shape)
        times[..., self._queuing] += 60 * queue / self._hourly
        return times


class Commuters(Model):
    """A trip takes all its links in the period in which it leaves."""

    def __init__(
        self, network: Network, trips: Trips, layers: Layers, roads: Roads, tastes: Tastes, sensors: Sensors
    ) -> None:
        self.size = len(layers.entries)
        self.lowest_price = np.zeros(self.size)
        self.trips, self.layers, self.roads, self._sensors = trips, layers, roads, sensors
        self._network, self._usual = network, _usual_time(network, trips, roads.latency)
        self._latest: tuple[bytes, State] | None = None
        self.tastes = tastes
        if trips.by_period is not None and np.isfinite(tastes.departure_scale):
            self.tastes = replace(tastes, departure_scale=np.inf)
            untolled = self._solve(np.zeros(self.size)).choice
            self.tastes = replace(
                tastes, reference=untolled.expected + np.reshape(tastes.period_cost, (-1, 1))
            )

    def choice(self, toll: Vector) -> Choice:
        if self._latest is None or self._latest[0] != toll.tobytes():
            self._latest = toll.tobytes(), self._solve(toll)
        return self._latest[1].choice

    def best_response(self, price: Vector) -> Vector:
        choice = self.choice(price)
        flow = choice.volume @ choice.options.counts
        return np.where(flow > _NOBODY * flow.max(), flow, 0.0)

    def report(self, price: Vector, action: Vector) -> Answer:
        choice = self.choice(price)
        leaving = float((choice.departures.sum(axis=1) * self.tastes.period_cost).sum())
        return self._sensors.answer(
            action, self._times(action), leaving + float(choice.volume @ choice.schedule)
        )

    def payoff_slope(self, price: Vector, action: Vector) -> Vector:
        return -self._times(action)

    def _times(self, action: Vector) -> Vector:
        times = self.roads(np.maximum(action, 0.0).reshape(self.layers.shape).sum(axis=0))
        return np.tile(times.ravel(), self.layers.shape[0])

    def _solve(self, toll: Vector) -> State:
        """From empty roads each time, so that the answer depends on the toll alone.

        Choices sharpen in stages. Each starts on the line through the last two, and is shortened if it fails.
        """
        times, sharpest = (
            self.roads.latency.constant,
            min(self.tastes.route_scale, self.tastes.departure_scale),
        )
        scale, ratio, slope = max(self._usual, sharpest), _SHARPER, 0 * times
        state = self._stage(
            Options(self.trips, self.layers, self._cheapest(times, toll)), toll, scale, times, True
        )
        while scale > sharpest and ratio > _LEAST_SHARPER:
            ahead, times = max(scale / ratio, sharpest), state.choice.times
            found = self._stage(state.choice.options, toll, ahead, times + slope * (ahead - scale), False)
            if found.gap > _ROUGH * ahead:
                ratio = np.sqrt(ratio)
                continue
            slope = (found.choice.times - times) / (ahead - scale)
            state, scale, ratio = found, ahead, min(ratio**2, _SHARPER)
        if scale > sharpest or state.gap > _ROUGH * scale:
            logging.getLogger(__name__).warning("the equilibrium stopped at the logit scale %.2g", scale)
        return state

    def _stage(self, options: Options, toll: Vector, scale: float, guess: Vector, afar: bool) -> State:
        """The equilibrium where no choice is sharper than `scale`, with all its cheapest routes."""
        own = self.tastes.route_scale, self.tastes.departure_scale
        tastes = replace(self.tastes, route_scale=max(own[0], scale), departure_scale=max(own[1], scale))
        gap = _ROUGH * scale if scale > min(own) else _GAP * self._usual
        for _ in range(_MOST_RENEWALS):
            state = equilibrium(options, tastes, self.roads, options.feels @ toll, guess, gap, afar)
            guess = state.choice.times
            routes = options.routes.join(self._cheapest(guess, toll))
            if len(routes.row) == len(options.routes.row) or state.gap > _ROUGH * scale:
                break
            options, afar = Options(self.trips, self.layers, routes), True
        return state

    def _cheapest(self, times: Vector, toll: Vector) -> RouteSet:
        by_period, tolls = (
            np.maximum(times, 0.0).reshape(self.layers.shape[1:]),
            toll.reshape(self.layers.shape),
        )
        first, *others = (
            RouteSet.cheapest(self._network, self.trips, by_period[k], own[k])
            for own in tolls
            for k in range(len(own))
        )
        return first.join(*others)


def read_commuters(file: Section) -> Commuters:
    if is_elastic(file):
        file.fail("demand", "must be fixed where there are periods or tolls by class; remove it")
    for key in {"gap", "elasticity"} & set(file.data):
        file.fail(key, "has no effect where there are periods or tolls by class; remove it")
    network = read_network(file)
    layers = read_layers(file, network.link_names)
    if len(network.tail) * len(layers.periods) > MOST_CELLS:
        file.fail(
            "periods",
            f"make {layers}, and this follower takes {MOST_CELLS:,}; use fewer, or your own simulator",
        )
    latency, notes = read_latency(file, layers if layers.periods else None)
    trips = read_trips(file, network, layers.periods)
    if file.flag("tolls_by_class", False):
        layers = replace(layers, classes=trips.classes)
    roads = Roads(latency, layers, file.flag("queues", bool(layers.periods) and file_format(file) != "TNTP"))
    tastes = _read_tastes(file, layers, _usual_time(network, trips, latency))
    if len(layers.periods) > 1 and trips.by_period is None and "departure_scale" not in file:
        file.fail(
            "departure_scale",
            "is missing, and the trips have no periods; give it, such as 3, for drivers who choose when to "
            "leave, "
            "or give each trip a period",
        )
    model = Commuters(network, trips, layers, roads, tastes, read_sensors(file, layers))
    model.notes = network.notes + notes + trips.notes
    return model


def _read_tastes(file: Section, layers: Layers, usual: float) -> Tastes:
    for key in PERIOD_KEYS:
        if key in file and not layers.periods:
            file.fail(key, "needs periods; give their number or their names as periods")
    tastes = Tastes(
        file.number("route_scale", _SHARP * usual, above=0),
        file.number("departure_scale", above=0) if "departure_scale" in file else np.inf,
        period_cost=file.vector("period_costs", len(layers.lengths), 0.0),
    )
    if not {"arrive", "early", "late"} & set(file.data):
        return tastes
    if (early := file.number("early", 0.5, at_least=0)) >= 1:
        file.fail("early", "must be below 1, or drivers would rather queue than arrive; lower it")
    if isinstance(file.raw("arrive"), int | float):
        due = file.number("arrive")
    elif layers.clock:
        due = (read_clock(file, "arrive") - layers.clock[0]) % DAY
    else:
        file.fail(
            "arrive",
            'must be minutes from the start of the first period, unless you add period_start = "07:00"',
        )
    late = file.number("late", 2.0, at_least=0)
    return replace(tastes, early=early, late=late, due=due, blur=_BLUR * layers.lengths.min())


def _usual_time(network: Network, trips: Trips, latency: Latency) -> float:
    """Of a trip on empty roads, or 1 where those take no time."""
    empty = latency.constant.reshape(-1, len(network.tail)).min(axis=0)
    return float(np.average(Graph(network).least_costs(empty, trips), weights=trips.volume)) or 1.0
