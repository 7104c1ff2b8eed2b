"""The account of repeats, noise and outliers recovers known truths, without a run."""

import numpy as np
import pytest

from watchlearn.leader.data.agreement import agree, confirmed, discrepancy, rounded
from watchlearn.leader.data.noise import measure_noise
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.data.outliers import inlier_rounds, inliers, outliers
from watchlearn.leader.data.repeats import Pool, pooled_variance

MEAN = np.array([30.3, 50.7, 20.1]) / 7


def seen(action, price=1.0, payoff=np.nan, **more):
    return Observation(np.full(len(action), float(price)), np.array(action, dtype=float), payoff, **more)


def mask(*flags):
    return np.array(flags, dtype=bool)


def test_answers_are_compared_in_what_both_measure():
    whole = seen([4, 6], payoff=3.0)
    assert discrepancy(whole, seen([40, 60], payoff=3.0)) == pytest.approx(9)
    assert agree(whole, seen([4, 0], payoff=1.0, missing=mask(0, 1)))
    assert agree(whole, seen([2, 6], payoff=2.0, sold_out=mask(1, 0)))
    assert not agree(whole, seen([5, 0], missing=mask(0, 1)))
    assert not agree(whole, seen([4, 6], payoff=3.1))
    assert not agree(seen([4, 6], latency=MEAN[:2]), seen([4, 6], latency=MEAN[1:]))


def test_an_answer_is_confirmed_by_a_repeat_that_agrees():
    slip, first, second = seen(10 * MEAN), seen(MEAN), seen(MEAN * (1 + 1e-7))
    assert confirmed([slip, first]) is None
    assert confirmed([slip, first, second]) is first


def test_rounding_shows_only_in_answers_that_vary():
    assert rounded([seen(np.round(k * MEAN, 2)) for k in (1, 2, 3)])
    assert not rounded([seen(k * MEAN) for k in (1, 2, 3)])
    assert not rounded([seen([5, 0])] * 3)


@pytest.mark.parametrize("count", [3, 4, 8, 40])
def test_slips_are_outliers_and_noise_is_not(count):
    rng, false = np.random.default_rng(count), 0
    for _ in range(40):
        for values in (MEAN * rng.normal(1, 0.03, (count, 3)), rng.poisson(2.0, (count, 1)).astype(float)):
            false += (~inliers(values)).sum()
        values = MEAN * rng.normal(1, 0.03, (count, 3))
        values[1] *= 10
        assert np.flatnonzero(~inliers(values)).tolist() == [1]
    assert false == 0


def test_a_rare_kind_of_buyer_is_no_outlier():
    assert inliers(np.array([MEAN] * 30 + [3 * MEAN] * 2)).all()
    assert inliers(np.array([0 * MEAN] * 30 + [MEAN])).all()
    assert not inliers(np.array([MEAN] * 30 + [3 * MEAN]))[-1]


def test_two_slips_among_four_repeats_are_outliers():
    noise = measure_noise([seen(MEAN * [30, 0.1, 12]), seen(MEAN * [15, 40, 0.02]), seen(MEAN), seen(MEAN)])
    assert (noise.kind, noise.outliers) == ("exact", 2)


def test_residuals_under_the_floor_are_no_outliers():
    residuals = np.array([1e-6, -2e-6, 1e-6, 0, 3e-6, 0, 1e-6, 0, 0, 0, 0, 0, 0.1, -5.0])
    assert np.flatnonzero(outliers(residuals)).tolist() == [12, 13]
    assert np.flatnonzero(outliers(residuals, floor=1.0)).tolist() == [13]


def test_a_missing_entry_makes_no_outlier():
    rounds = [seen(MEAN, payoff=9.0)] * 5 + [seen(MEAN * [1, 0, 1], payoff=2.0, missing=mask(0, 1, 0))]
    assert inlier_rounds(rounds) == rounds
    assert measure_noise(rounds).kind == "exact"


def test_a_pool_sees_through_gaps_shortages_and_slips():
    rng, rounds = np.random.default_rng(0), [seen([900, 900, 0], missing=mask(0, 0, 1))]
    for _ in range(1500):
        demand, stock, absent = rng.normal(100, 10, 3), rng.uniform(80, 160), rng.random() < 0.3
        action = [min(demand[0], stock), demand[1] * (not absent), 0]
        rounds.append(seen(action, missing=mask(0, absent, 1), sold_out=mask(demand[0] > stock, 0, 0)))
    pool = Pool.of(rounds)
    assert pool.mean.action[:2] == pytest.approx(100, abs=0.6)
    assert np.sqrt(pool.variance[:2]) == pytest.approx(10, rel=0.15)
    assert pool.count == pytest.approx([1125, 1050, 0], rel=0.05)
    assert pool.mean.missing.tolist() == [False, False, True]
    assert pool.mean.sold_out is None


def test_variance_is_pooled_within_groups():
    groups = [np.array([[1.0, 5], [3, np.nan]]), np.array([[10.0, 1], [14, 2], [12, 3]])]
    variance, freedom = pooled_variance(groups)
    assert variance == pytest.approx([10 / 3, 1])
    assert freedom.tolist() == [3, 2]


def test_each_kind_of_answers_is_told_apart():
    rng = np.random.default_rng(1)
    found = {
        ("unknown", "exact"): [seen(MEAN), seen(MEAN / 2, price=2)],
        ("exact", "exact"): [seen(10 * MEAN), seen(MEAN), seen(MEAN)],
        ("history", "biased"): [seen(MEAN), seen(MEAN), seen(MEAN / 2, price=2), seen(0.9 * MEAN)],
        ("context", "noisy"): [seen(MEAN * (1 + on), context={"promo": np.array([on])}) for on in (0, 1) * 3],
        ("discrete", "noisy"): [seen(rng.poisson(MEAN)) for _ in range(8)],
        ("noisy", "biased"): [seen(MEAN * rng.normal(1, 1e-4, 3)) for _ in range(8)],
        ("noisy", "noisy"): [seen(rng.normal(MEAN, 0.5)) for _ in range(8)],
    }
    for expected, rounds in found.items():
        noise = measure_noise(rounds)
        assert (noise.kind, noise.answers) == expected
    assert measure_noise([seen(MEAN, payoff=rng.normal(5, 1)) for _ in range(8)]).answers == "noisy"


def test_the_size_of_noise_is_recovered():
    rng = np.random.default_rng(2)
    rounds = [seen(MEAN * rng.normal(1, 0.05, 3), price=k % 4) for k in range(400)] + [seen(50 * MEAN)]
    noise = measure_noise(rounds)
    assert noise.deviation == pytest.approx(0.05 * MEAN, rel=0.1)
    assert noise.share == pytest.approx(0.05, rel=0.1)
    assert (noise.outliers, noise.freedom) == (1, 396)
