"""Bayesian linear regression for many products at once, which share their priors and each period's shock.

For product g in store s and period t, with normal noise of the given precision:

    response = eras[t] · level[g, s] + features[g, s, t] · β[g] + calendar[t] · α[g]
               + shock[t] + product_shock[g, t]

`eras` has a column of ones, and may have another for periods in which each store's level was a little other.
Each product's coefficients (β, α) are a mean that all products share, plus a deviation of its own. Products
are coupled only through that mean and the shocks, so the work grows in proportion to their number.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtrtri

from watchlearn.arrays import Matrix, Vector

from .mixture import Mixture, Weighed


@dataclass(frozen=True, eq=False)
class Prior:
    """There is a column for each feature, and then for each column of the calendar."""

    mean: Matrix  # (product, column)
    shared: Vector  # the variance of a deviation from that which all products share
    own: Matrix  # the variance of a product's further deviation
    shock: Vector  # the variance of each period's shock to all goods
    level: Vector  # the variance of a store's level, for each column of `eras`
    product_shock: Vector  # for each product, the variance of a period's shock to it in all stores
    narrowed: tuple[slice, Mixture] | None = None  # the true prior of some shared columns, within `shared`


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Each product's unknowns: mean + own_root @ ξ[g] + shared_root @ ζ, for standard normal ξ and ζ."""

    mean: Matrix
    own_root: Matrix
    shared_root: Matrix

    def draws(self, count: int, rng: np.random.Generator, weighed: Weighed | None = None) -> Matrix:
        """(draw, product, column), in opposite pairs so that their average is the mean."""
        products, columns, shared = self.shared_root.shape
        own = self.own_root @ rng.standard_normal((products, self.own_root.shape[2], count // 2))
        common = rng.standard_normal((shared, count // 2))
        own, common = (np.concatenate([half, -half], axis=-1) for half in (own, common))
        common = self.shared_root.reshape(-1, shared) @ (weighed.redrawn(common, rng) if weighed else common)
        return np.asarray(self.mean + np.moveaxis(own + common.reshape(products, columns, -1), -1, 0))

    def mapped(self, matrix: Matrix) -> "Gaussian":
        """Of matrix @ each product's columns."""
        return Gaussian(self.mean @ matrix.T, matrix @ self.own_root, matrix @ self.shared_root)

    def averaged(self, weights: Vector) -> "Gaussian":
        """Of the weighted sum over products, as if that were one product."""
        own = np.hstack(list(weights[:, None, None] * self.own_root))
        shared = np.tensordot(weights, self.shared_root, 1)
        return Gaussian((weights @ self.mean)[None], np.linalg.qr(own.T).R.T[None], shared[None])


@dataclass(frozen=True, eq=False)
class Effects:
    """Random effects as estimated, and the share of each one's prior variance that the data have removed."""

    value: Matrix
    determined: Matrix


@dataclass(frozen=True, eq=False)
class Posterior:
    coefficients: Gaussian
    systematic: Matrix  # the fitted response without the shocks
    shared: Effects  # the common mean, less its prior mean
    own: Effects
    shock: Effects
    product_shock: Effects
    weighed: Weighed | None  # the hypotheses of `Prior.narrowed`; the means above allow for them


def regress(
    features: Matrix, eras: Matrix, calendar: Matrix, response: Matrix, precision: Matrix, prior: Prior
) -> Posterior:
    """`response` and `precision` are (product, store, period); `features` has a further, last axis.

    A product's unknowns are its levels, era by era, and then its coefficients.
    """
    levels, size = response.shape[1] * eras.shape[1], len(prior.shared)
    centred = response - (features @ prior.mean[:, None, : features.shape[-1], None])[..., 0]
    gram, by_period = _moments(features, eras, calendar, centred, precision)

    # Integrate each product's own shocks out, by Woodbury's identity.
    weight = precision.sum(axis=1)
    kept = 1 / (1 + prior.product_shock[:, None] * weight)
    gram -= _transposed(by_period) @ (by_period * (prior.product_shock[:, None] * kept)[..., None])
    by_period *= kept[..., None]
    information, evidence = gram[:, :-1, :-1], gram[:, :-1, -1]

    # Eliminate each product's own unknowns, which leaves a system in the shared ones.
    own_variance = np.hstack([np.tile(np.repeat(prior.level, response.shape[1]), (len(gram), 1)), prior.own])
    own_root = _inverse_root(information + np.eye(levels + size) / own_variance[:, None])
    coupling = _transposed(own_root) @ np.concatenate(
        [information[:, :, levels:], _transposed(by_period[..., :-1])], axis=2
    )
    own_evidence = np.einsum("gcd,gc->gd", own_root, evidence)
    flat, across = coupling.reshape(-1, coupling.shape[-1]), by_period[..., levels:-1].sum(axis=0)
    shared_variance = np.concatenate([prior.shared, prior.shock])
    system = np.block(
        [
            [information[:, levels:, levels:].sum(axis=0), across.T],
            [across, np.diag((weight * kept).sum(axis=0))],
        ]
    )
    root = _inverse_root(system - flat.T @ flat + np.diag(1 / shared_variance))
    told = np.concatenate([evidence[:, levels:].sum(axis=0), by_period[..., -1].sum(axis=0)])
    shared = root @ (root.T @ (told - flat.T @ own_evidence.ravel()))
    weighed = None
    if prior.narrowed:
        at, mixture = prior.narrowed
        weighed = mixture.weighed(shared[at], root[at], prior.shared[at])
        shared += root @ weighed.shift

    own = np.einsum("gcd,gd->gc", own_root, own_evidence - coupling @ shared)
    shared_root = -own_root @ (flat @ root).reshape(coupling.shape)
    own_left = (own_root**2).sum(axis=2) + (shared_root**2).sum(axis=2)
    shared_root[:, levels:] += root[:size]
    mean = own + np.pad(prior.mean + shared[:size], [(0, 0), (levels, 0)])
    systematic = _predicted(features, eras, calendar, mean)
    determined = 1 - (root**2).sum(axis=1) / shared_variance
    unexplained = (precision * (response - systematic - shared[size:])).sum(axis=1)
    return Posterior(
        Gaussian(mean, own_root, shared_root),
        systematic,
        Effects(shared[:size], determined[:size]),
        Effects(own, 1 - own_left / own_variance),
        Effects(shared[size:], determined[size:]),
        Effects(prior.product_shock[:, None] * kept * unexplained, 1 - kept),
        weighed,
    )


def _moments(
    features: Matrix, eras: Matrix, calendar: Matrix, response: Matrix, precision: Matrix
) -> tuple[Matrix, Matrix]:
    """Weighted products of the columns (levels, features, calendar, response), and their sums by period."""
    products, stores, _, count = features.shape
    columns = np.concatenate([features, response[..., None]], axis=-1)
    weighted = columns * precision[..., None]
    summed = weighted.sum(axis=1)
    by_period = np.concatenate(
        [
            *(_transposed(precision * era) for era in eras.T),
            summed[..., :-1],
            precision.sum(axis=1)[..., None] * calendar,
            summed[..., -1:],
        ],
        axis=-1,
    )
    size = by_period.shape[-1]
    levels = np.arange(eras.shape[1] * stores).reshape(-1, stores)
    varying = np.array([*range(levels.size, levels.size + count), size - 1])
    gram = np.zeros((products, size, size))
    for era, level in zip(eras.T, levels, strict=True):
        gram[:, level, levels] = _transposed(precision @ (eras * era[:, None]))
        gram[:, level[:, None], varying] = by_store = era @ weighted
        gram[:, varying[:, None], level] = _transposed(by_store)
    rows = (products, -1, count + 1)
    gram[:, varying[:, None], varying] = _transposed(weighted.reshape(rows)) @ columns.reshape(rows)
    gram[:, levels.size + count : -1] = dated = calendar.T @ by_period
    gram[:, :, levels.size + count : -1] = _transposed(dated)
    return gram, by_period


def _predicted(features: Matrix, eras: Matrix, calendar: Matrix, coefficients: Matrix) -> Matrix:
    products, stores, _, count = features.shape
    level, slopes, dated = np.split(coefficients, np.cumsum([stores * eras.shape[1], count]), axis=1)
    level = _transposed(level.reshape(products, -1, stores)) @ eras.T
    moved = (features @ slopes[:, None, :, None])[..., 0]
    return np.asarray(level + moved + (dated @ calendar.T)[:, None])


def _inverse_root(matrix: Matrix) -> Matrix:
    """R with R·Rᵀ the inverse of a positive definite matrix, or of each in a stack."""
    stack = np.linalg.cholesky(matrix).reshape(-1, *matrix.shape[-2:])
    return np.array([dtrtri(lower, lower=1)[0].T for lower in stack]).reshape(matrix.shape)


def _transposed(stack: Matrix) -> Matrix:
    return np.swapaxes(stack, -1, -2)
