"""Latency curves from observed link times.

Each link gets a + b·fᵖ. Points far from the flow of interest are allowed to miss the curve, so a latency
that is no power law is still matched in value and slope where it matters. What a link's own points leave
open comes from a prior, which for the power is learned from the other links.
"""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.latency import Latency

from .counts import Counts

_POWERS = float(np.log(0.2)), float(np.log(20.0))
_MISFIT = 0.05  # the error allowed to a point, over its distance in time and its squared distance in flow
_PRECISION = 1e-6  # the least relative error of a link time


@dataclass(frozen=True, eq=False)
class Belief:
    """The prior: log p is normal, and so is the share of a link's time that is congestion.

    The same share everywhere would give tolls in proportion to the times, which move nobody and so teach
    nothing. Hence each link's share has its own random `tilt`.
    """

    tilt: Vector
    log_power: float = float(np.log(3.5))
    power_spread: float = 0.5
    share: float = 0.2
    learns: bool = True

    @classmethod
    def usual(cls, links: int, rng: np.random.Generator) -> "Belief":
        return cls(rng.permutation(np.linspace(0.5, 1.5, links)))

    @classmethod
    def steep(cls, links: int, rng: np.random.Generator) -> "Belief":
        """Curves that fit the points and would gain much from a toll: steep where used, flat where empty."""
        return cls(rng.permutation(np.linspace(1.0, 0.4, links)), float(np.log(8.0)), share=0.9, learns=False)


def fit_curves(counts: Counts, near: Vector, noise: float, belief: Belief) -> Latency:
    """Curves that are most accurate at the flow `near`. `noise` is a first guess at the relative error."""
    points = _Points(counts, near, noise > 0)
    error = max(noise, _PRECISION)
    fit = points.fit(error, np.ones(len(near)), belief)
    for _ in range(6):
        excess = points.excess(fit)
        change = np.sqrt(max(excess, 0.01)) if noise else min(excess, 10.0) if excess > 4 else 1.0
        error = max(error * change, _PRECISION)
        belief = _pooled(fit, belief) if belief.learns else belief
        fit = points.fit(error, fit.power * fit.rise, belief)
        if 0.8 < change < 1.25:
            break
    return Latency(
        fit.base * points.unit, (fit.rise * points.unit)[:, None], fit.power[:, None], points.scale
    )


@dataclass(frozen=True, eq=False)
class _Fit:
    base: Vector
    rise: Vector
    power: Vector
    misfit: Vector  # χ²
    information: Vector  # on log p, from the points alone


