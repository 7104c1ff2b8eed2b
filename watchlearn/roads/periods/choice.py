"""The choice of a period and a route, as a nested logit.

An *option* is a route in a period of departure, and a *cell* is a link in a period. Costs are in minutes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array, issparse
from scipy.special import expit

from watchlearn.arrays import Indices, Matrix, Vector
from watchlearn.roads.layers import Layers
from watchlearn.roads.network import Trips
from watchlearn.roads.periods.routes import RouteSet

Linear: TypeAlias = Any  # a matrix, which is sparse where it is large

_MOST_DENSE = 20_000  # entries; up to here a dense matrix is the quicker


@dataclass(frozen=True, eq=False)
class Tastes:
    route_scale: float  # a route that costs this much more is taken e times less often
    departure_scale: float  # likewise for periods; infinite where nobody changes hers
    early: float = 0.0  # the cost of arriving a minute before `due`
    late: float = 0.0
    due: float = 0.0  # counted from the start of the first period
    blur: float = 1.0  # arrivals within about this of `due` are partly early and partly late
    period_cost: Vector | float = 0.0  # of leaving in each period
    reference: Matrix | float = 0.0  # periods by rows: the costs at which trips keep their given periods

    def softened(self, factor: float) -> "Tastes":
        return replace(
            self, route_scale=self.route_scale * factor, departure_scale=self.departure_scale * factor
        )


class Options:
    """All routes in the first period, then in the second, and so on.

    A trip stays within its period, unless link `times` are given. It then enters each link when it gets
    there.
    """

    def __init__(self, trips: Trips, layers: Layers, routes: RouteSet, times: Vector | None = None) -> None:
        self.trips, self.routes = trips, routes
        classes, periods, links = layers.shape
        rows, count = len(trips.volume), len(routes.row)
        self.period = np.repeat(np.arange(periods), count)
        self.row = np.tile(routes.row, periods)
        self.nest = self.period * rows + self.row
        self.first = np.flatnonzero(np.diff(self.nest, prepend=-1))  # each nest's first option
        self.leaves = (np.cumsum(layers.lengths) - layers.lengths / 2)[self.period]
        shares = layers.lengths[:, None] if trips.by_period is None else trips.by_period.T
        with np.errstate(divide="ignore"):
            self.log_shares = np.log(shares)

        option, link, period, weight = _entries(routes, layers, times)
        cell, row = period * links + link, self.row[option]
        self.uses = linear(weight, option, cell, (len(self.row), periods * links))
        weights, kind = trips.toll_weights()
        felt = np.broadcast_to(weights, (len(weights), links))[kind[row], link]
        group = np.zeros(len(row), dtype=np.int64) if trips.group is None else trips.group[row]
        entry, shape = (
            cell + periods * links * group * (classes > 1),
            (len(self.row), classes * periods * links),
        )
        # By entry of the leader's vectors: what one driver adds to its flow, feels of its toll, and pays
        # of it.
        self.counts = linear(weight, option, entry, shape) if classes > 1 else self.uses
        self.feels = linear(weight * felt, option, entry, shape)
        self.pays = linear(weight * trips.payers(links)[group, link], option, entry, shape)
        ones, nests = np.ones(len(self.row)), np.arange(periods * rows)
        self.by_nest = linear(ones, self.nest, np.arange(len(ones)), (len(nests), len(ones)))
        self.by_row = linear(ones[: len(nests)], nests % rows, nests, (rows, len(nests)))


class Choice:
    """How many take each option, at given times by cell and a given further cost of each option."""

    def __init__(self, options: Options, tastes: Tastes, times: Vector, charged: Vector) -> None:
        self.options, self.tastes, self.times = options, tastes, times
        travel = options.uses @ times
        self._lateness = (options.leaves + travel - tastes.due) / tastes.blur
        self.schedule: Vector = tastes.blur * (
            (tastes.early + tastes.late) * np.logaddexp(0, self._lateness) - tastes.early * self._lateness
        )
        self.cost: Vector = travel + self.schedule + charged
        least = np.minimum.reduceat(self.cost, options.first)
        weight = np.exp((least[options.nest] - self.cost) / tastes.route_scale)
        total = np.add.reduceat(weight, options.first)
        self.expected = (least - tastes.route_scale * np.log(total)).reshape(-1, len(options.trips.volume))
        dearer = self.expected + np.reshape(tastes.period_cost, (-1, 1)) - tastes.reference
        utility = options.log_shares - dearer / tastes.departure_scale
        odds = np.exp(utility - utility.max(axis=0))
        self.departures: Matrix = odds * (options.trips.volume / odds.sum(axis=0))  # periods by rows
        self._route_share = weight / total[options.nest]
        self.volume: Vector = self.departures.ravel()[options.nest] * self._route_share
        self.flow: Vector = self.volume @ options.uses

    @cached_property
    def schedule_slope(self) -> Vector:
        """By option: what a minute more on the road adds to the cost of being early or late."""
        return np.asarray((self.tastes.early + self.tastes.late) * expit(self._lateness) - self.tastes.early)

    def moved(self, cost: Matrix) -> Matrix:
        """The change of `volume` for each column of changes of the options' costs. The map is symmetric."""
        options, tastes = self.options, self.tastes
        by_nest = options.by_nest @ (self._route_share[:, None] * cost)
        by_row = options.by_row @ (self.departures.reshape(-1, 1) * by_nest) / options.trips.volume[:, None]
        routes = (cost - by_nest[options.nest]) / tastes.route_scale
        periods = (by_nest[options.nest] - by_row[options.row]) / tastes.departure_scale
        return np.asarray(-self.volume[:, None] * (routes + periods))

    def response(self, weight: Vector) -> Matrix:
        """∂flow/∂cost by cell, where each option feels the cells' costs by its `weight`."""
        options, tastes, departures = self.options, self.tastes, self.departures.ravel()
        felt = _scaled(options.uses, weight)
        left, right = (options.by_nest @ _scaled(side, self._route_share) for side in (options.uses, felt))
        leaving = _scaled(left, departures)
        total = -(_scaled(options.uses, self.volume).T @ felt) / tastes.route_scale
        total = total + leaving.T @ right * (1 / tastes.route_scale - 1 / tastes.departure_scale)
        if np.isfinite(tastes.departure_scale):
            mean = _scaled(options.by_row @ _scaled(right, departures), 1 / options.trips.volume)
            total = total + (options.by_row @ leaving).T @ mean / tastes.departure_scale
        return np.asarray(total.toarray() if issparse(total) else total)


