"""Curves from flows and totals alone, with no guess at the trips.

The same drivers could have produced the flow of any other round, so at each round's costs no other flow may
be cheaper than the one seen. This is too weak to plan on, but it is a good start for a calibration.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .counts import Counts
from .marquardt import Marquardt
from .unknowns import HiddenCurves

_ERROR = 2e-3  # of a comparison, relative to the cost of the flow that differs
_LEAST_DIFFERENCE = 0.1  # of the cost of one usual link: closer flows are compared no more strictly
_TOTAL_ERROR = 1e-3  # relative
_FIRST_DAMPING = 10.0  # the prior's mean is far from the answer
_STEPS = 40  # they need no equilibrium, and so are cheap


@dataclass(frozen=True, eq=False)
class _Misses:
    values: Vector
    saving: Matrix  # what round i would save with the flow of round j
    error: Vector  # of the totals
    cost: float


def revealed_curves(curves: HiddenCurves, counts: Counts) -> Vector:
    """The most probable unknowns of `curves` that match the totals and leave no round a cheaper flow."""
    prior, flows, marquardt = curves.prior, counts.flow, Marquardt(_FIRST_DAMPING)
    costs = counts.usual_time + counts.toll
    scale = np.array([np.linalg.norm((flows - f) * c, axis=1) for f, c in zip(flows, costs, strict=True)])
    scale = _ERROR * (scale + _LEAST_DIFFERENCE * counts.usual_flow * counts.usual_time)

    def misses(values: Vector) -> _Misses:
        times = curves.latency(values).time(flows)
        spent = (times + counts.toll) @ flows.T
        saving = np.maximum(spent.diagonal()[:, None] - spent, 0.0) / scale
        error = np.log((times * flows).sum(axis=1) / counts.total) / _TOTAL_ERROR
        return _Misses(values, saving, error, float((saving**2).sum() + error @ error) + prior.cost(values))

    def attempt(step: Vector) -> _Misses | None:
        tried = misses(prior.clip(now.values + step))
        return tried if tried.cost < now.cost else None

    now = misses(prior.mean)
    for _ in range(_STEPS):
        latency = curves.latency(now.values)
        effects = np.array([curves.time_effects(latency, flow) for flow in flows])
        i, j = np.nonzero(now.saving)
        totals = np.array([latency.total(flow) for flow in flows])
        rows = np.r_[
            effects[i] * ((flows[i] - flows[j]) / scale[i, j, None])[:, None],
            effects * (flows / totals[:, None] / _TOTAL_ERROR)[:, None],
        ].reshape(-1, len(now.values))
        hessian = rows.T @ rows
        prior.add_hessian(hessian)
        gradient = rows.T @ np.r_[now.saving[i, j], now.error] + prior.gradient(now.values)
        if (better := marquardt.step(hessian, gradient, now.cost, attempt)) is None:
            break
        now = better
    return now.values
