"""Notice drivers who don't weigh link times and tolls as the game says.

A simulator that stops early misses the equilibrium in no particular way. One that has another unit for tolls,
or counts them in its link times, is at the equilibrium of time + w·toll, for a weight w other than 1.
"""

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.graph import Graph
from watchlearn.roads.network import Trips

from .counts import Counts

_HIGHEST_TOLLS = 4  # rounds to check against the trips, at one search for shortest routes each
_LEAST_GAP = 1e-3
_LEAST_GAP_BETWEEN_ROUNDS = 1e-6
_FAR_GAP = 0.1  # too far for an equilibrium, whatever the cause
_EXPLAINED = 0.25  # the share of the gap that another weight may leave
_FAIR_WEIGHTS = 0.7, 1.4

_ADVICE = (
    "Likely causes: link times and tolls in different units, tolls counted inside the link times or the "
    "total, or a simulator that stops too early. Run `watchlearn check` on the follower."
)


def mismatch_note(detail: str) -> str:
    return f"The answers are far from an equilibrium: {detail}. {_ADVICE}"


def find_mismatch(counts: Counts, graph: Graph, trips: Trips | None, noise: float) -> str | None:
    """What is wrong with these rounds, which have link times, if they are far from equilibria."""
    from scipy.optimize import minimize_scalar

    rows = np.flatnonzero(counts.toll.any(axis=1) & ~np.isnan(counts.times[:, 0]))
    if len(rows) < (3 if trips is None else 1):
        return None

    if trips is not None:
        rows = rows[np.argsort(counts.toll[rows].sum(axis=1))[-_HIGHEST_TOLLS:]]

    def gaps(weight: float) -> list[float]:
        return [_gap(counts, int(row), weight, graph, trips) for row in rows]

    def gap(weight: float) -> float:
        return float(np.mean(gaps(weight)))

    each = gaps(1.0)
    if (found := float(np.mean(each))) < noise / 2 + (
        _LEAST_GAP if trips is not None else _LEAST_GAP_BETWEEN_ROUNDS
    ):
        return None
    best = minimize_scalar(
        lambda share: gap(share / (1 - share)), bounds=(0, 0.9999), method="bounded", options={"xatol": 1e-4}
    )
    weight = best.x / (1 - best.x)
    fair = _FAIR_WEIGHTS[0] < weight < _FAIR_WEIGHTS[1]
    if not fair and best.fun < _EXPLAINED * min(found, *map(gap, _FAIR_WEIGHTS)):
        if weight < 2e-3:
            return "the flows follow the reported link times alone, as if those held the tolls already"
        return f"drivers act as if a toll of 1 were worth about {weight:.2g} of the reported link time"
    if min(each) > _FAR_GAP + noise:
        return f"if the game's trips are right, drivers could save {found:.0%} of their cost on other routes"
    return None


def _gap(counts: Counts, row: int, weight: float, graph: Graph, trips: Trips | None) -> float:
    """The share of their cost that drivers could save. Without trips, by moving to another round's flow."""
    cost: Vector = np.maximum(counts.times[row] + weight * counts.toll[row], 0.0)
    least = (counts.flow @ cost).min() if trips is None else graph.least_costs(cost, trips) @ trips.volume
    spent = counts.flow[row] @ cost
    return float((spent - least) / (max(spent, least) or 1.0))
