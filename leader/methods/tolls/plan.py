"""The best tolls for a fitted traffic model."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.assignment import Assignment, Equilibrium
from watchlearn.roads.latency import Latency

from ...game.allowed import Limits
from .equivalent import nearest_equivalent
from .response import response_root

_GAP = 1e-9
_SWEEPS = 40


@dataclass(frozen=True, eq=False)
class TrafficModel:
    latency: Latency
    assignment: Assignment

    def equilibrium(self, toll: Vector) -> Equilibrium:
        return self.assignment.solve(self.latency, toll, gap=_GAP, sweeps=_SWEEPS)

    def total(self, toll: Vector) -> float:
        return self.latency.total(self.equilibrium(toll).flow)


@dataclass(frozen=True, eq=False)
class Plan:
    toll: Vector
    gain: float  # expected, over the toll that it would replace
    local: bool  # the limits rule out marginal-cost tolls, so the search was not convex


def plan_tolls(model: TrafficModel, limits: Limits, now: Vector, rng: np.random.Generator | None) -> Plan:
    """Marginal-cost tolls, or where the limits forbid those a descent from `now`.

    With `rng` the search is thorough: it has many starts, and tries neighbouring multiples of the step.
    """
    latency, before = model.latency, model.total(now)
    ideal = model.assignment.solve(latency.marginal(), gap=_GAP, sweeps=_SWEEPS)
    marginal = latency.externality(ideal.flow)
    toll = np.clip(marginal, limits.lower, limits.upper)
    local = bool(np.abs(toll - marginal).max() > 1e-6 * marginal.max())
    # Large networks get fewer equilibria. Counting them, and not seconds, keeps a run repeatable.
    effort = min(1.0, 200 / len(now))
    quickest = None
    if np.isfinite(limits.max_move).any():
        quickest = nearest_equivalent(
            model.assignment, ideal, latency.time(ideal.flow), marginal, now, limits
        )
    if quickest is not None:
        toll = quickest
    elif local:
        starts = [now, toll]
        if rng is not None:
            reach = np.minimum(limits.upper, limits.lower + 2 * marginal + marginal.mean()) - limits.lower
            draws = rng.random((int(12 * effort), len(now)))
            starts += [limits.lower, *(limits.lower + reach * draws * rng.random((len(draws), 1)) ** 0.5)]
        unit = float(marginal.mean()) or 1.0
        ends = [_descend(model, limits, start, unit, int(15 + 45 * effort)) for start in starts]
        toll = min(ends, key=lambda end: end[0])[1]
    toll = limits.nearest(toll)
    if rng is not None and limits.step.any():
        toll = _polish(model, limits, min(toll, now, key=model.total), int(600 * effort**2))
    return Plan(toll, before - model.total(toll), local)


def _descend(
    model: TrafficModel, limits: Limits, start: Vector, unit: float, evaluations: int
) -> tuple[float, Vector]:
    """L-BFGS-B on the tolls that may move. The total has kinks, so the best point met is what counts."""
    from scipy.optimize import minimize

    free, latency = limits.lower < limits.upper, model.latency
    best = model.total(start), start
    size = 0.05 * best[0] / len(start) or 1.0

    def total(scaled: Vector) -> tuple[float, Vector]:
        nonlocal best
        toll = limits.lower.copy()
        toll[free] = scaled * unit
        found = model.equilibrium(toll)
        value, root = latency.total(found.flow), response_root(found, latency.slope(found.flow))
        if value < best[0]:
            best = value, toll
        return value / size, -root[free] @ (root.T @ (latency.externality(found.flow) - toll)) * unit / size

    bounds = np.column_stack([limits.lower[free], limits.upper[free]]) / unit
    options = {"maxfun": evaluations, "maxls": 8, "maxcor": 20, "ftol": 1e-9, "gtol": 1e-7}
    minimize(total, start[free] / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return best


def _polish(model: TrafficModel, limits: Limits, toll: Vector, evaluations: int) -> Vector:
    """Move one toll at a time by one step, for as long as that helps."""
    moves = [(link, sign) for link in np.flatnonzero(limits.step > 0) for sign in (1, -1)]
    least, failures = model.total(toll), 0
    for turn in range(evaluations):
        link, sign = moves[turn % len(moves)]
        moved = toll.copy()
        moved[link] += sign * limits.step[link]
        moved = limits.nearest(moved)
        if (value := model.total(moved)) < least * (1 - 1e-8):
            least, toll, failures = value, moved, 0
        elif (failures := failures + 1) == len(moves):
            break
    return toll
