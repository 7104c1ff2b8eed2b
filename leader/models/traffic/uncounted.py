"""Flows on links that nobody counted, and the further count that would help most.

Link times and tolls show which routes are the cheapest. Of all the ways to spread the trips over those, the
estimate is the one that matches the counts, and is otherwise closest to what the fitted network expects.
"""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.assignment import Equilibrium
from watchlearn.roads.latency import Latency

from .counts import SMALL_LINK, TINY, Counts
from .network import TrafficModel
from .response import response_root

_YIELDING = 0.02  # how firmly a link without a count holds its expected flow, against one with a count
_EXPECTED_ERROR = 0.01  # relative, of the fitted network's flows; noisy times must not move them further
_FIRM_POWER = 20.0  # where some times are guesses, a count must hold its flow against their errors
_GAP, _SWEEPS = 1e-7, 20  # flows are then right to about 0.1%, and the next estimate goes on from there
_COUNT_ERROR = 0.02  # relative, of a loop detector
_FLOW_DOUBT = 0.3  # relative, of a flow that nothing but the trips confines


def first_guess(counts: Counts) -> Counts:
    """Each flow that was not counted as in the link's other rounds, or else as the usual flow."""
    rounds = counts.counted.sum(axis=0)
    guess = np.where(rounds > 0, np.nansum(counts.flow, axis=0) / np.maximum(rounds, 1), counts.usual_flow)
    return replace(counts, flow=np.where(counts.counted, counts.flow, guess))


class Uncounted:
    """Keeps each toll's equilibria, since every refit estimates its flows again."""

    def __init__(self) -> None:
        self._expected: dict[bytes, Equilibrium] = {}
        self._found: dict[bytes, Equilibrium] = {}

    def estimate(self, counts: Counts, model: TrafficModel, noise: float) -> Counts:
        """`noise` is the relative error of a link time."""
        firmness = float(np.clip(noise / _EXPECTED_ERROR, _YIELDING, 1.0))
        flow = counts.flow.copy()
        for row in np.flatnonzero(~counts.counted.all(axis=1)):
            flow[row] = np.where(
                counts.counted[row], flow[row], self._flow(counts, int(row), model, firmness)
            )
        return replace(counts, flow=flow)

    def _flow(self, counts: Counts, row: int, model: TrafficModel, firmness: float) -> Vector:
        """The equilibrium of simple curves, each through its link's time at the flow it should have."""
        toll, counted, solve = counts.toll[row], counts.counted[row], model.assignment.solve
        key, timed = toll.tobytes(), ~np.isnan(counts.times[row])
        expected = solve(model.latency, toll, gap=_GAP, sweeps=_SWEEPS, start=self._expected.get(key))
        flow = np.where(counted, counts.flow[row], expected.flow)
        times = np.where(timed, np.maximum(counts.times[row], 0.0), model.latency.time(flow))
        size = np.maximum(flow, SMALL_LINK * counts.usual_flow)
        yielding = np.where(
            timed, firmness, np.minimum(model.latency.slope(flow) * size / (times + TINY), 1.0)
        )
        rise = np.where(counted, 1.0, yielding) * times
        power = np.where(counted & ~timed.all(), _FIRM_POWER, 1.0)
        curves = Latency(times - rise * (flow / size) ** power, rise[:, None], power[:, None], size)
        found = solve(curves, toll, gap=_GAP, sweeps=_SWEEPS, start=self._found.get(key, expected))
        self._expected[key], self._found[key] = expected, found
        return found.flow


def best_further_count(counts: Counts, model: TrafficModel, toll: Vector) -> int:
    """The link whose count would remove most of the time that is at stake in the flows not known.

    The flows may differ from the estimate by any change of routes that the counts don't show. An error e
    in a link's flow puts about slope·e² at stake.
    """
    found, size, counted = model.equilibrium(toll), counts.flow_size, counts.counted[counts.row(toll)]
    root = response_root(found, 1 / (np.where(counted, _COUNT_ERROR, _FLOW_DOUBT) * size) ** 2)
    own = (_COUNT_ERROR * size) ** 2
    covariance = root @ root.T + np.diag(own)
    worth = model.latency.slope(found.flow) @ covariance**2 / (covariance.diagonal() + own)
    return int(np.where(counted, -np.inf, worth).argmax())
