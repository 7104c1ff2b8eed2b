"""Rounds as the fits read them."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector


@dataclass(frozen=True, eq=False)
class Counts:
    """A row for each toll that was posted. The first is the start's. A cell is a link in a period."""

    toll: Matrix
    flow: Matrix  # by cell; NaN where it was not counted
    times: Matrix  # by cell
    payoff: Vector
    noise: Vector  # the relative standard error of the row's flows and times

    def select(self, rows: Indices) -> "Counts":
        return Counts(self.toll[rows], self.flow[rows], self.times[rows], self.payoff[rows], self.noise[rows])

    def distances(self, row: int) -> Vector:
        """How much each row's traffic differs from that of `row`, as a share of the time spent."""
        flow, times = np.nan_to_num(self.flow), self.times
        moved = np.abs(flow - flow[row]) * (times + times[row]) + np.abs(times - times[row]) * (
            flow + flow[row]
        )
        return np.asarray(moved.sum(axis=1) / ((flow * times).sum(axis=1) + flow[row] @ times[row]))
