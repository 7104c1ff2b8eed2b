"""The demand model recovers a known truth, without a run."""

import numpy as np
import pytest

from scripts.shops.made_up import Plan, made_up
from watchlearn import Answer
from watchlearn.leader import load_game
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.prices.noisy import remarks
from watchlearn.leader.methods.prices.noisy.advice import advise
from watchlearn.leader.methods.prices.noisy.forecast import Forecast
from watchlearn.leader.models.demand import fit_demand


def trials(shop, weeks, width=0.1, seed=0):
    moves = np.random.default_rng(seed).normal(0, width, (weeks, shop.game.size))
    prices = shop.game.limits.nearest(shop.game.start * np.exp(moves))
    return [shop.seen(price, week) for week, price in enumerate(prices)]


def true_elasticity(shop):
    sold, slopes = shop.mean_sales(shop.game.start)
    return np.einsum("sii->si", slopes).ravel() * shop.game.start / sold


@pytest.mark.parametrize(
    ("plan", "error"),
    [
        (Plan(), 0.25),
        (Plan(season=0.5, trend=0.01), 0.25),
        (Plan(promotions=0.2), 0.25),
        (Plan(short=0.3, missing=0.1), 0.25),
        (Plan(sales=4), 0.5),
        (Plan(stores=6, goods=4), 0.15),
        (Plan(history=60, past_scale=1 / 7), 0.25),
        (Plan(history=60, promotions=0.2, declared=False), 0.35),
    ],
    ids=["plain", "drift", "promotions", "gaps", "slow", "chain", "other scale", "hidden promotions"],
)
def test_elasticities_and_sales_are_recovered_within_their_intervals(plan, error):
    shop = made_up(plan, 1)
    demand, start = fit_demand(shop.game, shop.history(), trials(shop, 52)), shop.game.start
    draws = demand.elasticity_draws(start)
    missed = np.abs(draws.mean(axis=0) - true_elasticity(shop))
    assert np.median(missed) < error
    assert (missed < 3.5 * draws.std(axis=0)).all()
    assert np.median(demand.predict(start) / shop.mean_sales(start)[0]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "curve", [lambda p: p**-2, lambda p: np.exp(2 - 2 * p), lambda p: 3 - 2 * p], ids=["power", "exp", "line"]
)
def test_the_shape_of_the_curve_is_learned(curve):
    game = load_game({"kind": "pricing", "goods": 1, "price": {"start": 1}, "cost": {"linear": 0.5}})
    rng = np.random.default_rng(0)
    prices = rng.uniform(0.7, 1.3, (200, 1))
    rounds = [observe(game, p, Answer(100 * curve(p) * rng.normal(1, 0.01))) for p in prices]
    demand = fit_demand(game, [], rounds)
    for price in np.array([[0.7], [1.0], [1.3]]):
        assert demand.predict(price) == pytest.approx(100 * curve(price), rel=0.02)


def test_the_gradient_is_that_of_the_payoff():
    shop = made_up(Plan(goods=4, stores=2), 2)
    forecast, price = Forecast.fitted(shop.game, [], trials(shop, 20)), 1.1 * shop.game.start
    steps = 1e-6 * np.eye(len(price))
    differences = [(forecast.value(price + step) - forecast.value(price - step)) / 2e-6 for step in steps]
    assert forecast.gradient(price) == pytest.approx(differences, rel=1e-4, abs=1e-3)


def test_a_wild_week_moves_little():
    shop = made_up(Plan(goods=4), 3)
    rounds = trials(shop, 40)
    wild = observe(shop.game, rounds[7].price, Answer(rounds[7].action * [100, 1, 0, 1]))
    fits = (fit_demand(shop.game, [], seen) for seen in (rounds, [*rounds[:7], wild, *rounds[8:]]))
    one, other = (fit.elasticity_draws(shop.game.start).mean(axis=0) for fit in fits)
    assert one == pytest.approx(other, abs=0.15)


def test_refunds_and_free_goods_in_the_history_are_borne():
    shop = made_up(Plan(goods=3, history=60, varied=0.15), 4)
    history = shop.history()
    odd = [
        observe(shop.game, history[0].price * [0, 1, 1], Answer(history[0].action)),
        observe(shop.game, history[1].price, Answer(history[1].action * [1, -1, 1])),
    ]
    draws = fit_demand(shop.game, odd + history[2:]).as_in_history().elasticity_draws(shop.game.start)
    assert draws.mean(axis=0) == pytest.approx(true_elasticity(shop), abs=0.5)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (Plan(), None),
        (Plan(history=52), None),
        (Plan(season=0.4), "has drifted"),
        (Plan(history=52, past_scale=1 / 7), "on another scale"),
        (Plan(history=104, promotions=0.3, declared=False, varied=0.02), "disagrees with the rounds"),
    ],
)
def test_remarks(plan, words):
    shop = made_up(plan, 5)
    demand = fit_demand(shop.game, shop.history(), trials(shop, 52))
    said = " ".join(one.text for one in remarks.findings(shop.game, demand))
    assert words in said if words else not said


def one_good(factors, prices):
    """Rounds of a buyer with an elasticity of −2, whose sales are multiplied by `factors`."""
    game = load_game({"kind": "pricing", "goods": 1, "price": {"start": 1}, "cost": {"linear": 0.5}})
    sales = 100 * factors * prices**-2 * np.random.default_rng(0).normal(1, 0.01, len(prices))
    return game, [observe(game, np.array([p]), Answer([x])) for p, x in zip(prices, sales, strict=True)]


def test_a_fall_that_ends_is_not_told_as_a_rise():
    dip = np.exp(np.interp(np.arange(80), [0, 40, 79], [0, np.log(0.15), 0.2]))
    game, rounds = one_good(dip, np.random.default_rng(1).uniform(0.9, 1.1, 80))
    (drift,) = (one for one in remarks.findings(game, fit_demand(game, [], rounds)) if one.code == "drift")
    assert "by up to -8" in drift.text


def test_a_wild_answer_among_pooled_repeats_is_left_out():
    game, rounds = one_good(np.where(np.arange(600) % 6, 1, 50), np.repeat(np.linspace(0.9, 1.1, 100), 6))
    panel = fit_demand(game, [], rounds).findings.panel
    assert panel.sales == pytest.approx(100 * panel.price**-2, rel=0.02)


@pytest.mark.parametrize(
    ("promo", "words"), [(lambda p: 1.0, "never varied"), (lambda p: p < 3, "only together")]
)
def test_context_that_tells_nothing_gets_a_note(promo, words):
    game = load_game({"kind": "pricing", "goods": ["tea"], "context": ["promo"], "price": {"start": 3}})
    prices = np.resize([3.0, 2.5], (12, 1))
    rounds = [observe(game, p, Answer(900 / p**2, 1.0, context={"promo": 1.0 * promo(p)})) for p in prices]
    (note,) = (one.text for one in remarks.findings(game, fit_demand(game, [], rounds)))
    assert words in note and "'promo'" in note


def test_history_that_is_unsure_of_the_whole_range_still_advises_on_single_goods():
    shop = made_up(Plan(goods=5, history=104, scatter=0.03, footfall=0.3), 6)
    advice = advise(Forecast.fitted(shop.game, shop.history(), []))
    assert shop.gain(advice.recommendation.price) > 0.4 * shop.gain(shop.best_price)
