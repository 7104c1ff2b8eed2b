"""Advice stays within what the sales can tell."""

import numpy as np
import pytest

from watchlearn.leader import estimate, pricing_game
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.run.estimate.fitted import Fitted
from watchlearn.leader.run.estimate.summary import summarise


def history(slopes, spread, periods=60):
    rng = np.random.default_rng(0)
    prices = 2 * rng.lognormal(0, spread, (periods, len(slopes)))
    return [(p, 200 * (p / 2) ** slopes * rng.lognormal(0, 0.1, len(slopes))) for p in prices]


def about(found, code):
    return next(one.goods for one in found.findings if one.code == code)


def test_sales_that_rose_with_price_lead_to_no_new_price():
    found = estimate(pricing_game(4, start=2, cost=0.6), history(np.full(4, 0.8), 0.1))
    assert (found.price == 2).all() and (found.elasticity_interval <= 0).all()
    assert about(found, "past-cannot-tell") == found.goods


def test_a_price_that_never_varied_stays_while_the_others_move():
    found = estimate(pricing_game(3, start=2, cost=1.8), history(np.full(3, -2.5), [0.1, 0, 0.1]))
    assert found.price[1] == 2 and (found.price[::2] > 2.1).all()
    assert about(found, "never-varied") == found.goods[1:2]


@pytest.mark.parametrize("odd", [0.5, -0.5, -9])
def test_an_odd_good_does_not_drag_the_others(odd):
    found = estimate(pricing_game(9, start=2), history(np.r_[odd, np.full(8, -2.5)], [0.3] + [0.03] * 8))
    assert found.elasticity[1:].mean() == pytest.approx(-2.5, abs=0.4)


@pytest.mark.parametrize("known", [True, False], ids=["prices known", "no price without a sale"])
def test_one_sale_a_week_in_each_store(known):
    rng, rounds = np.random.default_rng(0), []
    game = pricing_game(["a", "b", "c"] * 30, start=2, store=[f"s{i // 3}" for i in range(90)])
    for price in np.tile(2 * rng.lognormal(0, 0.15, (52, 3)), 30):
        sales = rng.poisson((price / 2) ** -2.5).astype(float)
        rounds.append(Observation(price, sales, np.nan, unpriced=None if known else sales == 0))
    goods = estimate(game, rounds).by_good
    assert np.mean([good["elasticity"] for good in goods]) == pytest.approx(-2.5, abs=0.5)
    assert all(low < -2.5 < high for low, high in (good["elasticity_interval"] for good in goods))


def test_a_history_that_the_trials_contradict_is_named():
    game, rng = pricing_game(4, start=2, cost=1), np.random.default_rng(1)
    past = [Observation(price, sales, np.nan) for price, sales in history(np.full(4, -5.5), 0.1)]
    prices = 2 * rng.lognormal(0, 0.1, (60, 4))
    rounds = [Observation(p, 200 * (p / 2) ** -2.5 * rng.lognormal(0, 0.1, 4), np.nan) for p in prices]
    found = summarise(Fitted(game, past, rounds))
    assert found.elasticity == pytest.approx([-2.5] * 4, abs=0.5)
    assert [one.code for one in found.findings if one.code in ("memory", "history-disagrees")] == [
        "history-disagrees"
    ]
