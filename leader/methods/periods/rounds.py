"""The rounds so far, pooled by toll, and the noise that their repeats show."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Observation
from ...data.outliers import mean_of_known, measured_actions
from ...data.repeats import by_price
from ...game import Game
from ...models.periods.counts import Counts

_PAST_NOISE = 0.03  # taken for rounds from before the run
_LEAST_TIME = 1e-3  # of the longest: times are fitted by their relative error


class Rounds:
    """A row for each toll, in the order of its first round. The first is the start, or the nearest to it."""

    def __init__(
        self, game: Game, played: Sequence[Observation], past: Sequence[Observation], noisy: bool
    ) -> None:
        assert game.layers is not None
        self.game, self.layers, self.played, self._past = game, game.layers, played, past
        self.noisy = noisy
        self._groups = list(by_price(played).values())
        first = int(np.argmin([np.abs(same[0].price - game.start).sum() for same in self._groups]))
        self._groups.insert(0, self._groups.pop(first))
        self.toll = np.array([same[0].price for same in self._groups])
        self.repeats = np.array([len(same) for same in self._groups])
        self.payoff = np.array([np.mean([seen.payoff for seen in same]) for same in self._groups])
        self.action = np.array([mean_of_known(measured_actions(same)) for same in self._groups])

    def __len__(self) -> int:
        return len(self._groups)

    def without_last(self, count: int) -> "Rounds":
        return Rounds(
            self.game, [seen for same in self._groups[:-count] for seen in same], self._past, self.noisy
        )

    @cached_property
    def noise(self) -> tuple[float, float]:
        """The relative standard deviation of a flow or a link time, and that of the payoff."""
        repeated = [same for same in self._groups if len(same) > 1]
        flow = _relative_deviation([measured_actions(same) for same in repeated])
        times = _relative_deviation([[self._times(seen) for seen in same] for same in repeated])
        payoff = _relative_deviation([[np.array([seen.payoff]) for seen in same] for same in repeated])
        # One repeat says little of the payoff's noise, so that of the many flows counts as two more.
        freedom = len(self.played) - len(self)
        payoff = (
            float(np.sqrt((freedom * payoff**2 + flow**2) / (freedom + 2 * (flow > 0)))) if freedom else 0.0
        )
        return max(flow, times), payoff

    @property
    def payoff_error(self) -> Vector:
        return np.asarray(self.noise[1] * np.abs(self.payoff) / np.sqrt(self.repeats))

    @cached_property
    def counts(self) -> Counts | None:
        """With the rounds from before the run after these. None unless all these have link times."""
        past = [[seen] for seen in self._past if seen.latency is not None and np.isfinite(seen.payoff)]
        times = np.array(
            [mean_of_known([self._times(seen) for seen in same]) for same in self._groups + past]
        )
        if np.isnan(times).all(axis=1).any():
            return None
        # A link that nobody entered takes the least time that it ever took.
        by_link = np.fmin.reduce(times.reshape(-1, len(self.layers.links)), axis=0)
        least = np.tile(np.nan_to_num(by_link), self.layers.shape[1])
        times = np.maximum(np.where(np.isnan(times), least, times), _LEAST_TIME * np.nanmax(times))
        flow = np.vstack([self.action, *map(measured_actions, past)])
        return Counts(
            np.vstack([self.toll, *(seen.price for (seen,) in past)]),
            np.maximum(flow.reshape(len(flow), self.layers.shape[0], -1).sum(axis=1), 0.0),
            times,
            np.r_[self.payoff, [seen.payoff for (seen,) in past]],
            np.r_[self.noise[0] / np.sqrt(self.repeats), np.full(len(past), max(self.noise[0], _PAST_NOISE))],
        )

    def _times(self, seen: Observation) -> Vector:
        """By cell, and NaN where none is known."""
        times = np.full(len(seen.price), np.nan) if seen.latency is None else seen.latency
        return mean_of_known(np.where(times > 0, times, np.nan).reshape(self.layers.shape[0], -1))


def _relative_deviation(groups: Sequence[Sequence[Vector] | Matrix]) -> float:
    spread = sum(np.nansum((np.array(same) - mean_of_known(same)) ** 2) for same in groups)
    size = sum((len(same) - 1) * np.nansum(mean_of_known(same) ** 2) for same in groups)
    return float(np.sqrt(spread / size)) if size else 0.0
