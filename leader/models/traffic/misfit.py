"""How far a traffic model is from the counts, and how that changes with its unknowns.

Every round says that the flow seen was an equilibrium, which is one equation for each way in which drivers
could have changed route. Where the curves are unknown, its total and any link times are further equations.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.roads.assignment import Assignment, Equilibrium
from watchlearn.roads.latency import Latency
from watchlearn.roads.network import Trips

from .counts import TINY, Counts
from .network import TrafficModel, mean_toll_weight
from .response import rerouted, response_root, route_overlap
from .unknowns import Unknowns

_TOTAL_WEIGHT = 10.0  # of a total, against all the flows of a round
_NOISE_SHARE = 0.8  # of a flow's unit that follows its noise; the rest guards against a poor estimate
_SWEEPS = 30  # from the last equilibrium; a trial that needs more is too stiff to be kept
_COLUMNS_AT_ONCE = 1000  # few large products are quicker than many small ones
_SPOILT = 4.0  # times its earlier misfit: the round has met a route that the Hessian doesn't know


@dataclass(frozen=True, eq=False)
class Trial:
    """The model for one vector of unknowns. All else is by row of the counts."""

    values: Vector
    model: TrafficModel
    found: list[Equilibrium]
    flow_misfit: Vector  # about the sum of squared relative errors
    total_error: Vector  # relative; 0 where the total says nothing
    time_error: Matrix  # likewise
    regret: Vector  # the seen flow's potential above the least, in the time usually spent on a link


class Misfit:
    def __init__(
        self, unknowns: Unknowns, counts: Counts, latency: Latency | None, noisy: bool, toll_weight: float = 1
    ) -> None:
        """`latency` is given where the curves are not among the unknowns."""
        self.unknowns, self.counts, self._latency, self._toll_weight = unknowns, counts, latency, toll_weight
        # A flow has a regret only if it is known exactly, and is that of the model's trips in one class.
        fixed = unknowns.elasticity is None and not (
            isinstance(unknowns.trips, Trips) and unknowns.trips.classes
        )
        has_regret = unknowns.curves is not None and fixed and not noisy and bool(counts.counted.all())
        # Regret is convex in the curves, and so the safer measure. Without trips it only joins the flows'
        # errors, which alone don't say how to bring a route that the model shuns into use.
        self.by_regret = has_regret and unknowns.demand is None
        self._with_regret = has_regret and unknowns.demand is not None
        self._unit = counts.usual_flow * counts.usual_time
        self._weight = counts.repeats if noisy else np.ones(len(counts.total))
        size = counts.flow_size
        self.noise = float(np.sqrt(np.mean((counts.flow_noise / size) ** 2))) if noisy else 0.0
        self._total_weight = _TOTAL_WEIGHT * len(size)
        if self.noise:
            size = _NOISE_SHARE * counts.flow_noise / self.noise + (1 - _NOISE_SHARE) * size
            self._total_weight = min(self._total_weight, self.noise**2 / (counts.total_noise**2 + TINY))
        self._per_flow = counts.counted / size
        self._timed = (counts.times > 0) & bool(unknowns.curves)
        # Times are measured directly, and a total that was worked out from them adds nothing.
        self._totalled = np.asarray(~self._timed.any(axis=1) & bool(unknowns.curves))

    def of(self, trial: Trial) -> float:
        by_row = trial.flow_misfit + self._total_weight * trial.total_error**2
        return float(self._weight @ (by_row + (trial.time_error**2).sum(axis=1)))

    def trial(self, values: Vector, gap: float, starts: Mapping[bytes, Equilibrium]) -> Trial:
        """`starts` has earlier equilibria by their toll."""
        counts = self.counts
        latency, trips = self.unknowns.model(values, self._latency, self._toll_weight)
        assignment = Assignment(self.unknowns.network, trips)
        found = [
            assignment.solve(latency, toll, gap=gap, start=starts.get(toll.tobytes()), sweeps=_SWEEPS)
            for toll in counts.toll
        ]
        flow, paid = np.array([each.flow for each in found]), mean_toll_weight(trips) * counts.toll
        rise = latency.integral(counts.flow) - latency.integral(flow) + paid * (counts.flow - flow)
        regret = rise.sum(axis=1) / self._unit
        if self.by_regret:
            misfit = 2 * np.maximum(regret, 0)
        else:
            misfit = (((flow - counts.flow) * self._per_flow) ** 2).sum(axis=1)
            misfit += self._with_regret * regret**2
        times = latency.time(counts.flow)
        total_error = _log_ratio((counts.flow * times).sum(axis=1), counts.total, self._totalled)
        time_error = _log_ratio(times, counts.times, self._timed)
        return Trial(
            values, TrafficModel(latency, assignment), found, misfit, total_error, time_error, regret
        )

    def normal_equations(self, trial: Trial) -> tuple[Matrix, Vector]:
        """Half the Gauss-Newton Hessian and half the gradient of the misfit."""
        hessian, gradient = np.zeros((len(trial.values),) * 2), np.zeros(len(trial.values))
        waiting: list[Matrix] = []
        for row, weight in enumerate(self._weight):
            for effects, slope in (*self._time_terms(trial, row), *self._flow_terms(trial, row)):
                waiting.append(np.sqrt(weight) * effects)
                gradient += weight * slope
            if sum(part.shape[1] for part in waiting) > _COLUMNS_AT_ONCE or row == len(trial.found) - 1:
                columns, waiting = np.hstack(waiting), []
                hessian += columns @ columns.T
        return hessian, gradient

    def missed_curvature(self, now: Trial, failed: Trial, error: float) -> Matrix:
        """Columns for the Hessian of the regret, from the rounds that a failed step spoilt.

        The Hessian knows only the routes in use, and so not how soon a step makes another route pay.
        """
        assert self.unknowns.curves
        latency, effects = failed.model.latency, self.unknowns.curves.integral_effects
        rows = np.flatnonzero(failed.flow_misfit > _SPOILT * now.flow_misfit + error**2)
        columns = np.zeros((len(now.values), len(rows)))
        for column, row in enumerate(rows):
            slope = effects(latency, self.counts.flow[row]) - effects(latency, failed.found[row].flow)
            columns[:, column] = slope.ravel() / np.sqrt(failed.flow_misfit[row])
        return columns / self._unit

    def _time_terms(self, trial: Trial, row: int) -> Iterator[tuple[Matrix, Vector]]:
        """For one round's total or link times: E with the Hessian E·Eᵀ, and the gradient."""
        if (curves := self.unknowns.curves) is None:
            return
        latency, seen = trial.model.latency, self.counts.flow[row]
        by_curves = curves.time_effects(latency, seen)
        if self._totalled[row]:
            scale = np.sqrt(self._total_weight)
            links, errors = scale * seen[:, None] / latency.total(seen), scale * trial.total_error[[row]]
        else:
            links, errors = np.diag(self._timed[row] / latency.time(seen)), trial.time_error[row]
        effects = np.zeros((len(trial.values), len(errors)))
        effects[: by_curves.size] = _through(by_curves, links)
        yield effects, effects @ errors

    def _flow_terms(self, trial: Trial, row: int) -> Iterator[tuple[Matrix, Vector]]:
        """Likewise for its flows."""
        latency, trips, found = trial.model.latency, trial.model.trips, trial.found[row]
        curves, demand, elasticity = self.unknowns.curves, self.unknowns.demand, self.unknowns.elasticity
        seen, slope = self.counts.flow[row], latency.slope(found.flow)
        overlap = route_overlap(found, trips.demand.slope) if trips.demand else None
        root, blocks = response_root(found, slope, overlap), []
        if curves:
            pull = _through(curves.time_effects(latency, found.flow), root)
            regret = curves.integral_effects(latency, seen) - curves.integral_effects(latency, found.flow)
            if self.by_regret:
                yield pull / np.sqrt(self._unit), regret.ravel() / self._unit
                return
            blocks.append(-pull @ root.T)
            if elasticity and overlap is not None:
                # The curves also set the start's costs, from which demand falls.
                at_start = curves.time_effects(latency, elasticity.flow)
                blocks[0] += _through(at_start, rerouted(root, slope, overlap).T)
        if demand:
            loads = demand.loads(self.unknowns.split(trial.values)[1], found)
            blocks.append(rerouted(root, slope, loads).T)
            if self._with_regret:
                cost = latency.time(found.flow) + self.counts.toll[row]
                effect = np.r_[regret.ravel(), -cost @ loads] / self._unit
                yield effect[:, None], trial.regret[row] * effect
        if elasticity:
            blocks.append(rerouted(root, slope, elasticity.loads(trips, found)).T)
        effects = np.vstack(blocks) * self._per_flow[row]
        yield effects, effects @ ((found.flow - seen) * self._per_flow[row])


def _through(by_curves: Matrix, by_times: Matrix) -> Matrix:
    """The chain rule: from the link times' derivatives by the unknowns, and others' by the link times."""
    return (by_curves[:, :, None] * by_times).reshape(by_curves.size, -1)


def _log_ratio(fitted: Matrix, seen: Matrix, where: Mask) -> Matrix:
    return np.asarray(np.log(np.divide(fitted, seen, out=np.ones(seen.shape), where=where)))
