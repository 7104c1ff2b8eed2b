"""The calendar, part rounds, the coming round's plan, and what would have been sold at other prices."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

from watchlearn.leader import Study, estimate, load_game, pricing_game
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.models.demand import fit_demand

MONDAY = datetime.date(2031, 3, 3)


def seen(price, sales, **more):
    return Observation(np.array(price, dtype=float), np.array(sales, dtype=float), np.nan, **more)


def one_good(length):
    return load_game({"kind": "pricing", "goods": 1, "round": length, "price": {"start": 2}})


def elasticity(game, history):
    return fit_demand(game, history).as_in_history().elasticity_draws(game.start).mean(axis=0)


def test_weekdays_follow_the_dates_where_a_shop_closes_on_some():
    rng, history = np.random.default_rng(0), []
    for day in (day for day in range(350) if day % 7):
        weekend = day % 7 > 4
        price = 2 * rng.lognormal(-0.08 * weekend, 0.04)
        sales = 400 * (1 + weekend) * (price / 2) ** -2 * rng.lognormal(0, 0.03)
        history.append(seen([price], [sales], date=MONDAY + datetime.timedelta(day)))
    assert elasticity(one_good("day"), history) == pytest.approx([-2], abs=0.2)


def test_last_years_season_is_expected_again():
    rng = np.random.default_rng(0)
    weeks = [week for week in range(130) if not 60 < week < 75]
    level = np.exp(0.4 * np.cos(2 * np.pi * np.arange(200) / 52.18))
    history = [
        seen([2], [level[k] * rng.normal(500, 15)], date=MONDAY + datetime.timedelta(7 * k)) for k in weeks
    ]
    demand = fit_demand(game := one_good("week"), history)
    high, low = (demand.under({}, MONDAY + datetime.timedelta(7 * k)).predict(game.start) for k in (156, 182))
    assert high / low == pytest.approx(level[156] / level[182], rel=0.15)


def test_part_rounds_count_for_their_days_and_unknown_prices_for_nothing():
    prices = np.random.default_rng(0).uniform(1.7, 2.3, 40)
    history = [
        seen([p], [2000 / p**2 * (3 / 7 if p > 2.1 else 1)], part=3 / 7 if p > 2.1 else 1) for p in prices
    ]
    history += [seen([9], [500], unpriced=np.array([True]))] * 5
    assert elasticity(one_good("week"), history) == pytest.approx([-2], abs=0.1)


def test_a_context_that_was_not_recorded_at_first():
    rng, game = np.random.default_rng(0), pricing_game(1, start=2, context=["promo"])
    history = [seen([2], [rng.normal(550, 50)]) for _ in range(20)]
    history += [
        seen([2], [rng.normal(500, 5) * (1 + k % 2 / 5)], context={"promo": np.array([k % 2.0])})
        for k in range(30)
    ]
    assert np.expm1(fit_demand(game, history).findings.context["promo"].mean()) == pytest.approx(
        0.2, abs=0.03
    )


def test_a_new_good_borrows_from_its_category():
    rng, slopes = np.random.default_rng(0), np.repeat([-1.3, -4.0], 4)
    game = pricing_game(8, start=2, category=["bread"] * 4 + ["wine"] * 4)
    new, prices = np.isin(np.arange(8), (3, 7)), 2 * rng.lognormal(0, 0.1, (40, 8))
    history = [
        seen(p, 300 * (p / 2) ** slopes * rng.lognormal(0, 0.05, 8) * ~new, missing=new) for p in prices
    ]
    assert elasticity(game, history)[new] == pytest.approx(slopes[new], abs=0.7)


def test_discounts_count_in_the_margin():
    prices = 2 * np.random.default_rng(0).lognormal(0, 0.1, (30, 1))
    game, history = pricing_game(1, start=2, cost=1), [seen(p, 2000 / p**2, paid=0.8 * p) for p in prices]
    found = estimate(game, history)
    assert found.start_payoff == pytest.approx((0.8 * 2 - 1) * 500, rel=0.03)


def test_the_other_prices_allow_for_a_pinned_one(tmp_path):
    rng, slopes = np.random.default_rng(0), np.array([[-3, 1.2], [1.2, -3]])
    history = [
        (p, 500 * np.exp(slopes @ np.log(p / 2)) * rng.lognormal(0, 0.02, 2))
        for p in 2 * rng.lognormal(0, 0.15, (60, 2))
    ]
    game = pricing_game(["tea", "coffee"], start=2, cost=0.9)
    usual, planned = (
        Study(game, tmp_path / f"{k}.jsonl", history=history, answers="noisy", trials="real").ask(pinned=pins)
        for k, pins in enumerate([None, {"tea": 1.2}])
    )
    # With little margin left on tea, the buyers whom a dearer coffee would send to it are worth less.
    assert planned[0] == 1.2 and planned[1] < 0.95 * usual[1]


def test_counterfactual_sales_keep_a_rounds_luck_and_drop_its_passing_response():
    rng, game, usual, rounds, kept = np.random.default_rng(0), pricing_game(2, start=2), np.zeros(2), [], []
    for number, move in enumerate(rng.normal(0.1, 0.08, (20, 2)).repeat(3, axis=0), 1):
        kept.append(500 * rng.lognormal(0, 0.03, 2) * rng.lognormal(0, 0.05))
        rounds.append(
            replace(seen(2 * np.exp(move), kept[-1] * np.exp(-2 * (2 * move - usual))), number=number)
        )
        usual = (usual + move) / 2
    demand = fit_demand(game, [], rounds)
    draws = np.array([demand.counterfactual(one, game.start) for one in rounds])
    assert np.median(np.abs(draws.mean(axis=1) / kept - 1)) < 0.03
    low, high = np.quantile(draws.sum(axis=(0, 2)), [0.025, 0.975])
    assert low < np.sum(kept) < high < 1.15 * low
