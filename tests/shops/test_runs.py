"""Whole runs at made-up shops and noisy simulators, judged by their true profit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scripts import markets
from scripts.shops import made_up
from tests.play import play
from tests.played import played
from watchlearn import Answer
from watchlearn.leader import load_game

REAL = {"answers": "noisy", "trials": "real"}


def test_a_shop_with_seasons_and_promotions_gains_while_it_learns():
    shop = made_up.draw(2, goods=4, off=0.3, season=0.3, promotions=0.15, history=52)
    year = played(shop, 26, 2, **REAL).scores
    assert year["share_left"] < 0.25 and year["share_earned"] > 0.5
    assert year["gain_low"] > 0 and year["covered"] and year["move"] < 0.09


def test_a_chain_learns_in_two_months():
    year = played(made_up.draw(1, goods=4, stores=20, history=20), 8, 1, **REAL)
    assert year.left < 0.3 and year.scores["share_earned"] > 0


@pytest.mark.parametrize(
    "conditions",
    [
        {"trend": 0.02},
        {"history": 52, "past_scale": 0.9},
        {"history": 52, "promotions": 0.2, "declared": False},
    ],
    ids=["growth", "quieter history", "hidden promotions"],
)
def test_a_shop_at_its_best_prices_is_left_alone(conditions):
    shops = [made_up.draw(seed, goods=3, off=0, **conditions) for seed in range(3)]
    seldom = {"ShopTuning.refit": 4}  # as in the manual's figures
    years = [played(shop, 26, seed, tuning=seldom, **REAL).scores for seed, shop in enumerate(shops)]
    assert not any(year["gain_low"] > 0 or year["lift"] < -0.02 for year in years)
    gain, earned = np.median([(year["lift"], year["mean_lift"]) for year in years], axis=0)
    assert gain > -0.002
    assert earned > -0.03  # in so short a run, trials keep their full size


def test_stock_outs_and_seasons_are_not_laid_to_the_trials():
    shop = made_up.made_up(made_up.Plan(goods=3, short=0.4, season=0.4, scatter=0, footfall=0), 3)
    year = played(shop.drawn(), 26, 3, **REAL)
    given_up = year.result.given_up / (26 * shop.profit(shop.game.start))
    assert given_up == pytest.approx(year.scores["lift"] - year.scores["mean_lift"], abs=0.02)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.builds(
        made_up.Plan,
        goods=st.integers(1, 4),
        stores=st.integers(1, 3),
        sales=st.sampled_from([0.5, 30, 1e5]),
        short=st.sampled_from([0, 0.8]),
        missing=st.sampled_from([0, 0.6]),
        promotions=st.sampled_from([0, 0.3]),
        history=st.sampled_from([0, 1, 9]),
    ),
    st.integers(1, 10),
    st.sampled_from(["real", "free"]),
)
def test_any_shop_gets_allowed_advice_that_is_not_expected_to_lose(plan, rounds, trials):
    shop = made_up.made_up(plan, rounds)
    result = played(shop.drawn(), rounds, answers="noisy", trials=trials).result
    assert shop.game.limits.allows(result.price)
    assert result.gain is None or result.gain >= 0


@pytest.mark.parametrize("analyst", ["regression", "thompson"])
@pytest.mark.parametrize(
    "plan",
    [
        {"off": 0.25, "history": 104},
        {"goods": 4, "stores": 8, "scatter": 0.05, "history": 30, "promotions": 0.1, "missing": 0.1},
    ],
    ids=["store", "chain"],
)
def test_the_analysts_are_real_rivals(analyst, plan):
    year = played(made_up.draw(4, **plan), 26, 4, analyst)
    assert year.left < 0.4 and year.scores["share_earned"] > 0


def test_four_rounds_at_a_time_take_a_third_of_the_waves():
    run = played(markets.busy(1, "ces-complements", answers="poisson"), 28, 1, parallel=4)
    assert run.scores["waves"] <= 28 / 3 and run.left < 0.05


def test_control_rounds_measure_the_gain_where_the_curve_is_of_another_shape():
    game = load_game({"kind": "pricing", "goods": 1, "price": {"start": 2, "max": 9}, "cost": {"linear": 1}})
    rng = np.random.default_rng(0)

    def sales(price):
        """Bargain hunters come only near the start, far below the best price."""
        return 100 * (9 - price) + 400 * np.maximum(2.5 - price, 0)

    result = play(game, lambda p: Answer(sales(p) * rng.normal(1, 0.01)), 150, answers="noisy", alpha=1e-9)
    gain = float(((result.price - 1) * sales(result.price) - sales(game.start))[0])
    assert result.price == pytest.approx([5], abs=0.25)
    assert result.gain_interval == pytest.approx((gain, gain), rel=0.05)


def test_a_good_never_on_sale_keeps_its_price_and_one_always_sold_out_is_named():
    game = load_game(
        {"kind": "pricing", "goods": ["tea", "pie", "jam"], "price": {"start": 3}, "cost": {"linear": 0.5}}
    )
    rng = np.random.default_rng(0)

    def sales(price):
        return Answer([rng.poisson(9000 / price[0] ** 3), 40, 0], sold_out=[1], missing=[2])

    result = play(game, sales, 12, trials="real")
    assert result.price[0] < 2.5 and result.price[2] == 3
    assert any("sold out of pie" in caution for caution in result.cautions)
