"""The structured regression, against the same model written out as one dense system."""

import numpy as np
import pytest

from watchlearn.leader.models.demand.regression import Prior, regress

PRODUCTS, PERIODS, FEATURES, DATED = 3, 7, 2, 2
SIZE = FEATURES + DATED


@pytest.mark.parametrize(("stores", "unknowns"), [(1, 1), (2, 1), (2, 3), (5, 2)])
@pytest.mark.parametrize("seed", range(2))
def test_mean_and_covariance_are_those_of_a_dense_solve(seed, stores, unknowns):
    rng, shape = np.random.default_rng(seed), (PERIODS, PRODUCTS, stores)
    features, calendar = rng.normal(size=(FEATURES, *shape)), rng.normal(size=(PERIODS, DATED))
    response, precision = rng.normal(size=shape), rng.uniform(1, 9, shape) * (rng.random(shape) > 0.2)
    local = np.array([np.ones(shape), *rng.normal(size=(unknowns - 1, *shape))])
    prior = Prior(
        rng.normal(size=(PRODUCTS, SIZE)),
        *(rng.uniform(0.2, 2, n) for n in (SIZE, (PRODUCTS, SIZE), PERIODS)),
        rng.normal(size=(PRODUCTS, stores, unknowns)),
        *(rng.uniform(0.2, 2, n) for n in ((PRODUCTS, stores, unknowns), PRODUCTS)),
    )
    found = regress(local, features, calendar, response, precision, prior)

    # The prior covariance of the products' unknowns, and the covariance of the noise with the shocks.
    levels = stores * unknowns
    own = np.hstack([prior.store_variance.reshape(PRODUCTS, -1), prior.own])
    before = np.diag(own.ravel()) + np.kron(
        np.ones((PRODUCTS, PRODUCTS)), np.diag(np.r_[np.zeros(levels), prior.shared])
    )
    mean = np.hstack([prior.store_mean.reshape(PRODUCTS, -1), prior.mean]).ravel()
    t, g, s = np.nonzero(precision)
    rows = np.array(
        [
            np.kron(
                np.eye(PRODUCTS)[i],
                np.r_[np.kron(np.eye(stores)[j], local[:, k, i, j]), features[:, k, i, j], calendar[k]],
            )
            for i, j, k in zip(g, s, t, strict=True)
        ]
    )
    shocks = (t[:, None] == t) * (prior.shock[t] + (g[:, None] == g) * prior.product_shock[g])
    gain = before @ rows.T @ np.linalg.inv(rows @ before @ rows.T + shocks + np.diag(1 / precision[t, g, s]))
    mean += gain @ (response[t, g, s] - rows @ mean)
    after = before - gain @ rows @ before

    assert np.hstack([found.stores.value.reshape(PRODUCTS, -1), found.coefficients.mean]).ravel() == (
        pytest.approx(mean)
    )
    assert found.systematic[t, g, s] == pytest.approx(rows @ mean)
    left = (1 - found.stores.determined) * prior.store_variance
    assert left.reshape(PRODUCTS, -1) == pytest.approx(np.diag(after).reshape(PRODUCTS, -1)[:, :levels])

    count = 2 * (len(mean) + SIZE + PERIODS)
    coefficients, of_stores = found.draws(count, Orthonormal(count // 2))
    drawn = np.dstack([of_stores.reshape(count, PRODUCTS, -1), coefficients]).reshape(count, -1)
    assert np.cov(drawn.T, bias=True) == pytest.approx(after, abs=1e-9)


class Orthonormal:
    """In place of a generator: its draws have the covariance of standard normal ones exactly."""

    def __init__(self, count):
        self.rows = iter(np.sqrt(count) * np.eye(count))

    def standard_normal(self, shape):
        return np.array([next(self.rows) for _ in range(np.prod(shape[:-1]))]).reshape(shape)
