"""Two things that may well be true of a follower, each believed as far as the evidence lets it be.

Cross effects may be symmetric, as they are for anyone who maximises her own surplus. Then the response to one
move of all prices along their margins is the payoff's whole gradient, and noise costs far fewer rounds.

The start prices may already be about right, since a seller who has traded for years has learned something.
Until the data rule that out, some draws have no gain to offer, and no gain can be claimed. Without this, the
best of many noisy slopes would pass for a gain in most shops that have none. But where buyers resent a rise
more than they welcome a cut, every price seems right for a while, so that experience counts for nothing.

Each says that a discrepancy is near zero for every product. It is weighed as a few hypotheses on how near, by
the discrepancy's density at zero after the data over its density before (Savage and Dickey).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from .curve import PAIRS_UP_TO
from .demand import Demand


@dataclass(frozen=True)
class _Belief:
    """Standard deviations of the discrepancy, as the error that it would cause in a log price."""

    errors: tuple[float, ...]
    chances: tuple[float, ...]  # of each; the rest is the chance that the belief is no guide at all
    seed: int


_SYMMETRY = _Belief((0.002, 0.01, 0.04), (0.6, 0.15, 0.15), seed=2)
_GOOD_START = _Belief((0.01, 0.03, 0.08, 0.2), (0.06, 0.04, 0.06, 0.2), seed=3)
_SMALL = 1e-3  # a step over which the curve is taken as linear


def with_symmetry(demand: Demand, margin: Vector, curvature: Vector, free: Mask) -> Demand:
    """Only the `free` prices can be moved, and so only they are judged.

    `margin` is the payoff's slope in sales at the latest prices, and `curvature` minus its second
    derivative in each log price.
    """
    price, move = demand.latest, demand.curve.latest
    scale = demand.axis.scale(price)
    along = margin / scale * free
    step = _SMALL / (np.abs(along).max() or 1.0)

    def asymmetry(draws: Matrix) -> Matrix:
        up, down = (demand.curve.log_sales(move + side * step * along, draws) for side in (1, -1))
        response = demand.predict(price) * (up - down) / (2 * step)
        return (demand.gradient_draws(price, margin * free, draws) - response) * scale

    return _believing(demand, _SYMMETRY, asymmetry, curvature, free & demand.curve.layout.competes)


def with_good_start(
    demand: Demand, start: Vector, direct: Vector, margin: Vector, curvature: Vector, free: Mask
) -> Demand:
    """`direct`, the payoff's slope in price, and the rest are at the start. `free` is off its limits."""

    def gradient(draws: Matrix) -> Matrix:
        return (direct + demand.gradient_draws(start, margin, draws)) * demand.axis.scale(start)

    trust = min(demand.findings.memory.no_aversion, 1)
    belief = replace(_GOOD_START, chances=tuple(trust * chance for chance in _GOOD_START.chances))
    return _believing(demand, belief, gradient, curvature, free)


def _believing(
    demand: Demand, belief: _Belief, discrepancy: Callable[[Matrix], Matrix], curvature: Vector, free: Mask
) -> Demand:
    products, mean = demand.curve.layout.products, demand.coefficients
    judged = products.sums(free.astype(float)) > 0
    if not judged.any():
        return demand

    def errors(draws: Matrix) -> Matrix:
        return np.asarray(
            products.sums(discrepancy(draws) * free)[:, judged] / products.sums(curvature * free)[judged]
        )

    after, here = errors(demand.draws), errors(mean[None])
    before = here + (errors(mean + _SMALL * (demand.prior_draws - mean)) - here) / _SMALL
    posterior, prior = _FactorModel.of(after), _FactorModel.of(before)
    odds = np.array([*(posterior.log_density(e) - prior.log_density(e) for e in belief.errors), 0.0])
    chances = np.array([*belief.chances, 1 - sum(belief.chances)]) * np.exp(odds - odds.max())

    # Each draw, with its opposite, takes one hypothesis and is conditioned on it by Matheron's rule.
    pairs, rng = len(after) // 2, np.random.default_rng(belief.seed)
    taken = np.tile(
        np.searchsorted(np.cumsum(chances / chances.sum()), (rng.permutation(pairs) + 0.5) / pairs), 2
    )
    noise = rng.standard_normal((pairs, after.shape[1]))
    noise, weights = np.concatenate([noise, -noise]), np.zeros_like(after)
    for k, error in enumerate(belief.errors):
        weights[taken == k] = posterior.solve(error, (error * noise - after)[taken == k])
    return demand.redrawn(demand.draws + posterior.response(demand.draws, weights, judged))


@dataclass(frozen=True, eq=False)
class _FactorModel:
    """A normal fitted to draws: a few common factors, and a remainder that is each entry's own."""

    mean: Vector
    scores: Matrix  # (draw, factor), uncorrelated and of unit variance
    loadings: Matrix  # (factor, entry)
    remainder: Matrix  # (draw, entry)
    variance: Vector  # of each entry's remainder

    @classmethod
    def of(cls, draws: Matrix) -> "_FactorModel":
        centred = draws - draws.mean(axis=0)
        standard = centred / np.maximum(centred.std(axis=0), np.finfo(float).tiny)
        # A few hundred draws can't estimate more factors than the effects of pairs need.
        if standard.shape[1] > len(draws):  # the same directions, for less work
            directions = np.linalg.eigh(standard @ standard.T)[1][:, ::-1]
        else:
            directions = np.linalg.svd(standard, full_matrices=False)[0]
        scores = directions[:, :PAIRS_UP_TO] * np.sqrt(len(draws))
        loadings = scores.T @ centred / len(draws)
        remainder = centred - scores @ loadings
        return cls(draws.mean(axis=0), scores, loadings, remainder, remainder.var(axis=0))

    def solve(self, error: float, rows: Matrix) -> Matrix:
        """Each row over the covariance plus error², by Woodbury's identity."""
        own, core = self._parts(error)
        scaled = rows / own
        return np.asarray(scaled - np.linalg.solve(core, self.loadings @ scaled.T).T @ self.loadings / own)

    def log_density(self, error: float) -> float:
        """At zero, with error² added to each variance."""
        own, core = self._parts(error)
        spread = np.log(own).sum() + np.linalg.slogdet(core)[1]
        return -float(spread + self.solve(error, self.mean[None])[0] @ self.mean) / 2

    def response(self, draws: Matrix, weights: Matrix, entries: Mask) -> Matrix:
        """Covariance with `draws`, times each row of `weights`. A remainder moves its own product alone."""
        count, centred = len(draws), draws - draws.mean(axis=0)
        common = weights @ self.loadings.T @ (self.scores.T @ centred.reshape(count, -1) / count)
        remainder, spread = np.zeros((2, *draws.shape[:2]))
        remainder[:, entries], spread[:, entries] = self.remainder, weights
        own = (remainder.T[:, None] @ np.swapaxes(centred, 0, 1))[:, 0] / count
        return np.asarray(common.reshape(draws.shape) + spread[..., None] * own)

    def _parts(self, error: float) -> tuple[Vector, Matrix]:
        own = self.variance + error**2
        return own, np.eye(len(self.loadings)) + (self.loadings / own) @ self.loadings.T
