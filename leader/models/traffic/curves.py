"""Latency curves from observed link times.

Each link gets a + b·fᵖ. Points far from the flow of interest are allowed to miss the curve, so a latency
that is no power law is still matched in value and slope where it matters. What a link's own points leave
open comes from a prior, which for the power is learned from the other links.
"""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.roads.latency import Latency

from .counts import SMALL_LINK, TINY, Counts

USUAL_POWER = 3.5  # between the BPR curve's 4 and the flatter curves of city streets
STEEP_POWER = 8.0  # a bottleneck
_POWER_SPREAD = 0.5  # of log p, before other links have told more
_SHARE, _SHARE_SPREAD = 0.2, 0.35  # the share of a link's time that is congestion
_STEEP_SHARE = 0.9  # nearly all
_TILTS = 0.5, 1.5  # wide enough for the first tolls to move traffic
_FADING = 0.4  # what is left of the prior share after each further round that fails to move a flow

_LOG_POWERS = np.linspace(np.log(0.2), np.log(20.0), 25)  # from a square root's kin to a wall
_ZOOM, _ZOOMS = np.linspace(-1, 1, 11)[:, None], 5  # each zoom is fivefold, so p is found to 1e-4
_SPREADS = np.geomspace(0.1, 1.0, 12)  # of log p among the links of one network
_PRIOR_LINKS = 4  # the usual power counts as much as this many links, and fewer don't change it

_MISFIT = 0.05  # the error allowed to a point, over its distance in time and its squared distance in flow
_UNCOUNTED = 0.05  # of the time, allowed to a point whose flow is an estimate that rests on these curves
_PRECISION = 1e-6  # the least relative error of a link time
_SHORT_TIME = 0.1  # of the time near the flow of interest: a shorter one is measured no more closely
_NEGLIGIBLE = 1e-9  # of the usual flow or time
_DISTINCT = 1e-4  # relative flows that differ by less are one point
_CLOSE = 12.0  # standard deviations of the count; flows that really vary fill so wide a band
_EMPTY = 3.0  # standard deviations of the count, within which a link may be empty

_PARAMETERS = 3  # a, b and p
_FITTED_FREEDOM = 2.5  # the degrees of freedom that they use, with p half held by its prior
_POOR_FIT = 0.7  # the quantile of the links' misfits that sets the error
_PASSES = 6  # of fitting, and estimating the error and the prior from the fit
_SETTLED = 0.8, 1.25  # a change of the error that needs no further pass
_LEAST_EXCESS = 0.01  # under noise, the error falls at most tenfold in a pass
_CLEAR_EXCESS, _MOST_GROWTH = 4.0, 10.0  # without noise, it grows only on clear evidence, and this fast


@dataclass(frozen=True, eq=False)
class CurvePrior:
    """log p is normal, and so is the share of a link's time that is congestion.

    The same share everywhere would give tolls in proportion to the times, which move nobody and so teach
    nothing. Hence each link's share has its own random `tilt`.
    """

    tilt: Vector
    log_power: Vector | float = float(np.log(USUAL_POWER))
    power_spread: float = _POWER_SPREAD
    share: float = _SHARE
    learns: bool = True

    @classmethod
    def usual(cls, links: int, rng: np.random.Generator) -> "CurvePrior":
        return cls(rng.permutation(np.linspace(*_TILTS, links)))

    @classmethod
    def steep(cls, links: int, rng: np.random.Generator) -> "CurvePrior":
        """Curves that fit the points and would gain much from a toll: steep where used, flat where empty."""
        tilt = rng.permutation(np.linspace(1.0, 0.4, links))
        return cls(tilt, float(np.log(STEEP_POWER)), share=_STEEP_SHARE, learns=False)

    @classmethod
    def drawn(cls, links: int, rng: np.random.Generator) -> "CurvePrior":
        """Curves that fit the points, and are otherwise anything from flat and straight to steep."""
        return cls(
            rng.random(links), np.log(STEEP_POWER) * rng.random(links), share=_STEEP_SHARE, learns=False
        )


