"""Whole runs at made-up shops and noisy simulators, judged by their true profit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scripts.benchmark import markets
from scripts.benchmark.case import score
from scripts.shops import simulators
from scripts.shops.analysts import regression, thompson
from scripts.shops.made_up import Plan, made_up
from scripts.shops.shop import auto
from tests.play import play
from watchlearn import Answer
from watchlearn.leader import load_game
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver


def test_a_shop_with_seasons_and_promotions_gains_while_it_learns():
    year = auto(made_up(Plan(goods=4, off=0.3, season=0.3, promotions=0.15, history=52), 2), 26, 2)
    assert year.left < 0.25 and year.earned > 0.5 * year.possible
    assert year.claimed and year.covered and year.move < 0.09


def test_a_chain_learns_in_two_months():
    year = auto(made_up(Plan(goods=4, stores=20, history=20), 1), 8, 1)
    assert year.left < 0.3 and year.earned > 0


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
    years = [auto(made_up(Plan(goods=3, off=0, **conditions), seed), 26, seed) for seed in range(3)]
    assert not any(year.claimed or year.gain < -0.02 for year in years)
    gain, earned = np.median([(year.gain, year.earned) for year in years], axis=0)
    assert gain > -0.002
    assert earned > -0.03  # in so short a run, trials keep their full size


def test_stock_outs_and_seasons_are_not_laid_to_the_trials():
    shop = made_up(Plan(goods=3, short=0.4, season=0.4, scatter=0, footfall=0), 3)
    year = auto(shop, 26, 3)
    year_of_profit = 26 * shop.profit(shop.game.start)
    assert year.result.given_up / year_of_profit == pytest.approx(year.gain - year.earned, abs=0.02)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.builds(
        Plan,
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
    shop = made_up(plan, rounds)
    result = auto(shop, rounds, 0, trials).result
    assert shop.game.limits.allows(result.price)
    assert result.gain is None or result.gain >= 0


@pytest.mark.parametrize("analyst", [regression, thompson])
def test_the_analysts_are_real_rivals(analyst):
    assert analyst(made_up(Plan(off=0.25, history=104), 4), 26, 4).left < 0.4


def test_a_noisy_contract():
    assert score(simulators.noisy_contract(5, 0), 2000, 0).shares[-1] < 2e-2


@pytest.mark.parametrize("adversary", ["ripple", "adaptive", "random"])
def test_adversaries_leave_little(adversary):
    case = markets.adversarial(markets.pricing("logit", 10, 0), adversary)
    assert score(case, 200, 0).shares[-1] < 1e-2


def test_four_rounds_at_a_time_take_a_third_of_the_waves():
    case, waves = simulators.poisson("ces-complements", 1), 0
    driver, follower = Driver(case.game, Settings(seed=1, parallel=4), 28), case.follower(1)
    while prices := driver.ask(4):
        waves += 1
        for price in prices:
            driver.tell(observe(case.game, price, follower(price)))
    assert waves <= 28 / 3 and case.share_left(driver.result().price) < 0.05


def test_control_rounds_measure_the_gain_where_the_curve_is_of_another_shape():
    game = load_game({"kind": "pricing", "goods": 1, "price": {"start": 2, "max": 9}, "cost": {"linear": 1}})
    rng = np.random.default_rng(0)

    def sales(price):
        """Bargain hunters come only near the start, far below the best price."""
        return 100 * (9 - price) + 400 * np.maximum(2.5 - price, 0)

    result = play(game, lambda p: Answer(sales(p) * rng.normal(1, 0.01)), 150, answers="noisy", alpha=1e-9)
    gain = float(((result.price - 1) * sales(result.price) - sales(game.start))[0])
    assert result.price == pytest.approx([5], abs=0.15)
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
