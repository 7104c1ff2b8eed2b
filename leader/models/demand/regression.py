"""Bayesian linear regression for many products at once, which share their priors and each period's shock.

For product g in store s and period t, with normal noise of the given precision:

    response = local[t, g, s] · u[g, s] + features[t, g, s] · β[g] + calendar[t] · α[g]
               + shock[t] + product_shock[g, t]

u is a store's own few unknowns, such as its level. Each product's coefficients (β, α) are a mean that all
products share, plus a deviation of its own. Stores are coupled only through their product, and products only
through that mean and the shocks, so the work grows in proportion to the number of either.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dpotrf, dtrtri

from watchlearn.arrays import Matrix, Vector

from .absorbed import Root
from .mixture import Mixture, Weighed
from .moments import Moments


@dataclass(frozen=True, eq=False)
class Prior:
    """There is a column for each feature, and then for each column of the calendar."""

    mean: Matrix  # (product, column)
    shared: Vector  # the variance of a deviation from that which all products share
    own: Matrix  # the variance of a product's further deviation
    shock: Vector  # the variance of each period's shock to all goods
    store_mean: Matrix  # (product, store, unknown)
    store_variance: Matrix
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
        products, _, shared = self.shared_root.shape
        own = _pairs(rng, (products, self.own_root.shape[2]), count)
        return np.asarray(
            self.mean + np.moveaxis(self.errors(own, _common(rng, shared, count, weighed)), -1, 0)
        )

    def errors(self, own: Matrix, common: Matrix) -> Matrix:
        """(product, column, draw), for columns of ξ and of ζ."""
        products, columns, shared = self.shared_root.shape
        together = self.shared_root.reshape(-1, shared) @ common
        return np.asarray(self.own_root @ own + together.reshape(products, columns, -1))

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
    stores: Effects  # (product, store, unknown)
    shock: Effects
    product_shock: Effects
    weighed: Weighed | None  # the hypotheses of `Prior.narrowed`; the means above allow for them
    _root: Root  # of the stores' unknowns, were the coefficients and the shocks known
    _loadings: Matrix  # how they fall as those rise
    _shock_root: Matrix

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Matrix, Matrix]:
        """Of the coefficients and, with them, of the stores' unknowns. Each has the draws first."""
        (products, size, shared), rows = self.coefficients.shared_root.shape, self._loadings.shape[1]
        own, common = _pairs(rng, (products, rows + size), count), _common(rng, shared, count, self.weighed)
        errors = self.coefficients.errors(own[:, rows:], common)
        local = self._root.times(own[:, :rows]) - self._loadings[..., :size] @ errors
        local -= self._loadings[..., size:] @ (self._shock_root @ common)
        stores = self.stores.value + np.moveaxis(local, -1, 0).reshape(-1, *self.stores.value.shape)
        return self.coefficients.mean + np.moveaxis(errors, -1, 0), stores


