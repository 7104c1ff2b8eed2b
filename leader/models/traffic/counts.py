"""Rounds as a table of traffic counts, with the repeats of a toll averaged."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ...data.observation import Observation
from ...data.outliers import measured_actions
from ...data.repeats import Pool, by_price, pooled_variance

TINY = 1e-200  # keeps a division or a logarithm finite
SMALL_LINK = 0.3  # of the usual flow: changes of a smaller flow are judged against this much
_STILL = 3e-4  # relative: a flow that varies less shows no more than a solver's error
_BEYOND_NOISE = 2.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Counts:
    """One row for each distinct toll, the latest last. What was not seen is NaN, until it is estimated."""

    toll: Matrix
    flow: Matrix
    counted: Mask  # by row and link: was the flow seen?
    times: Matrix
    total: Vector
    benefit: Vector  # of the trips made, over that of the start's; 0 under fixed demand
    repeats: Vector
    flow_noise: Vector  # by link: the standard deviation of one round's flow, 0 where repeats agree
    total_noise: float  # likewise, as a share of the total

    @classmethod
    def of(
        cls, rounds: Sequence[Observation], most: int | None = None, keep: Sequence[Vector] = ()
    ) -> "Counts":
        """From the `most` tolls that were posted last, and those in `keep`."""
        latest = by_price(reversed(rounds))
        wanted = {*list(latest)[:most], *(toll.tobytes() for toll in keep)}
        groups = [latest[key][::-1] for key in reversed(latest) if key in wanted]
        means = [_pooled(tuple(group))[0] if group[1:] else group[0] for group in groups]
        flow = np.maximum(measured_actions(means), 0.0)
        unseen = np.full(flow.shape[1], np.nan)
        total = np.array([-seen.payoff for seen in means])
        squares, freedom = np.zeros((2, len(unseen) + 1)) + sum(_pooled(tuple(g))[1] for g in groups if g[1:])
        flow_variance, (total_variance,) = np.split(squares / np.maximum(freedom, 1), [-1])
        return cls(
            np.array([seen.price for seen in means]),
            flow,
            ~np.isnan(flow),
            np.array([unseen if seen.latency is None else seen.latency for seen in means]),
            total,
            np.zeros(len(total)),
            np.array([len(group) for group in groups], dtype=float),
            _smoothed_deviation(flow_variance, np.nan_to_num(flow).mean(axis=0)),
            float(np.sqrt(total_variance) / (np.abs(np.nan_to_num(total)).mean() or 1.0)),
        )

    def row(self, toll: Vector) -> int:
        """The row of `toll`, or of the nearest toll."""
        return int(np.abs(self.toll - toll).sum(axis=1).argmin())

    @property
    def cost(self) -> Vector:
        """What the authority minimises: the total time, less the benefit of the trips that are made."""
        return self.total - self.benefit

    @property
    def usual_flow(self) -> float:
        return float(np.nanmean(self.flow)) or 1.0

    @property
    def usual_time(self) -> float:
        """What a driver spends on a link, on average."""
        return abs(float(np.median(self.total))) / (self.usual_flow * self.flow.shape[1]) or 1.0

    @property
    def flow_size(self) -> Vector:
        """By link: the flow against which a change or an error is judged."""
        return np.asarray(np.maximum(self.flow.mean(axis=0), SMALL_LINK * self.usual_flow))

    @property
    def still(self) -> Mask:
        """The links whose flow no toll has moved by more than noise would."""
        return self.still_among(np.ones(self.flow.shape, dtype=bool))[0]

    def still_among(self, rows: Mask) -> tuple[Mask, Vector]:
        """Likewise within some rows of each link, and its mean flow there."""
        repeats = self.repeats[:, None] * rows
        mean = np.average(self.flow, axis=0, weights=repeats)
        spread = (repeats * (self.flow - mean) ** 2).sum(axis=0) / np.maximum(rows.sum(axis=0) - 1, 1)
        return spread <= (_BEYOND_NOISE * self.flow_noise) ** 2 + (_STILL * mean) ** 2, mean


@lru_cache(maxsize=128)  # each round makes the table anew, from much the same repeats
def _pooled(repeats: tuple[Observation, ...]) -> tuple[Observation, Matrix]:
    """Their mean, and for each flow and then the payoff a sum of squares and its degrees of freedom."""
    values = np.column_stack([measured_actions(repeats), [seen.payoff for seen in repeats]])
    variance, freedom = pooled_variance([values])
    return Pool.of(repeats).mean, np.array([variance * freedom, freedom])


def _smoothed_deviation(variance: Vector, flow: Vector) -> Vector:
    """Each link's few repeats say little, so fit all variances as a constant plus a multiple of flow²."""
    if not variance.any() or not flow.any():
        return np.sqrt(variance)
    from scipy.optimize import nnls

    shapes = np.column_stack([np.ones(len(flow)), (flow / flow.mean()) ** 2])
    weight = 1 / shapes.sum(axis=1)
    unit = variance.max()  # older SciPy's nnls has an absolute tolerance
    return np.asarray(np.sqrt(unit * shapes @ nnls(shapes * weight[:, None], variance / unit * weight)[0]))
