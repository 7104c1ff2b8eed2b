"""Fit a traffic model to flows: its curves where link times are hidden, its demand where trips are.

Every round says that the flow seen was an equilibrium, which is one equation for each way in which drivers
could have changed route, and gives the total time. Levenberg-Marquardt finds the most probable unknowns.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.assignment import Assignment, Equilibrium
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Network, Trips

from .counts import Counts
from .plan import TrafficModel
from .response import flow_by_trip, response_root
from .unknowns import HiddenCurves, HiddenDemand, Prior

_STEPS = 12
_COLUMNS_AT_ONCE = 1000  # few large products are quicker than many small ones
_FIRST_ERROR = 0.1
_LAPSING_ERROR, _FEW_ROUNDS = 0.02, 8
_LEAST_ERROR = 1e-3  # of a flow, relative; fitting closer only makes the search stiff
_TOTAL_WEIGHT = 10.0  # of a total, against all the flows of a round


@dataclass(frozen=True, eq=False)
class _Trial:
    values: Vector
    model: TrafficModel
    found: list[Equilibrium]  # by row of the counts
    flow_misfit: Vector  # by row; about the sum of squared relative errors
    total_error: Vector  # by row, relative
    regret: Vector  # by row: the seen flow's potential above the least, in the time usually spent on a link


class Calibration:
    """Keeps its estimate and its equilibria from one fit to the next."""

    def __init__(self, network: Network, trips: Trips | HiddenDemand, curves: HiddenCurves | None) -> None:
        self._network, self._trips, self._curves = network, trips, curves
        self._demand = trips if isinstance(trips, HiddenDemand) else None
        self._prior = Prior.join([part.prior for part in (curves, self._demand) if part])
        self._split = len(curves.prior.mean) if curves else 0
        self._values = self._prior.mean.copy()
        self._found: dict[bytes, Equilibrium] = {}
        self._damping, self._error = 1.0, _FIRST_ERROR

    def fit(self, counts: Counts, latency: Latency | None, noisy: bool) -> TrafficModel:
        """`latency` is given where the curves are not among the unknowns."""
        self._counts, self._latency = counts, latency
        # Regret is convex in the curves, and so the safer measure, but only a feasible flow has one.
        self._by_regret = not noisy and self._demand is None
        # Flows alone don't say how to bring a route that the model shuns into use. Their regret does.
        self._with_regret = not noisy and self._demand is not None and self._curves is not None
        self._size = np.maximum(counts.flow.mean(axis=0), 0.3 * counts.usual_flow)
        self._weight = counts.repeats if noisy else np.ones(len(counts.total))
        noise = float(np.sqrt(np.mean((counts.flow_noise / self._size) ** 2))) if noisy else 0.0
        self._total_weight = _TOTAL_WEIGHT * len(self._size)
        if noise:
            self._size = 0.8 * counts.flow_noise / noise + 0.2 * self._size
            self._total_weight = min(self._total_weight, (noise / (counts.total_noise + 1e-12)) ** 2)
        self._noise = noise
        self._best = self._descend(self._values)
        return self._best.model

    @property
    def error(self) -> float:
        """By how much, relatively, the last fit misses a flow."""
        return float(self._error)

    def restart(self, curves: Vector) -> TrafficModel:
        """Fit the last counts afresh from these unknowns of the curves, and keep the closer fit."""
        kept = self._values, self._found, self._error
        self._found, self._error = {}, _FIRST_ERROR
        # The trips go first and alone, or the curves would bend to fit the first guess at them.
        demand = self._descend(np.r_[curves, self._prior.mean[self._split :]], self._split)
        fresh = self._descend(demand.values)
        if self._misfit(fresh) < self._misfit(self._best):
            self._best = fresh
        else:
            self._values, self._found, self._error = kept
        return self._best.model

    def _descend(self, values: Vector, held: int = 0) -> _Trial:
        """The first `held` unknowns stay as they are."""
        counts, noise = self._counts, self._noise
        trial: _Trial | None = self._try(values)
        self._damping = min(self._damping, 10.0)
        for _ in range(_STEPS + 1):
            if trial is None:
                break
            best, self._values = trial, trial.values
            self._found = {toll.tobytes(): found for toll, found in zip(counts.toll, best.found, strict=True)}
            self._error = np.sqrt(2 * self._misfit(best) / counts.flow.size) + _LEAST_ERROR
            self._error = max(self._error / 2**0.5, noise) if noise else self._error
            trial = self._step(best, held)
        return best

    def _step(self, now: _Trial, held: int) -> _Trial | None:
        """A trial that is clearly more probable, if there is one."""
        from scipy.linalg import cho_factor, cho_solve

        hessian, gradient = self._normal_equations(now)
        hessian /= self._error**2
        gradient = gradient / self._error**2 + self._prior.gradient(now.values)
        self._prior.add_hessian(hessian)
        hessian, step = hessian[held:, held:], np.zeros(len(gradient))
        cost, diagonal = self._cost(now), hessian.diagonal().copy()
        for _ in range(8):
            np.fill_diagonal(hessian, diagonal * (1 + 1e-10) + self._damping)
            factor = cho_factor(hessian, check_finite=False)
            step[held:] = -cho_solve(factor, gradient[held:], check_finite=False)
            if -gradient @ step < 0.002 * cost:
                break
            trial = self._try(self._prior.clip(now.values + step / max(1.0, np.abs(step).max())))
            if self._cost(trial) < cost:
                self._damping /= 3
                return trial
            walls = self._walls(now, trial) / self._error
            if walls.size:
                hessian += walls @ walls.T
                diagonal += (walls**2).sum(axis=1)
            self._damping = max((2 if walls.size else 5) * self._damping, 0.3)
        return None

    def _walls(self, now: _Trial, failed: _Trial) -> Matrix:
        """Curvature, as in `_terms`, for the rounds that a failed step spoilt.

        The Hessian knows only the routes in use, and so not how soon a step makes another route pay.
        """
        # Where many rounds leave a large error, drivers lapse, and a round's regret is no wall to stop at.
        lapsing = len(now.found) > _FEW_ROUNDS and self._error > _LAPSING_ERROR
        if lapsing or not (self._by_regret and self._curves):
            return np.zeros((0, 0))
        counts, latency, effects = self._counts, failed.model.latency, self._curves.integral_effects
        rows = np.flatnonzero(failed.flow_misfit > 4 * now.flow_misfit + self._error**2)
        walls = np.zeros((len(now.values), len(rows)))
        for column, row in enumerate(rows):
            slope = effects(latency, counts.flow[row]) - effects(latency, failed.found[row].flow)
            walls[:, column] = slope.ravel() / np.sqrt(failed.flow_misfit[row])
        return walls / (counts.usual_flow * counts.usual_time)

    def _cost(self, trial: _Trial) -> float:
        return self._misfit(trial) / self._error**2 + self._prior.cost(trial.values)

    def _misfit(self, trial: _Trial) -> float:
        return float(self._weight @ (trial.flow_misfit + self._total_weight * trial.total_error**2))

    def _try(self, values: Vector) -> _Trial:
        counts = self._counts
        latency = self._curves.latency(values[: self._split]) if self._curves else self._latency
        trips = (
            self._trips.trips(values[self._split :]) if isinstance(self._trips, HiddenDemand) else self._trips
        )
        assert latency is not None
        assignment = Assignment(self._network, trips)
        gap = float(np.clip(0.01 * self._error**2, 1e-9, 1e-5))
        found = [
            assignment.solve(latency, toll, gap=gap, start=self._found.get(toll.tobytes()), sweeps=30)
            for toll in counts.toll
        ]
        flow = np.array([equilibrium.flow for equilibrium in found])
        rise = latency.integral(counts.flow) - latency.integral(flow) + counts.toll * (counts.flow - flow)
        regret = rise.sum(axis=1) / (counts.usual_flow * counts.usual_time)
        if self._by_regret:
            misfit = 2 * np.maximum(regret, 0)
        else:
            misfit = (((flow - counts.flow) / self._size) ** 2).sum(axis=1)
            misfit += regret**2 if self._with_regret else 0.0
        totals = (counts.flow * latency.time(counts.flow)).sum(axis=1)
        error = np.log(totals / counts.total) if self._curves else np.zeros(len(flow))
        return _Trial(values, TrafficModel(latency, assignment), found, misfit, error, regret)

    def _normal_equations(self, trial: _Trial) -> tuple[Matrix, Vector]:
        """Half the Gauss-Newton Hessian and half the gradient of the misfit."""
        hessian, gradient = np.zeros((len(trial.values),) * 2), np.zeros(len(trial.values))
        waiting: list[Matrix] = []
        for row in range(len(trial.found)):
            for effects, slope in self._terms(trial, row):
                waiting.append(np.sqrt(self._weight[row]) * effects)
                gradient += self._weight[row] * slope
            if sum(part.shape[1] for part in waiting) > _COLUMNS_AT_ONCE or row == len(trial.found) - 1:
                columns, waiting = np.hstack(waiting), []
                hessian += columns @ columns.T
        return hessian, gradient

    def _terms(self, trial: _Trial, row: int) -> Iterator[tuple[Matrix, Vector]]:
        """For one round's total and flows: E with the Hessian E·Eᵀ, and the gradient."""
        counts, latency, curves, found = self._counts, trial.model.latency, self._curves, trial.found[row]
        seen, slope = counts.flow[row], latency.slope(found.flow)
        root = response_root(found, slope)
        blocks, unit = [], counts.usual_flow * counts.usual_time
        if curves:
            total = np.zeros(len(trial.values))
            total[: self._split] = (curves.time_effects(latency, seen) * seen).ravel() / latency.total(seen)
            weight = self._total_weight
            yield np.sqrt(weight) * total[:, None], weight * trial.total_error[row] * total
            pull = (curves.time_effects(latency, found.flow)[:, :, None] * root).reshape(self._split, -1)
            regret = curves.integral_effects(latency, seen) - curves.integral_effects(latency, found.flow)
            if self._by_regret:
                yield pull / np.sqrt(unit), regret.ravel() / unit
                return
            blocks.append(-pull @ root.T)
        if self._demand:
            loads = flow_by_trip(found) * self._demand.growth(trial.values[self._split :])
            blocks.append((loads - root @ (root.T @ (slope[:, None] * loads))).T)
            if self._with_regret:
                effect = np.r_[regret.ravel(), -(latency.time(found.flow) + counts.toll[row]) @ loads] / unit
                yield effect[:, None], trial.regret[row] * effect
        effects = np.vstack(blocks) / self._size
        yield effects, effects @ ((found.flow - seen) / self._size)