def fit_curves(counts: Counts, near: Vector, noise: float, prior: CurvePrior) -> Latency:
    """Curves that are most accurate at the flow `near`. `noise` is a first guess at the relative error."""
    points = _Points(counts, near, noise > 0)
    error = max(noise, _PRECISION)
    fit = points.fit(error, np.ones(len(near)), prior)
    for _ in range(_PASSES):
        excess = points.excess(fit)
        if noise:
            change = np.sqrt(max(excess, _LEAST_EXCESS))
        else:
            change = min(excess, _MOST_GROWTH) if excess > _CLEAR_EXCESS else 1.0
        error = max(error * change, _PRECISION)
        prior = _pooled(fit, prior) if prior.learns else prior
        fit = points.fit(error, fit.power * fit.rise, prior)
        if _SETTLED[0] < change < _SETTLED[1]:
            break
    unit = points.unit
    return Latency(fit.base * unit, (fit.rise * unit)[:, None], fit.power[:, None], points.scale)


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
        timed, flow, links = ~np.isnan(counts.times), counts.flow, np.arange(len(near))
        nearest = np.where(timed, np.abs(flow - near), np.inf).argmin(axis=0), links
        if noisy:
            # Times that don't follow mere errors of counting would make a steep link look flat.
            close = np.abs(flow - flow[nearest]) <= _CLOSE * counts.flow_noise
            still, mean = counts.still_among(close)
            flow = np.where(close & still, mean, flow)
        # A point without a time becomes a copy of the nearest, with no weight.
        flow, times = (np.where(timed, values, values[nearest]) for values in (flow, counts.times))
        self.repeats = counts.repeats[:, None] * timed
        busiest = flow.max(axis=0)
        self.empty = busiest <= _EMPTY * counts.flow_noise + _NEGLIGIBLE * counts.usual_flow
        self.scale = np.where(self.empty, counts.usual_flow, np.maximum(flow[nearest], SMALL_LINK * busiest))
        self.unit = np.maximum(times[nearest], _NEGLIGIBLE * counts.usual_time)
        self.flow, self.times = flow / self.scale, np.maximum(times, 0.0) / self.unit
        distance = np.abs(self.flow - self.flow[nearest])
        self.remoteness = _MISFIT * np.abs(self.times - 1) * np.minimum(distance, 1) ** 2
        self.uncounted = _UNCOUNTED * ~counts.counted * self.times
        self.distinct = 1 + (np.diff(np.sort(self.flow, axis=0), axis=0) > _DISTINCT).sum(axis=0)
        # A link whose flow never moves needs no toll, so the prior lets go of it, round by round.
        self.fading = np.where((self.distinct == 1) & (not noisy), _FADING ** max(len(flow) - 2, 0), 1.0)

    def fit(self, error: float, elasticity: Vector, prior: CurvePrior) -> _Fit:
        """Least squares in a and b for each p of a grid, which then closes in on the best."""
        spread = np.maximum(self.times, _SHORT_TIME) ** 2 * (1 + np.minimum(elasticity, STEEP_POWER) ** 2)
        weight = self.repeats / (error**2 * spread + self.repeats * (self.remoteness**2 + self.uncounted**2))
        share = prior.share * prior.tilt * (self.fading if prior.learns else ~self.empty)
        links = np.arange(self.flow.shape[1])
        grid = np.tile(_LOG_POWERS[:, None], len(links))
        for _ in range(_ZOOMS):
            base, rise, misfit = self._lines(np.exp(grid), weight, share)
            surprise = ((grid - prior.log_power) / prior.power_spread) ** 2
            surprise += ((rise - share) / _SHARE_SPREAD) ** 2
            best = (misfit + surprise).argmin(axis=0), links
            log_power, spacing = grid[best], np.ptp(grid, axis=0) / (len(grid) - 1)
            grid = np.clip(log_power + spacing * _ZOOM, _LOG_POWERS[0], _LOG_POWERS[-1])
        power = np.exp(log_power)
        return _Fit(base[best], rise[best], power, misfit[best], self._information(rise[best], power, weight))

    def excess(self, fit: _Fit) -> float:
        """How many times the misfit exceeds what the assumed error explains, on a link that fits poorly."""
        tested = (self.distinct > _PARAMETERS) & (self.times.max(axis=0) > 0)
        if not tested.any():
            return 1.0
        return float(np.quantile(fit.misfit[tested] / (len(self.flow) - _FITTED_FREEDOM), _POOR_FIT))

    def _lines(self, powers: Matrix, weight: Matrix, share: Vector) -> tuple[Matrix, Matrix, Matrix]:
        """a, b and χ² for each row of `powers`, with neither a nor b below 0."""
        load, times, total = self.flow[:, None] ** powers, self.times[:, None], weight.sum(axis=0)
        weight, pull = weight[:, None], 1 / _SHARE_SPREAD**2
        mean_load, mean_time = ((weight * values).sum(axis=0) / total for values in (load, times))
        apart = weight * (load - mean_load)
        rise = (apart * (times - mean_time)).sum(axis=0) + pull * share
        rise /= (apart * (load - mean_load)).sum(axis=0) + pull
        through_zero = (weight * load * times).sum(axis=0) / ((weight * load**2).sum(axis=0) + TINY)
        rise = np.maximum(np.where(rise * mean_load > mean_time, through_zero, rise), 0.0)
        base = np.maximum(mean_time - rise * mean_load, 0.0)
        return base, rise, (weight * (base + rise * load - times) ** 2).sum(axis=0)

    def _information(self, rise: Vector, power: Vector, weight: Matrix) -> Vector:
        load, pull = self.flow**power, 1 / _SHARE_SPREAD**2
        effect = rise * power * load * np.log(np.maximum(self.flow, TINY))
        load, effect = (values - np.average(values, axis=0, weights=weight) for values in (load, effect))
        along = (weight * load * effect).sum(axis=0) / ((weight * load**2).sum(axis=0) + pull)
        return np.asarray((weight * (effect - along * load) ** 2).sum(axis=0) + pull * along**2)


def _pooled(fit: _Fit, prior: CurvePrior) -> CurvePrior:
    """The normal law of log p under which the links' own estimates are most likely."""
    told = fit.information > 1
    if told.sum() < _PRIOR_LINKS:
        return prior
    information = fit.information[told]
    own = np.log(fit.power[told])
    own += (own - prior.log_power) / (prior.power_spread**2 * information)
    weight = 1 / (_SPREADS[:, None] ** 2 + 1 / information)
    means = (weight @ own + _PRIOR_LINKS * np.log(USUAL_POWER)) / (weight.sum(axis=1) + _PRIOR_LINKS)
    best = (weight * (own - means[:, None]) ** 2 - np.log(weight)).sum(axis=1).argmin()
    share = float(np.median(fit.rise[told]))
    return replace(prior, log_power=float(means[best]), power_spread=float(_SPREADS[best]), share=share)
