"""Each link's flow, time and revenue under the old tolls and the new, as far as the rounds tell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..data.observation import Observation
from ..data.outliers import mean_of_known, measured_actions
from ..game import Game

_MISSED = 0.1  # of the tolled flow: an equilibrium that misses the counts by more says nothing of the classes


@dataclass(frozen=True, eq=False)
class Traffic:
    """A part is None where no round shows it, and an entry NaN."""

    start_flow: Vector | None = None
    start_times: Vector | None = None
    times: Vector | None = None

    @classmethod
    def of(cls, game: Game, rounds: Sequence[Observation], toll: Vector, flow: Vector | None) -> "Traffic":
        """Means of the rounds at each toll.

        Times at one that was not posted are read off the links' curves.
        """
        before, after = (
            [seen for seen in rounds if np.array_equal(seen.price, at)] for at in (game.start, toll)
        )
        times = _mean([seen.latency for seen in after if seen.latency is not None])
        timed = [seen for seen in rounds if seen.latency is not None]
        if times is None and timed and flow is not None and game.layers is None:
            times = _interpolated(measured_actions(timed), np.array([seen.latency for seen in timed]), flow)
        start_times = _mean([seen.latency for seen in before if seen.latency is not None])
        return cls(_mean(measured_actions(before)), start_times, times)


def paying(game: Game, toll: Vector, flow: Vector, times: Vector | None) -> Vector:
    """By link: the vehicles that pay.

    Counts don't tell classes apart, so an equilibrium through them does.
    """
    trips = game.trips
    if trips is None or trips.all_pay or trips.group is None or game.network is None:
        return flow
    if game.layers or times is None or not np.isfinite(times).all() or not toll.any():
        return flow * game.paying_share
    from watchlearn.roads.assignment import Assignment
    from watchlearn.roads.latency import Latency

    found = Assignment(game.network, trips).solve(Latency.through(flow, times), toll, gap=1e-7)
    if np.abs(found.flow - flow) @ np.abs(toll) > _MISSED * np.abs(flow) @ np.abs(toll):
        return flow * game.paying_share
    return np.asarray(
        flow * np.divide(found.paying(trips), found.flow, out=game.paying_share.copy(), where=found.flow > 0)
    )


def _mean(rows: Sequence[Vector] | Matrix) -> Vector | None:
    return mean_of_known(rows) if len(rows) else None


def _interpolated(flows: Matrix, times: Matrix, flow: Vector) -> Vector:
    """For each link, between the rounds with the nearest flow below and above."""
    links, apart = np.arange(len(flow)), np.where(np.isnan(times), np.nan, flows - flow)
    below, above = (np.where(side >= 0, side, np.inf) for side in (-apart, apart))
    weights = np.array([1 / (side.min(axis=0) + 1e-100) for side in (below, above)])
    ends = np.nan_to_num([times[side.argmin(axis=0), links] for side in (below, above)])
    return np.asarray(
        (weights * ends).sum(axis=0) / np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    )
