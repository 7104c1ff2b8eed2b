"""Buyers who remember, and tastes that shift: what lasts is learned, and no passing gain is claimed."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from scripts.shops import remembering
from tests.play import play
from tests.played import played
from tests.shops.test_free_trials import TWO_PERCENT, cafe
from watchlearn.leader import estimate, pricing_game, solve
from watchlearn.leader.models.demand.mixture import Mixture

START = np.array([2.0, 3, 4])


def codes(result):
    return {one.code for one in result.findings}


@pytest.mark.parametrize(
    ("kind", "code"), [("slow", "memory"), ("reference prices", "memory"), ("a shift of tastes", "shift")]
)
def test_a_real_run_finds_the_lasting_best_prices(kind, code):
    year = played(remembering.draw(2003, kind), 30, answers="noisy", trials="real")
    assert year.left < 0.25 and year.scores["covered"]
    assert code in codes(year.result)


def test_goods_that_are_stocked_up_unequally_share_one_memory():
    shop, noise = cafe(memory={"stockpile": {"cover": 1}}), TWO_PERCENT | {"sigma": 0.03}
    year = played(shop, 52, 10, serve=noise, trials="real", tuning={"ShopTuning.refit": 6})
    assert year.left < 0.2 and "memory" in codes(year.result)


def test_free_trials_are_not_fooled_by_a_slow_buyer():
    year = played(remembering.draw(2001, "slow"), 100, 2001, answers="noisy", trials="free")
    assert year.left < 0.1 and year.scores["gain_low"] > 0 and year.scores["covered"]


def test_real_trials_are_held_for_varying_lengths():
    rng, posted = np.random.default_rng(0), []

    def sales(price):
        posted.append(price)
        return 900 / price**2 * rng.lognormal(0, 0.2, 3)

    play(pricing_game(3, start=START, cost=START / 2), sales, 20, answers="noisy", trials="real")
    held = np.concatenate([np.diff(np.flatnonzero(np.diff(prices))) for prices in np.transpose(posted)])
    assert held.min() == 1 and held.max() >= 3


@pytest.mark.parametrize("kappa", [0, 0.5, -0.5])
def test_estimate_tells_the_lasting_elasticity_from_the_first_rounds(kappa):
    rng, usual, history = np.random.default_rng(1), np.zeros(3), []
    for move in rng.normal(0, 0.08, (52, 3)).repeat(2, axis=0):
        sales = 500 * np.exp(-2 * (move + kappa * (move - usual))) * rng.lognormal(0, 0.03, 3)
        history.append((START * np.exp(move), sales))
        usual = (usual + move) / 2
    found = estimate(pricing_game(3, start=START), history)
    assert found.elasticity == pytest.approx([-2] * 3, abs=0.2)
    assert found.first_round_elasticity == pytest.approx([-2 * (1 + kappa)] * 3, abs=0.2)
    assert ("memory" in codes(found)) == bool(kappa)


def test_a_gain_is_not_shown_before_its_prices_were_held():
    rng = np.random.default_rng(0)
    prices = START * np.exp(rng.normal(0, 0.15, (80, 3)))
    history = [(price, 9000 / price**3 * rng.lognormal(0, 0.02, 3)) for price in prices]
    game = pricing_game(3, start=START, cost=0.97 * START, max_move="1%")
    assert estimate(game, history).gain_interval[0] > 0
    result = solve(
        game, lambda price: 9000 / price**3, max_rounds=1, history=history, trials="real", answers="noisy"
    )
    assert result.gain > 0 == result.gain_interval[0] and "not-held" in codes(result)


def test_hypotheses_are_weighed_as_by_a_regression_under_each():
    rng = np.random.default_rng(0)
    columns, wide, roots = (
        rng.normal(size=(6, 2)),
        np.full(2, 9.0),
        np.array([np.zeros((2, 2)), [[1, 0], [0.5, 0.2]]]),
    )
    response = columns @ [0.8, 0.3] + rng.normal(size=6)
    covariance = np.linalg.inv(columns.T @ columns + np.diag(1 / wide))
    mean, root = covariance @ columns.T @ response, np.linalg.cholesky(covariance)
    weighed = Mixture(roots, np.array([0.5, 0.5])).weighed(mean, root, wide)

    spreads = [columns @ r @ r.T @ columns.T + np.eye(6) for r in roots]
    evidence = np.array([multivariate_normal(cov=spread).pdf(response) for spread in spreads])
    means = [
        r @ r.T @ columns.T @ np.linalg.solve(spread, response)
        for r, spread in zip(roots, spreads, strict=True)
    ]
    assert weighed.chances == pytest.approx(evidence / evidence.sum())
    assert mean + root @ weighed.shift == pytest.approx(weighed.chances @ means)
