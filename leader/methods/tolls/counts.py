"""Rounds as a table of traffic counts, with the repeats of a toll averaged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ...data.observation import Observation
from ...data.repeats import by_price


@dataclass(frozen=True, eq=False)
class Counts:
    """One row for each distinct toll, the latest last."""

    toll: Matrix
    flow: Matrix
    times: Matrix  # NaN in rows without link times
    total: Vector
    repeats: Vector
    flow_noise: Vector  # by link: the standard deviation of one round's flow, 0 where repeats agree
    total_noise: float  # likewise, as a share of the total

    @classmethod
    def of(cls, rounds: Sequence[Observation], most: int) -> "Counts":
        """From the `most` tolls that were posted last."""
        latest = list(by_price(reversed(rounds)).values())[:most]
        groups = [group[::-1] for group in reversed(latest)]
        unseen = np.full(len(rounds[0].price), np.nan)
        flows = [np.array([seen.action for seen in group]) for group in groups]
        times = [[seen.latency for seen in group if seen.latency is not None] or [unseen] for group in groups]
        totals = [np.array([-seen.payoff for seen in group]) for group in groups]
        freedom = max(sum(len(group) - 1 for group in groups), 1)
        flow = np.maximum([rows.mean(axis=0) for rows in flows], 0.0)
        total = np.array([values.mean() for values in totals])
        flow_variance = np.sum([len(rows) * rows.var(axis=0) for rows in flows], axis=0) / freedom
        total_variance = sum(len(values) * values.var() for values in totals) / freedom
        return cls(
            np.array([group[0].price for group in groups]),
            flow,
            np.array([np.mean(rows, axis=0) for rows in times]),
            total,
            np.array([len(group) for group in groups], dtype=float),
            _smoothed_deviation(flow_variance, flow.mean(axis=0)),
            float(np.sqrt(total_variance) / (np.abs(total).mean() or 1.0)),
        )

    @property
    def usual_flow(self) -> float:
        return float(self.flow.mean()) or 1.0

    @property
    def still(self) -> Mask:
        """The links whose flow no toll has moved by more than noise would."""
        mean = np.average(self.flow, axis=0, weights=self.repeats)
        spread = self.repeats @ (self.flow - mean) ** 2 / max(len(self.flow) - 1, 1)
        return np.asarray(spread <= 4 * self.flow_noise**2 + (3e-4 * mean) ** 2)

    @property
    def usual_time(self) -> float:
        """What a driver spends on a link, on average."""
        return abs(float(np.median(self.total))) / (self.usual_flow * self.flow.shape[1]) or 1.0


def _smoothed_deviation(variance: Vector, flow: Vector) -> Vector:
    """Each link's few repeats say little, so fit all variances as a constant plus a multiple of flow²."""
    if not variance.any() or not flow.any():
        return np.sqrt(variance)
    from scipy.optimize import nnls

    shapes = np.column_stack([np.ones(len(flow)), (flow / flow.mean()) ** 2])
    weight = 1 / shapes.sum(axis=1)
    return np.asarray(np.sqrt(shapes @ nnls(shapes * weight[:, None], variance * weight)[0]))
