"""Curves from flows and totals alone, with no guess at the trips.

The same drivers could have produced the flow of any other round, so at each round's costs no other flow may
be cheaper than the one seen. This is too weak to plan on, but it is a good start for a calibration.
"""

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .counts import Counts
from .unknowns import HiddenCurves

_ERROR = 2e-3  # of a comparison, relative to the cost of the flow that differs
_TOTAL_ERROR = 1e-3
_STEPS = 40


def revealed_curves(curves: HiddenCurves, counts: Counts) -> Vector:
    """The most probable unknowns of `curves` that match the totals and leave no round a cheaper flow."""
    from scipy.linalg import solve

    prior, flows = curves.prior, counts.flow
    cost = counts.usual_time + counts.toll
    scale = np.array([np.linalg.norm((flows - f) * c, axis=1) for f, c in zip(flows, cost, strict=True)])
    scale = _ERROR * (scale + 0.1 * counts.usual_flow * counts.usual_time)

    def misses(values: Vector) -> tuple[Matrix, Vector, float]:
        """What round i would save with the flow of round j, the errors of the totals, and the cost."""
        times = curves.latency(values).time(flows)
        spent = (times + counts.toll) @ flows.T
        saving = np.maximum(spent.diagonal()[:, None] - spent, 0.0) / scale
        error = np.log((times * flows).sum(axis=1) / counts.total) / _TOTAL_ERROR
        return saving, error, float((saving**2).sum() + error @ error) + prior.cost(values)

    values, damping = prior.mean, 10.0
    saving, error, least = misses(values)
    for _ in range(_STEPS):
        latency = curves.latency(values)
        effects = np.array([curves.time_effects(latency, flow) for flow in flows])
        i, j = np.nonzero(saving)
        totals = np.array([latency.total(flow) for flow in flows])
        rows = np.r_[
            effects[i] * ((flows[i] - flows[j]) / scale[i, j, None])[:, None],
            effects * (flows / totals[:, None] / _TOTAL_ERROR)[:, None],
        ].reshape(-1, len(values))
        hessian, gradient = rows.T @ rows, rows.T @ np.r_[saving[i, j], error] + prior.gradient(values)
        prior.add_hessian(hessian)
        before = least
        for _ in range(10):
            step = -solve(hessian + damping * np.eye(len(values)), gradient, assume_a="pos")
            trial = prior.clip(values + step / max(1.0, np.abs(step).max()))
            if (tried := misses(trial))[2] < least:
                values, (saving, error, least), damping = trial, tried, damping / 3
                break
            damping *= 5
        if least > 0.999 * before:
            break
    return values
