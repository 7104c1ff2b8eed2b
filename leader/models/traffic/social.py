"""A reported payoff that holds more than travel time, such as emissions or noise.

What it holds besides is taken to be a cost for each driver on each link: a part that is fixed, and a part
that grows with the link's time. A Bayesian regression on the totals finds both. Links share their rates, and
differ from those by as much as the totals show.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.latency import Latency

from .counts import Counts

_SPREADS = np.geomspace(1e-3, 3.0, 8)  # of the shared rates, and of each link's own, against its time
_MISFIT = 0.01  # of a round's distance from the best total: the form need only hold near that
_PRECISION = 1e-7  # of a total
_LEAST = 0.02  # of a link's time: what a driver on it costs at least


@dataclass(frozen=True, eq=False)
class SocialCost:
    curves: Latency  # in the payoff's unit
    miss: Vector  # by row: the error of its total, as predicted from the other rows


def holds_more_than_time(counts: Counts, noise: float, tolerance: float) -> bool:
    """Whether totals differ from flows times link times by more than a constant, `tolerance` and noise."""
    spent = counts.flow * counts.times
    if not counts.counted.all() or np.isnan(spent).any():
        return False
    other = counts.total - spent.sum(axis=1)
    errors = np.abs(other - np.median(other)) / (tolerance + 3 * _deviation(counts, noise))
    return bool(np.sqrt(np.mean(errors**2)) > 1)


def fit_social_cost(counts: Counts, latency: Latency, noise: float) -> SocialCost:
    flow, best = counts.flow, counts.total.argmin()
    spent, length = flow * np.nan_to_num(counts.times), np.nanmin(counts.times, axis=0)
    unit = float(counts.total[best] / spent[best].sum())
    other = counts.total / unit - spent.sum(axis=1)
    own = np.hstack([spent, flow * length])
    shared = np.column_stack([spent.sum(axis=1), flow @ length, flow.sum(axis=1) * length.mean()])
    own, shared, other = (values - values[best] for values in (own, shared, other))
    error = _MISFIT * (counts.total - counts.total[best]) + _PRECISION * counts.total
    rest = np.diag(error**2 + _deviation(counts, noise) ** 2) / unit**2
    rest += rest.max()  # for the constant

    def kernel(spreads: tuple[float, float]) -> Vector:
        return np.asarray(spreads[0] ** 2 * shared @ shared.T + spreads[1] ** 2 * own @ own.T + rest)

    def surprise(spreads: tuple[float, float]) -> float:
        return float(np.linalg.slogdet(kernel(spreads))[1] + other @ np.linalg.solve(kernel(spreads), other))

    spreads = min(product(_SPREADS[len(_SPREADS) // 2 :], _SPREADS), key=surprise)
    inverse = np.linalg.inv(kernel(spreads))
    weights = inverse @ other
    by_time, by_length, by_link = spreads[0] ** 2 * weights @ shared
    own_time, own_length = (spreads[1] ** 2 * weights @ own).reshape(2, -1)
    factor = np.maximum(1 + by_time + own_time, _LEAST)
    fixed = factor * latency.constant + (by_length + own_length) * length + by_link * length.mean()
    constant = unit * np.maximum(fixed, _LEAST * length.mean())
    curves = Latency(constant, unit * factor[:, None] * latency.coefficient, latency.power, latency.scale)
    return SocialCost(curves, unit * weights / inverse.diagonal())


def _deviation(counts: Counts, noise: float) -> Vector:
    """By row: of the total less flows times link times, if each has its own error."""
    summed = 2 * noise**2 * np.nansum((counts.flow * counts.times) ** 2, axis=1)
    return np.asarray(np.sqrt((summed + (counts.total_noise * counts.total) ** 2) / counts.repeats))
