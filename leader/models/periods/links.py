"""Each link's travel time as a BPR curve and a point queue, fitted to its flows and times in all periods."""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.periods.queues import queue_lengths

from .least_squares import Linearised, least_squares

# Each parameter's prior mean and standard deviation, and its bounds.
_PRIORS = np.array(
    [
        (-0.1, 0.5, -8.0, 0.5),  # log of the free-flow time, over the least time seen
        (0.2, 2.0, 0.0, 1e3),  # the curve's rise at the usual flow, over the least time seen
        (np.log(4), 0.5, 0.0, 2.5),  # log of its power
        (np.log(1.5), 1.0, -4.0, 4.0),  # log of the capacity, over the usual flow
        (1.0, 0.2, 0.0, 5.0),  # the delay, over the time that the queue takes to leave
        (0.3, 0.7, -1.0, 1.0),  # the queue that counts: that at the period's start, its mean, or at its end
        (np.log(0.02), 1.0, -5.0, -1.0),  # log of the share of the capacity within which queues begin
    ]
).T
_CAPACITY = 3  # its place among them
# Each fit starts from a long queue, a short one and none. Periods are nearly alike, or each has a time and
# a slope of its own, as where lanes or speeds change: this is their standard deviation, over the curve's.
_CAPACITIES, _UNLIKENESS = np.array([(0.45, 0.02), (0.8, 0.02), (2.0, 0.02), (0.6, 0.5), (2.0, 0.5)]).T
_LITTLE_USED = 0.2  # of the busiest link's flow: the usual flow of a link that has had less
_LEAST_FACTOR = 0.1  # more traffic never saves time
_DIFFERENCE, _STEPS = 1e-5, 25


@dataclass(frozen=True, eq=False)
class Links:
    """Times from flows. Both have periods and links as their last two axes."""

    parameters: Matrix  # as in `_PRIORS`, by link
    usual_time: Vector
    usual_rate: Vector  # of flow
    lengths: Matrix  # a column, of the periods
    offset: Matrix | float = 0.0  # what each period adds to the time
    factor: Matrix | float = 1.0  # and by what it multiplies the congestion

    @property
    def capacity(self) -> Vector:
        """For a unit of time."""
        return np.asarray(self.usual_rate * np.exp(self.parameters[_CAPACITY]))

    def __call__(self, flow: Matrix) -> Matrix:
        return np.asarray(
            self.usual_time * np.exp(self.parameters[0]) + self.offset + self.factor * self.congestion(flow)
        )

    def congestion(self, flow: Matrix) -> Matrix:
        rise, power = self.parameters[1:_CAPACITY]
        load = np.maximum(flow, 0.0) / (self.lengths * self.usual_rate)
        return np.asarray(self.usual_time * rise * load ** np.exp(power) + self.delay(flow))

    def delay(self, flow: Matrix) -> Matrix:
        """The time spent queuing."""
        weight, lateness, softness = self.parameters[_CAPACITY + 1 :]
        capacity = self.capacity * self.lengths
        mean, last = queue_lengths(flow, capacity, np.exp(softness) * capacity.min(axis=0))
        first = np.zeros(last.shape)
        first[..., 1:, :] = last[..., :-1, :]
        return np.asarray(
            (mean + np.abs(lateness) * (np.where(lateness > 0, last, first) - mean)) * weight / self.capacity
        )


def fit_links(flow: Matrix, times: Matrix, errors: Vector, lengths: Vector) -> Links:
    """`flow` and `times` are rounds by periods by links, and `errors` each round's relative error."""
    mean, deviation, lowest, highest = _PRIORS
    count, starts = flow.shape[2], len(_CAPACITIES)
    rate = (flow / lengths[:, None]).max(axis=(0, 1))
    rate, least = np.maximum(rate, _LITTLE_USED * rate.max()), times.min(axis=(0, 1))
    flow, times = (np.tile(values, starts) for values in (flow, times))
    links = Links(_PRIORS, np.tile(least, starts), np.tile(rate, starts), lengths[:, None])
    weight = 1 / (errors[:, None, None] * times)
    unlikeness = np.repeat(_UNLIKENESS, count)
    spread = unlikeness * times.min(axis=0)

    def fitted(unknowns: Matrix) -> tuple[Links, Matrix, Vector]:
        """The links with their likeliest offsets and factors, the residuals, and Occam's penalty."""
        own = replace(links, parameters=(mean + deviation * unknowns).T)
        congestion = own.congestion(flow)
        missed = (times - own.usual_time * np.exp(own.parameters[0]) - congestion) * weight
        u, v = spread * weight, unlikeness * congestion * weight
        uu, uv, vv, um, vm = (
            (a * b).sum(axis=0) for a, b in ((u, u), (u, v), (v, v), (u, missed), (v, missed))
        )
        determinant = (1 + uu) * (1 + vv) - uv**2
        offset, factor = ((1 + vv) * um - uv * vm) / determinant, ((1 + uu) * vm - uv * um) / determinant
        residuals = np.vstack([*(missed - offset * u - factor * v), offset, factor])
        own = replace(own, offset=offset * spread, factor=np.maximum(1 + factor * unlikeness, _LEAST_FACTOR))
        return own, residuals.T, np.log(determinant).sum(axis=0)

    def misfit(unknowns: Matrix) -> Vector:
        return np.asarray((fitted(unknowns)[1] ** 2).sum(axis=1))

    def linearise(unknowns: Matrix) -> Linearised:
        here = fitted(unknowns)[1]
        slopes = (
            np.stack([fitted(unknowns + step)[1] - here for step in _DIFFERENCE * np.eye(len(mean))], 1)
            / _DIFFERENCE
        )
        return (
            slopes @ slopes.transpose(0, 2, 1),
            (slopes @ here[..., None])[..., 0],
            (here**2).sum(axis=1),
            misfit,
        )

    start = np.tile(mean, (starts * count, 1))
    start[:, _CAPACITY] = np.repeat(np.log(_CAPACITIES), count)
    start, lower, upper = ((values - mean) / deviation for values in (start, lowest, highest))
    found, cost = least_squares(linearise, start, lower, upper, _STEPS)
    links, _, freedom = fitted(found)
    best = (cost + freedom).reshape(starts, count).argmin(axis=0) * count + np.arange(count)
    offset, factor = (np.asarray(part)[:, best] for part in (links.offset, links.factor))
    return Links(links.parameters[:, best], least, rate, lengths[:, None], offset, factor)
