"""The drivers' tastes, fitted to the flows that they made at the times and tolls that they met.

Besides the tastes there is a constant for each period and each cell, as in an incremental logit. Those let
the model match the nearest rounds even where the drivers are of another kind.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import solve_triangular

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.periods.choice import Choice, Options, Tastes

from .counts import Counts
from .least_squares import Linearised, least_squares

_TASTES = 6
_SMALL_FLOW = 0.05  # of the usual flow: errors are relative above it, and absolute below
_PERIOD_COST = 0.25  # the standard deviation of a period's constant, over its length
_CELL_COST = 0.1  # likewise of a cell's, over its link's time
_ALLOWANCES = 0.2, 0.04, 0.0  # further errors, stage by stage: exact rounds alone make too narrow a valley
_DIFFERENCE, _STEPS = 1e-5, 8


@dataclass(frozen=True, eq=False)
class Drivers:
    tastes: Tastes
    constants: Vector  # by cell: a cost that drivers feel beyond its time and toll
    misfit: float = 0.0

    def charged(self, options: Options, toll: Vector) -> Vector:
        return np.asarray(options.feels @ toll + options.uses @ self.constants)

    def choice(self, options: Options, times: Vector, toll: Vector) -> Choice:
        return Choice(options, self.tastes, times, self.charged(options, toll))


class Prior:
    """What the round at the start suggests. Unknowns are in standard deviations from their prior mean."""

    def __init__(self, options: Options, lengths: Vector, toll: Vector, flow: Vector, times: Vector) -> None:
        self._start, self.periods = (options, times, options.feels @ toll), len(lengths)
        even = Choice(options, Tastes(float(times.mean()), np.inf), times, 0 * options.leaves)
        travel, period, span = options.uses @ times, float(lengths.mean()), float(lengths.sum())
        self.usual_time = usual = float(np.average(travel, weights=even.volume))
        # Under Vickrey's model, she who queues longest arrives on time.
        longest = np.bincount(options.period, even.volume * travel) / np.bincount(options.period, even.volume)
        due = float((np.cumsum(lengths) - lengths / 2 + longest)[longest.argmax()])
        tastes = [  # each one's mean, standard deviation and bounds
            (np.log(0.03 * usual), 1.0, np.log(0.01 * usual), np.log(usual)),  # log of the route scale
            (
                np.log(0.2 * usual),
                1.5,
                np.log(0.02 * min(usual, period)),
                np.log(1e3 * usual),
            ),  # and of departure's
            (0.5, 0.4, 0.0, 0.95),  # a minute early
            (2.0, 2.0, 0.0, 20.0),  # a minute late
            (due, span / 4, -span, 2 * span + usual),
            (np.log(0.2 * period), 1.0, np.log(0.03 * period), np.log(span)),  # log of the blur
        ]
        by_link = times.reshape(len(lengths), -1).min(axis=0)
        constants = np.r_[
            _PERIOD_COST * lengths, _CELL_COST * np.tile(np.maximum(by_link, by_link.mean()), len(lengths))
        ]
        others = np.column_stack([0 * constants, constants, -np.inf * constants, np.inf * constants])
        self._mean, self.deviation, *bounds = np.vstack([tastes, others]).T
        self.lower, self.upper = ((bound - self._mean) / self.deviation for bound in bounds)
        self.small_flow = _SMALL_FLOW * float(np.nansum(flow**2) / np.nansum(flow))

    def drivers(self, unknowns: Vector) -> Drivers:
        own, period_cost, constants = np.split(
            self._mean + self.deviation * unknowns, [_TASTES, _TASTES + self.periods]
        )
        tastes = Tastes(np.exp(own[0]), np.exp(own[1]), own[2], own[3], own[4], np.exp(own[5]), period_cost)
        options, times, charged = self._start
        if options.trips.by_period is not None:
            tastes = replace(tastes, reference=Choice(options, tastes, times, charged).expected)
        return Drivers(tastes, constants)


def fit_drivers(prior: Prior, options: list[Options], counts: Counts, errors: Vector) -> Drivers:
    """`options` and the relative `errors` are by round."""
    counted = np.isfinite(counts.flow)
    seen = np.log(np.maximum(np.nan_to_num(counts.flow), 0.0) + prior.small_flow)

    def choices(unknowns: Vector) -> list[Choice]:
        drivers = prior.drivers(unknowns)
        return [drivers.choice(*round) for round in zip(options, counts.times, counts.toll, strict=True)]

    def residuals(made: list[Choice]) -> Matrix:
        return np.asarray(counted * (np.log([choice.flow + prior.small_flow for choice in made]) - seen))

    def linearise(errors: Vector, unknowns: Matrix) -> Linearised:
        made = choices(unknowns[0])
        here, steps = residuals(made), _DIFFERENCE * np.eye(_TASTES, unknowns.shape[1])
        by_taste = (
            np.stack([residuals(choices(unknowns[0] + step)) - here for step in steps], 2) / _DIFFERENCE
        )
        hessian, gradient, whiteners = 0.0, 0.0, []
        for k, choice in enumerate(made):
            relative = (counted[k] / (choice.flow + prior.small_flow))[:, None]
            by_cell = relative * choice.response(np.ones(len(choice.volume)))
            by_period = relative * _by_period(choice)
            # Link times have errors too, which move the flows as changes of cost do.
            felt = (choice.volume * choice.schedule_slope) @ choice.options.uses / (choice.flow + 1e-100)
            by_time = by_cell * (1 + felt) * choice.times
            root = errors[k] * np.linalg.cholesky(np.eye(len(by_time)) + by_time @ by_time.T)
            whiteners.append(solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False))
            slopes = whiteners[k] @ np.hstack(
                [by_taste[k], np.hstack([by_period, by_cell]) * prior.deviation[_TASTES:]]
            )
            hessian, gradient = hessian + slopes.T @ slopes, gradient + slopes.T @ (whiteners[k] @ here[k])

        def misfit(missed: Matrix) -> Vector:
            return np.array(
                [sum(((whiten @ own) ** 2).sum() for whiten, own in zip(whiteners, missed, strict=True))]
            )

        return (
            np.array([hessian]),
            np.array([gradient]),
            misfit(here),
            lambda at: misfit(residuals(choices(at[0]))),
        )

    found = np.zeros((1, len(prior.lower)))
    for allowance in _ALLOWANCES:
        found, cost = least_squares(
            partial(linearise, np.hypot(errors, allowance)), found, prior.lower, prior.upper, _STEPS
        )
    return replace(prior.drivers(found[0]), misfit=float(cost[0]))


def _by_period(choice: Choice) -> Matrix:
    """∂flow/∂(the cost of leaving in each period)."""
    leaves = choice.options.period[:, None] == np.arange(len(choice.departures))
    return np.asarray(choice.options.uses.T @ choice.moved(leaves.astype(float)))
