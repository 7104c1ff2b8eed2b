"""The benefit of the trips made, from flows and costs alone.

Drivers travel while a trip is worth its cost. So the benefit is a concave function of the link flows, and a
round's link costs are its slope there. Between two rounds it changes by the change of flow times the mean of
the two costs: the rule of a half. The rule is the better the closer the rounds, so all pairs are weighed.
"""

import numpy as np

from watchlearn.arrays import Matrix, Vector

_CLOSEST = 1e-6  # of the widest bound: rounds that are closer still would make the equations singular


def trip_benefits(flow: Matrix, cost: Matrix, start: int, noise: float = 0.0) -> Vector:
    """By round, over that of the round `start`. Costs include tolls, and `noise` is their relative error."""
    spent = cost @ flow.T
    highest = spent - spent.diagonal()[:, None]  # [j, k]: round k's benefit over round j's is at most this
    width = np.abs(highest + highest.T) + noise * np.sqrt(((cost * flow) ** 2).sum(axis=1).mean())
    if not width.any():
        return np.asarray(highest[start])
    weight = 1 / (width / width.max() + _CLOSEST) ** 2
    np.fill_diagonal(weight, 0.0)
    others = np.arange(len(flow)) != start
    laplacian = np.diag(weight.sum(axis=0)) - weight
    pull = (weight * (highest - highest.T) / 2).sum(axis=0)
    benefit = np.zeros(len(flow))
    benefit[others] = np.linalg.solve(laplacian[others][:, others], pull[others])
    return benefit
