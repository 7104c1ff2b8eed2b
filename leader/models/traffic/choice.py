"""Whether drivers choose their routes by logit, and with what scale.

Link times and tolls give every route's cost, so one round shows how far drivers stray from the cheapest.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Indices, Matrix
from watchlearn.errors import InputError

from ...data.agreement import SLIGHT
from .consistency import LEAST_GAP, Consistency
from .counts import Counts

_MOST_WORK = 100_000  # zones × links; a logit equilibrium then takes seconds
_SCALES = 1e-2, 30.0  # of the usual time on a link
_FAIR_ERROR = 0.02  # of the flows; a simulator that stops early looks like logit to within a tenth
_EXPLAINED = 0.5  # the share of the gap that logit choice may leave


@dataclass(frozen=True)
class RouteScale:
    scale: float  # in the unit of the link times
    error: float  # of the flows, relative


def fit_route_scale(checks: Consistency, counts: Counts, rows: Indices, noise: float) -> RouteScale | None:
    """From these rows, the start's first. None if logit doesn't explain what drivers do."""
    trips, flow, times, toll = checks.trips, counts.flow[rows], counts.times[rows], counts.toll[rows]
    if trips is None or np.isnan(times).any() or not counts.counted[rows].all():
        return None
    gaps = checks.gaps(counts, rows)
    told = ~np.isnan(gaps)
    if len(np.unique(trips.destination)) * flow.shape[1] > _MOST_WORK or not told.any():
        return None
    if gaps[told].mean() < LEAST_GAP + noise / 2:
        return None
    from scipy.optimize import minimize_scalar

    from watchlearn.roads.logit import LogitAssignment

    logit, usual = LogitAssignment(checks.network, trips, 1.0), float((flow * times).sum() / flow.sum())

    def loads(log_scale: float) -> Matrix:
        logit.scale = float(np.exp(log_scale))
        return np.array(
            [logit.load(np.maximum(t, 0.0), paid).flow for t, paid in zip(times, toll, strict=True)]
        )

    def squared_error(log_scale: float) -> float:
        try:
            return float(((loads(log_scale) - flow) ** 2).sum() / (flow**2).sum())
        except InputError:  # drivers would circle, as at every larger scale
            return np.inf

    grid = np.log(usual * np.geomspace(*_SCALES, 9))
    middle, spacing = min(grid, key=squared_error), grid[1] - grid[0]
    with np.errstate(invalid="ignore"):
        best = minimize_scalar(squared_error, bounds=(middle - spacing, middle + spacing), method="bounded")
    fair = _FAIR_ERROR + noise
    # A gap that comes only with tolls may be the doing of values of time, so there logit must fit closely.
    if not best.fun <= (fair if gaps[0] > LEAST_GAP + noise / 2 else SLIGHT + noise) ** 2:
        return None
    implied = np.array([checks.gap(*round_) for round_ in zip(loads(best.x), times, toll, strict=True)])
    if np.abs(implied - gaps)[told].mean() > _EXPLAINED * gaps[told].mean():
        return None
    return RouteScale(float(np.exp(best.x)), float(np.sqrt(best.fun)))