def regress(
    local: Sequence[Matrix],
    features: Sequence[Matrix],
    calendar: Matrix,
    response: Matrix,
    precision: Matrix,
    prior: Prior,
) -> Posterior:
    """Each table is (period, product, store), or broadcasts to that."""
    size = len(prior.shared)
    centred = response - _predicted(local, features, calendar, prior.store_mean, prior.mean)
    moments = Moments.of(local, features, calendar, centred, precision)

    # Integrate each product's own shocks out, by Woodbury's identity.
    weight = precision.sum(axis=2).T
    kept = 1 / (1 + prior.product_shock[:, None] * weight)
    taken = prior.product_shock[:, None] * kept
    gram, across = moments.gram, moments.across
    if taken.any():
        explained = moments.by_period * taken[..., None]
        gram -= _transposed(moments.by_period) @ explained
        across -= moments.rows_by_period @ explained

    # Absorb the stores' unknowns.
    blocks = moments.blocks + np.eye(len(local)) / prior.store_variance[..., None]
    store_root = Root.of(blocks, moments.rows_by_period * np.sqrt(taken)[:, None])
    absorbed = store_root.transposed_times(np.dstack([across, moments.rows_by_period * kept[:, None]]))
    of_columns, of_shocks = absorbed[..., : size + 1], absorbed[..., size + 1 :]
    gram -= _transposed(of_columns) @ of_columns
    by_period = moments.by_period * kept[..., None] - _transposed(of_shocks) @ of_columns
    of_shocks = of_shocks.reshape(-1, len(calendar))
    information, evidence = gram[:, :-1, :-1], gram[:, :-1, -1]

    # Eliminate each product's own unknowns, which leaves a system in the shared ones.
    own_root = np.array(list(map(_inverse_root, information + np.eye(size) / prior.own[:, None])))
    coupling = _transposed(own_root) @ np.dstack([information, _transposed(by_period[..., :-1])])
    own_evidence = np.einsum("gcd,gc->gd", own_root, evidence)
    flat, dated = coupling.reshape(-1, coupling.shape[-1]), by_period[..., :-1].sum(axis=0)
    shared_variance = np.concatenate([prior.shared, prior.shock])
    shocks = np.diag((weight * kept).sum(axis=0)) - of_shocks.T @ of_shocks
    system = np.block([[information.sum(axis=0), dated.T], [dated, shocks]])
    root = _inverse_root(system - flat.T @ flat + np.diag(1 / shared_variance))
    told = np.concatenate([evidence.sum(axis=0), by_period[..., -1].sum(axis=0)])
    shared = root @ (root.T @ (told - flat.T @ own_evidence.ravel()))
    weighed = None
    if prior.narrowed:
        at, mixture = prior.narrowed
        weighed = mixture.weighed(shared[at], root[at], prior.shared[at])
        shared += root @ weighed.shift

    own = np.einsum("gcd,gd->gc", own_root, own_evidence - coupling @ shared)
    shared_root = -own_root @ dtrmm(1.0, root.T, flat.T, lower=1, overwrite_b=1).T.reshape(coupling.shape)
    own_left = _squares(own_root) + _squares(shared_root)
    shared_root += root[:size]
    coefficients = Gaussian(prior.mean + shared[:size] + own, own_root, shared_root)

    solved = store_root.times(absorbed)
    loadings = np.delete(solved, size, axis=2)
    stores = solved[..., size] - loadings @ shared - np.einsum("grc,gc->gr", loadings[..., :size], own)
    stores = prior.store_mean + stores.reshape(prior.store_mean.shape)
    left = store_root.variances() + _passed_on(loadings, coefficients, root[size:])
    systematic = _predicted(local, features, calendar, stores, coefficients.mean)
    determined = 1 - (root**2).sum(axis=1) / shared_variance
    unexplained = (precision * (response - systematic - shared[size:, None, None])).sum(axis=2).T
    return Posterior(
        coefficients,
        systematic,
        Effects(shared[:size], determined[:size]),
        Effects(own, 1 - own_left / prior.own),
        Effects(stores, 1 - left.reshape(stores.shape) / prior.store_variance),
        Effects(shared[size:], determined[size:]),
        Effects(taken * unexplained, 1 - kept),
        weighed,
        store_root,
        loadings,
        root[size:],
    )


def _passed_on(loadings: Matrix, coefficients: Gaussian, shock_root: Matrix) -> Matrix:
    """The variance that the coefficients and the shocks pass on to each of the stores' unknowns."""
    size = coefficients.mean.shape[1]
    own = loadings[..., :size] @ coefficients.own_root
    shared = loadings[..., :size] @ coefficients.shared_root + loadings[..., size:] @ shock_root
    return _squares(own) + _squares(shared)


def _squares(stack: Matrix) -> Matrix:
    """The sum in each row."""
    return np.asarray(np.einsum("grc,grc->gr", stack, stack))


def _predicted(
    local: Sequence[Matrix],
    features: Sequence[Matrix],
    calendar: Matrix,
    stores: Matrix,
    coefficients: Matrix,
) -> Matrix:
    total = np.repeat((calendar @ coefficients[:, len(features) :].T)[..., None], stores.shape[1], axis=2)
    slopes = [*np.moveaxis(stores, -1, 0).copy(), *coefficients.T[..., None]]
    for table, slope in zip([*local, *features], slopes, strict=False):
        if slope.any():
            total += table * slope
    return total


def _pairs(rng: np.random.Generator, shape: tuple[int, ...], count: int) -> Matrix:
    half = rng.standard_normal((*shape, count // 2))
    return np.concatenate([half, -half], axis=-1)


def _common(rng: np.random.Generator, size: int, count: int, weighed: Weighed | None) -> Matrix:
    normal = _pairs(rng, (size,), count)
    return weighed.redrawn(normal, rng) if weighed else normal


def _inverse_root(matrix: Matrix) -> Matrix:
    """The upper triangular R with R·Rᵀ the inverse of a positive definite matrix."""
    lower, failed = dpotrf(matrix.T, lower=1)
    if failed:
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return np.asarray(dtrtri(lower, lower=1, overwrite_c=1)[0].T)


def _transposed(stack: Matrix) -> Matrix:
    return np.swapaxes(stack, -1, -2)