class _Points:
    """Flows and times, a round in each row, in units that make both 1 near the flow of interest."""

    def __init__(self, counts: Counts, near: Vector, noisy: bool) -> None:
        timed = ~np.isnan(counts.times[:, 0])
        flow, times = counts.flow[timed], np.maximum(counts.times[timed], 0.0)
        if noisy:
            # Times that don't follow mere errors of counting would make a steep link look flat.
            flow = np.where(counts.still, flow.mean(axis=0), flow)
        links = np.arange(len(near))
        nearest = np.abs(flow - near).argmin(axis=0)
        self.empty = empty = flow.max(axis=0) <= 3 * counts.flow_noise + 1e-9 * counts.usual_flow
        self.scale = np.where(
            empty, counts.usual_flow, np.maximum(flow[nearest, links], 0.3 * flow.max(axis=0))
        )
        self.unit = np.maximum(times[nearest, links], 1e-9 * counts.usual_time)
        self.flow, self.times = flow / self.scale, times / self.unit
        self.repeats = counts.repeats[timed, None]
        distance = np.abs(self.flow - self.flow[nearest, links])
        self.remoteness = _MISFIT * np.abs(self.times - 1) * np.minimum(distance, 1) ** 2
        self.distinct = 1 + (np.diff(np.sort(self.flow, axis=0), axis=0) > 1e-4).sum(axis=0)
        # A link whose flow never moves needs no toll, so the prior lets go of it, round by round.
        self.fading = np.where((self.distinct == 1) & (not noisy), 0.4 ** max(len(flow) - 2, 0), 1.0)

    def fit(self, error: float, elasticity: Vector, belief: Belief) -> _Fit:
        """Least squares in a and b for each p of a grid, which then closes in on the best."""
        noise = error**2 * np.maximum(self.times, 0.1) ** 2 * (1 + np.minimum(elasticity, 8) ** 2)
        weight = 1 / (noise / self.repeats + self.remoteness**2)
        share = belief.share * belief.tilt * (self.fading if belief.learns else ~self.empty)
        links = np.arange(self.flow.shape[1])
        grid = np.tile(np.linspace(*_POWERS, 25)[:, None], len(links))
        for _ in range(5):
            base, rise, misfit = np.stack([self._line(np.exp(row), weight, share) for row in grid], axis=1)
            prior = ((grid - belief.log_power) / belief.power_spread) ** 2 + _SHARE_WEIGHT * (
                rise - share
            ) ** 2
            best = (misfit + prior).argmin(axis=0), links
            log_power = grid[best]
            grid = np.clip(log_power + np.ptp(grid, axis=0) / (len(grid) - 1) * _ZOOM, *_POWERS)
        power = np.exp(log_power)
        return _Fit(base[best], rise[best], power, misfit[best], self._information(rise[best], power, weight))

    def excess(self, fit: _Fit) -> float:
        """How many times the misfit exceeds what the assumed error explains, on a link that fits poorly."""
        tested = (self.distinct > 3) & (self.times.max(axis=0) > 0)
        if not tested.any():
            return 1.0
        return float(np.quantile(fit.misfit[tested] / (len(self.flow) - 2.5), 0.7))

    def _line(self, power: Vector, weight: Matrix, share: Vector | float) -> Matrix:
        load = self.flow**power
        mean_load, mean_time = (np.average(values, axis=0, weights=weight) for values in (load, self.times))
        apart = weight * (load - mean_load)
        rise = ((apart * (self.times - mean_time)).sum(axis=0) + _SHARE_WEIGHT * share) / (
            (apart * (load - mean_load)).sum(axis=0) + _SHARE_WEIGHT
        )
        through_zero = (weight * load * self.times).sum(axis=0) / ((weight * load**2).sum(axis=0) + 1e-300)
        rise = np.maximum(np.where(rise * mean_load > mean_time, through_zero, rise), 0.0)
        base = np.maximum(mean_time - rise * mean_load, 0.0)
        return np.array([base, rise, (weight * (base + rise * load - self.times) ** 2).sum(axis=0)])

    def _information(self, rise: Vector, power: Vector, weight: Matrix) -> Vector:
        load = self.flow**power
        effect = rise * power * load * np.log(np.maximum(self.flow, 1e-12))
        load, effect = (values - np.average(values, axis=0, weights=weight) for values in (load, effect))
        along = (weight * load * effect).sum(axis=0) / ((weight * load**2).sum(axis=0) + _SHARE_WEIGHT)
        return np.asarray((weight * (effect - along * load) ** 2).sum(axis=0) + _SHARE_WEIGHT * along**2)


_SHARE_WEIGHT = 1 / 0.35**2
_ZOOM = np.linspace(-1, 1, 11)[:, None]


def _pooled(fit: _Fit, belief: Belief) -> Belief:
    """The normal law of log p under which the links' own estimates are most likely."""
    told = fit.information > 1
    if told.sum() < 4:
        return belief
    information = fit.information[told]
    own = np.log(fit.power[told])
    own += (own - belief.log_power) / (belief.power_spread**2 * information)
    spreads = np.geomspace(0.1, 1.0, 12)
    weight = 1 / (spreads[:, None] ** 2 + 1 / information)
    means = (weight @ own + 4 * Belief.log_power) / (weight.sum(axis=1) + 4)
    best = (weight * (own - means[:, None]) ** 2 - np.log(weight)).sum(axis=1).argmin()
    share = float(np.median(fit.rise[told]))
    return replace(belief, log_power=float(means[best]), power_spread=float(spreads[best]), share=share)
