"""Links, drivers and aim together: the payoff, flows and revenue of any toll, with their gradients."""

from dataclasses import dataclass, field, replace

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.assignment import Assignment
from watchlearn.roads.latency import Latency
from watchlearn.roads.layers import Layers
from watchlearn.roads.network import Network, Trips
from watchlearn.roads.periods.choice import Options
from watchlearn.roads.periods.equilibrium import State, equilibrium
from watchlearn.roads.periods.routes import RouteSet

from .aim import Aim, fit_aim
from .counts import Counts
from .drivers import Drivers, Prior, fit_drivers
from .links import Links, fit_links

_LEAST_ERROR = 0.005  # relative, of the model at the round that it is fitted around
_LINK_ERROR = 0.2  # of the drivers' error: a link is the simpler, and tolls rest on its slope
_GAP = 1e-5  # of a trip's usual time
_DRAWS, _DRAWN_SPREAD = (
    8,
    0.5,
)  # sets of link times whose cheapest routes are known, and their log's deviation
_LEAST_SHARE = 0.01  # of a pair's trips, that a period may draw although the game gives it none
_CLEARLY_BETTER = 0.7  # of the misfit
_MOST_FITTED_CELLS = 1500  # over all rounds of the drivers' fit; the nearest rounds are kept
_FEWEST_FITTED_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Prediction:
    payoff: float
    flow: Vector  # by entry of the game's vectors
    paying: Vector  # likewise: the vehicles that pay the toll
    state: State


@dataclass(frozen=True, eq=False)
class PeriodModel:
    options: Options
    drivers: Drivers
    links: Links
    aim: Aim
    usual_time: float
    _latest: list[Vector | State] = field(default_factory=list)  # from which a solution starts

    def predict(self, toll: Vector, guess: Vector | None = None) -> Prediction:
        options, drivers = self.options, self.drivers
        times = self._latest[0] if guess is None else guess
        state = equilibrium(
            options, drivers.tastes, self.links, drivers.charged(options, toll), times, _GAP * self.usual_time
        )
        self._latest[:] = [state]
        volume = state.choice.volume
        return Prediction(
            -self.aim.cost(state.choice, state.times), volume @ options.counts, volume @ options.pays, state
        )

    def gradients(self, predicted: Prediction, on_flow: Matrix, on_paying: Matrix) -> Matrix:
        """By the tolls: of the payoff, then of each row's weighted sum of flows and paying vehicles."""
        state, options = predicted.state, self.options
        sums = options.counts @ on_flow.T + options.pays @ on_paying.T
        by_volume = np.column_stack([-self.aim.by_volume(state.choice, state.times), sums])
        by_times = np.column_stack(
            [-self.aim.by_times(state.choice), np.zeros((len(state.times), len(on_flow)))]
        )
        return np.asarray((options.feels.T @ state.gradients(by_volume, by_times)).T)


class Structure:
    """What the round at the start settles: the routes, and how trips are spread over the periods."""

    def __init__(self, network: Network, trips: Trips, layers: Layers, start: Counts) -> None:
        self._start, (flow, times) = start, (start.flow[0], start.times[0])
        self._routes = _routes(network, trips, layers, start.toll[0], np.nan_to_num(flow), times)
        self.layers = layers
        # Most simulators keep a trip within its period. In a dynamic one it reaches later links later.
        forms = [(_with_all_periods(trips), False)]
        if trips.by_period is not None:  # they may be the periods that drivers would like, and not those seen
            forms.append((replace(trips, by_period=None), False))
        if len(layers.periods) > 1 and self._routes.length.max() > 1:
            forms += [(own, True) for own, _ in forms]
        best = None
        for own, lagging in forms:
            options = Options(own, layers, self._routes, times if lagging else None)
            prior = Prior(options, layers.lengths, start.toll[0], flow, times)
            drivers = fit_drivers(prior, [options], start, np.hypot(start.noise, _LEAST_ERROR))
            if best is None or drivers.misfit < _CLEARLY_BETTER * best.misfit - len(layers.lengths):
                best, self._options, self._prior, self.lagging = drivers, options, prior, lagging

    def fit(self, counts: Counts, anchor: int, error_growth: float) -> PeriodModel:
        """Most accurate at the row `anchor`. Other rows may miss by `error_growth` times their distance."""
        distance, shape = counts.distances(anchor), (len(counts.toll), *self.layers.shape[1:])
        errors = np.hypot(error_growth * distance, _LEAST_ERROR)
        both, of_links = (np.hypot(share * errors, counts.noise) for share in (1.0, _LINK_ERROR))
        options = [self._options_at(times) for times in counts.times]
        near = np.argsort(distance, kind="stable")[
            : max(_MOST_FITTED_CELLS // counts.flow.shape[1], _FEWEST_FITTED_ROUNDS)
        ]
        drivers = fit_drivers(self._prior, [options[k] for k in near], counts.select(near), both[near])
        choices = [drivers.choice(*round) for round in zip(options, counts.times, counts.toll, strict=True)]
        flow = np.where(np.isnan(counts.flow), [choice.flow for choice in choices], counts.flow)
        links = fit_links(flow.reshape(shape), counts.times.reshape(shape), of_links, self.layers.lengths)
        aim = fit_aim(choices, flow, counts.payoff, counts.noise, distance)
        return PeriodModel(
            options[anchor], drivers, links, aim, self._prior.usual_time, [counts.times[anchor]]
        )

    def _options_at(self, times: Vector) -> Options:
        return (
            Options(self._options.trips, self.layers, self._routes, times) if self.lagging else self._options
        )


def _with_all_periods(trips: Trips) -> Trips:
    if trips.by_period is None:
        return trips
    return replace(
        trips, by_period=trips.by_period + _LEAST_SHARE * trips.volume[:, None] * (trips.by_period == 0)
    )


def _routes(
    network: Network, trips: Trips, layers: Layers, toll: Vector, flow: Vector, times: Vector
) -> RouteSet:
    """Those in use in an equilibrium through the flows and times, and detours that tolls may open."""
    shape, rng = layers.shape[1:], np.random.default_rng(0)
    flow, times, toll = flow.reshape(shape), times.reshape(shape), toll.reshape(-1, *shape).mean(axis=0)
    found = []
    for k in np.flatnonzero(flow.any(axis=1)):
        own = replace(trips, volume=trips.volume * flow[k].sum() / flow.sum())
        curves = Latency.through(flow[k], times[k])
        found.append(RouteSet.of(Assignment(network, own).solve(curves, toll[k], gap=1e-4, sweeps=20).routes))
    usual = times.mean(axis=0)
    for _ in range(_DRAWS):
        found.append(RouteSet.cheapest(network, trips, usual * rng.lognormal(0, _DRAWN_SPREAD, len(usual))))
        used = np.bincount(np.concatenate([routes.links for routes in found]), minlength=len(usual))
        found.append(RouteSet.cheapest(network, trips, usual * (1 + used)))  # shuns the links of known routes
    return found[0].join(*found[1:])
