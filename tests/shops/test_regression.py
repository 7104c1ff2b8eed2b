"""The structured regression, against the same model written out as one dense system."""

from dataclasses import replace

import numpy as np
import pytest

from watchlearn.leader.models.demand.regression import Prior, regress

PRODUCTS, STORES, PERIODS, FEATURES, DATED = 3, 2, 7, 2, 2
SIZE = FEATURES + DATED


@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_mean_and_covariance_are_those_of_a_dense_solve(seed, shifted):
    rng, shape = np.random.default_rng(seed), (PRODUCTS, STORES, PERIODS)
    features, calendar = rng.normal(size=(*shape, FEATURES)), rng.normal(size=(PERIODS, DATED))
    response, precision = rng.normal(size=shape), rng.uniform(1, 9, shape) * (rng.random(shape) > 0.2)
    eras = np.column_stack([np.ones(PERIODS), np.arange(PERIODS) < 4])[:, : 1 + shifted]
    variances = (rng.uniform(0.2, 2, n) for n in (SIZE, SIZE, PERIODS, 1 + shifted, PRODUCTS))
    prior = Prior(np.r_[rng.normal(size=FEATURES), np.zeros(DATED)], *variances)
    each = replace(prior, mean=np.tile(prior.mean, (PRODUCTS, 1)), own=np.tile(prior.own, (PRODUCTS, 1)))
    found = regress(features, eras, calendar, response, precision, each)

    # The prior covariance of the products' unknowns, and the covariance of the noise with the shocks.
    levels = STORES * eras.shape[1]
    own = np.diag(np.r_[np.repeat(prior.level, STORES), prior.own])
    before = np.kron(np.eye(PRODUCTS), own) + np.kron(
        np.ones((PRODUCTS, PRODUCTS)), np.diag(np.r_[np.zeros(levels), prior.shared])
    )
    mean = np.tile(np.r_[np.zeros(levels), prior.mean], PRODUCTS)
    g, s, t = np.nonzero(precision)
    rows = np.array(
        [
            np.kron(
                np.eye(PRODUCTS)[i],
                np.r_[np.kron(eras[k], np.eye(STORES)[j]), features[i, j, k], calendar[k]],
            )
            for i, j, k in zip(g, s, t, strict=True)
        ]
    )
    shocks = (t[:, None] == t) * (prior.shock[t] + (g[:, None] == g) * prior.product_shock[g])
    gain = before @ rows.T @ np.linalg.inv(rows @ before @ rows.T + shocks + np.diag(1 / precision[g, s, t]))
    mean += gain @ (response[g, s, t] - rows @ mean)

    assert found.coefficients.mean.ravel() == pytest.approx(mean)
    assert found.systematic[g, s, t] == pytest.approx(rows @ mean)
    shared = found.coefficients.shared_root.reshape(len(mean), -1)
    covariance = (shared @ shared.T).reshape(PRODUCTS, levels + SIZE, PRODUCTS, -1)
    for i, root in enumerate(found.coefficients.own_root):
        covariance[i, :, i] += root @ root.T
    assert covariance.reshape(len(mean), -1) == pytest.approx(before - gain @ rows @ before, abs=1e-9)
