"""What a reported payoff counts besides travel time, as a Bayesian linear regression."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.periods.choice import Choice

_SHARE = 0.5  # the standard deviation of the share that the payoff counts of a cost that drivers feel
_MISFIT = 0.02  # of what is to be explained, for each unit of a round's distance
_BY_PERIOD = 0.1  # likewise of a period's own cost, over the mean of all other costs


@dataclass(frozen=True, eq=False)
class Aim:
    """The cost, whose negative is the payoff, for each unit of these."""

    time: float
    schedule: float  # being early or late
    leaving: Vector  # a trip in each period
    passing: Vector  # a vehicle in each cell, as emissions might
    constant: float

    def cost(self, choice: Choice, times: Vector) -> float:
        return float(choice.volume @ self.by_volume(choice, times)) + self.constant

    def by_volume(self, choice: Choice, times: Vector) -> Vector:
        options = choice.options
        on_links = options.uses @ (self.time * times + self.passing)
        return np.asarray(on_links + self.schedule * choice.schedule + self.leaving[options.period])

    def by_times(self, choice: Choice) -> Vector:
        return np.asarray(
            (choice.volume * (self.time + self.schedule * choice.schedule_slope)) @ choice.options.uses
        )


def fit_aim(choices: list[Choice], flow: Matrix, payoff: Vector, noise: Vector, distance: Vector) -> Aim:
    """By round. `noise` is relative to the payoff, and `distance` is from the round that matters most."""
    periods = len(choices[0].departures)
    period_cost = np.broadcast_to(choices[0].tastes.period_cost, periods)
    terms = np.array([_terms(choice, own, period_cost) for choice, own in zip(choices, flow, strict=True)])
    spent, schedule, trips = terms[0, 0], terms[0, 1], choices[0].volume.sum()
    other = -payoff - terms[:, 0]
    size = float(np.abs(other).max()) + 1e-9 * spent
    counted = min(size / max(schedule, 1e-9 * spent), 1.0)  # of the schedule's costs, at most
    length = choices[0].times.reshape(periods, -1).min(axis=0)
    on_periods = min(size / max(trips * period_cost.std(), 1e-9 * spent), 1.0)
    mean = np.r_[0.0, counted, on_periods / 2, np.zeros(terms.shape[1] - 3)]
    deviation = np.r_[
        _SHARE * min(size / spent, 1.0) * (1 - counted / 2),
        _SHARE * counted,
        _SHARE * on_periods,
        size,
        np.full(periods, _BY_PERIOD * size / trips),
        _SHARE * length * size / spent,
    ]
    error = np.hypot(noise * payoff, (_MISFIT * distance + 1e-6) * size)
    scaled = terms * deviation / error[:, None]
    weights = np.linalg.solve(scaled @ scaled.T + np.eye(len(terms)), (other - terms @ mean) / error)
    (time, on_schedule, on_periods, constant), leaving, passing = np.split(
        mean + deviation * (weights @ scaled), [4, 4 + periods]
    )
    return Aim(1 + time, on_schedule, leaving + on_periods * period_cost, np.tile(passing, periods), constant)


def _terms(choice: Choice, flow: Vector, period_cost: Vector) -> Vector:
    """The model's drivers are scaled to the flows that were seen."""
    options, periods = choice.options, len(period_cost)
    small = 1e-9 * flow.max()
    volume = choice.volume * (options.uses @ (flow + small)) / (options.uses @ (choice.flow + small))
    leaving = np.bincount(options.period, volume, periods)
    totals = flow @ choice.times, volume @ choice.schedule, leaving @ period_cost, 1.0
    return np.asarray(np.r_[totals, leaving, flow.reshape(periods, -1).sum(axis=0)])
