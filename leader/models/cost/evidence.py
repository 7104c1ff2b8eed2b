"""A Gaussian process whose kernel is a weighted sum, and MacKay's update of the weights by their evidence."""

import numpy as np
from scipy.linalg import cho_solve, lapack

from watchlearn.arrays import Matrix, Vector

_PULL = 0.01  # in degrees of freedom, towards the prior: it decides where the rounds are silent
_NOISE_PULL = 1e-3  # the same for the noise, towards its present value
_MOST_FALL, _MOST_RISE = 30.0, 100.0  # of a variance in one update, which otherwise may overshoot
_LEAST_VARIANCE = 1e-18  # below the square of the values' last digits
_JITTERS = 1e-14 * 100.0 ** np.arange(8)  # added to the diagonal in turn, until rounding leaves it definite


def solve_duals(grams: list[Matrix], variances: Vector, values: Vector) -> Vector:
    return np.asarray(cho_solve((_factor(grams, variances), True), values, check_finite=False))


def reweigh(grams: list[Matrix], variances: Vector, values: Vector, priors: Vector, floors: Vector) -> Vector:
    """A variance grows where its kernel explains more than it spends. The last kernel is the noise."""
    factor = _factor(grams, variances)
    duals = cho_solve((factor, True), values, check_finite=False)
    half = np.tril(lapack.dpotri(factor, lower=True)[0])
    half[np.diag_indices_from(half)] /= 2
    explained = np.array([max(float(duals @ gram @ duals), 0.0) for gram in grams]) * variances
    spent = np.array([max(2 * float(np.vdot(half, gram)), 0.0) for gram in grams]) * variances
    proposed = (explained * variances + _PULL * priors) / (spent + _PULL)
    proposed[-1] = variances[-1] * (explained[-1] + _NOISE_PULL) / (spent[-1] + _NOISE_PULL)
    proposed = np.clip(proposed, variances / _MOST_FALL, variances * _MOST_RISE)
    return np.asarray(np.maximum(proposed, np.maximum(floors, _LEAST_VARIANCE)))


def _factor(grams: list[Matrix], variances: Vector) -> Matrix:
    total = np.zeros_like(grams[0])
    for variance, gram in zip(variances, grams, strict=True):
        total += variance * gram
    diagonal = np.diag(total).copy()
    for jitter in _JITTERS:
        np.fill_diagonal(total, diagonal * (1 + jitter))
        factor, failed = lapack.dpotrf(total, lower=True)
        if not failed:
            break
    return np.asarray(factor)