def linear(values: Vector, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Linear:
    matrix = csr_array((values, (rows, columns)), shape=shape)
    return matrix.toarray() if shape[0] * shape[1] <= _MOST_DENSE else matrix


def _scaled(matrix: Linear, by_row: Vector) -> Linear:
    if not issparse(matrix):
        return by_row[:, None] * matrix
    data = matrix.data * np.repeat(by_row, np.diff(matrix.indptr))
    return csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _entries(
    routes: RouteSet, layers: Layers, times: Vector | None
) -> tuple[Indices, Indices, Indices, Vector]:
    """An option, one of its links, a period, and the share of its drivers who enter that link then."""
    _, periods, links = layers.shape
    period = np.repeat(np.arange(periods), len(routes.links))
    option, link = period * len(routes.row) + np.tile(routes.route, periods), np.tile(routes.links, periods)
    if times is None:
        return option, link, period, np.ones(len(link))
    middles, by_cell = np.cumsum(layers.lengths) - layers.lengths / 2, times.reshape(periods, links)
    clock = np.repeat(middles[:, None], len(routes.row), axis=1)
    entered = np.zeros((periods, len(routes.links)))  # as a period, with a fraction
    for step in range(routes.length.max()):
        going = np.flatnonzero(routes.length > step)
        at = routes.first[going] + step
        when = entered[:, at] = np.interp(clock[:, going], middles, np.arange(periods))
        low, on = when.astype(np.int64), routes.links[at]
        clock[:, going] += (1 + low - when) * by_cell[low, on] + (when - low) * by_cell[
            np.minimum(low + 1, periods - 1), on
        ]
    low = entered.ravel().astype(np.int64)
    later, high = entered.ravel() - low, np.minimum(low + 1, periods - 1)
    return np.r_[option, option], np.r_[link, link], np.r_[low, high], np.r_[1 - later, later]
