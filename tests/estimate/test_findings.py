"""What `estimate` finds in sales whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from scripts.measures.estimate_made_up import PLAN
from scripts.shops.made_up import Plan, made_up
from watchlearn import Answer
from watchlearn.errors import InputError
from watchlearn.leader import contract_game, estimate, load_game, pricing_game


@pytest.fixture(scope="module")
def shop():
    return made_up(PLAN, 2000)


@pytest.fixture(scope="module")
def found(shop):
    return estimate(shop.game, shop.history())


def history_of(demand, start, spread, periods=60):
    rng = np.random.default_rng(0)
    prices = start * np.exp(rng.normal(size=(periods, len(start))) * spread)
    return [(price, demand(price) * rng.lognormal(0, 0.03, len(start))) for price in prices]


def test_promotions_and_seasons_are_not_taken_for_price(shop, found):
    truth, (low, high) = np.diag(shop.elasticities), found.elasticity_interval.T
    assert np.median(np.abs(found.elasticity - truth)) < 0.25
    assert ((low < truth) & (truth < high)).sum() >= 6
    assert 0.5 < found.context["promo"]["effect"] < 1.2  # the lifts are e^0.4 to e^0.8
    assert found.unvaried == () and found.rounds_to_settle > 0
    assert any("no experiment" in note for note in found.notes)


def test_the_advice_gains_and_what_if_agrees_with_it(shop, found):
    low, high = found.gain_interval
    assert max(low, 0) <= shop.gain(found.price) <= high
    again = found.what_if(found.price)
    assert (again.gain, again.gain_interval) == (found.gain, found.gain_interval)
    assert sum(good["payoff"] for good in found.by_good) == pytest.approx(found.payoff)
    assert (found.price_interval[:, 0] <= found.price).all() and (
        found.price <= found.price_interval[:, 1]
    ).all()


def test_what_if_predicts_a_promotion(shop, found):
    for week in range(3):
        seen = shop.seen(shop.game.start, week)
        predicted = found.what_if(shop.game.start, seen.context, as_in_history=True).action
        assert np.std(np.log(seen.action / predicted)) < 0.2  # the week's footfall is not known
    plain, promoted = (found.what_if({}, {"promo": np.eye(8)[0] * on}).action[0] for on in (0, 1))
    assert promoted / plain - 1 == pytest.approx(found.context["promo"]["by_good"][0], rel=0.02)


def test_a_typical_round_sells_less_than_the_mean_where_some_rounds_surge():
    start = np.array([2.0, 3])
    history = history_of(lambda p: 900 / p**2, start, 0.1)
    surging = [(price, sales * (2 if week % 5 == 0 else 1)) for week, (price, sales) in enumerate(history)]
    predicted = estimate(pricing_game(2, start=start), surging).what_if(start, as_in_history=True)
    assert predicted.typical_action == pytest.approx(900 / start**2, rel=0.1)
    assert predicted.action == pytest.approx(1.2 * 900 / start**2, rel=0.1)


def test_cross_elasticities_have_their_direction():
    slopes, start = np.array([[-2, 0.8, 0], [0.1, -3, 0], [0, 0, -2]]), np.array([2.0, 3, 4])
    game = pricing_game(["tea", "coffee", "pie"], start=start, cost=1, category=["drink", "drink", "food"])
    found = estimate(game, history_of(lambda p: 100 * np.exp(slopes @ np.log(p / start)), start, 0.1, 100))
    pairs = {(pair["good"], pair["price_of"]): pair["elasticity"] for pair in found.cross_elasticity}
    assert pairs == pytest.approx({("tea", "coffee"): 0.8, ("coffee", "tea"): 0.1}, abs=0.12)


def test_a_price_that_never_varied_is_named():
    start = np.array([2.0, 3, 4])
    game = pricing_game(["tea", "coffee", "pie"], start=start, cost=1)
    found = estimate(game, history_of(lambda p: 900 / p**2, start, [0.1, 0, 0.1]))
    assert found.unvaried == ("coffee",)
    width = np.ptp(found.elasticity_interval, axis=1)
    assert width[1] > 4 * width[0]
    lockstep = [
        (price[0] / 2 * start, 900 / (price[0] / 2 * start) ** 2) for price, _ in history_of(abs, start, 0.1)
    ]
    assert estimate(game, lockstep).unvaried == game.goods


def test_without_costs_there_are_elasticities_and_a_remedy():
    start = np.array([2.0, 3])
    found = estimate(pricing_game(2, start=start), history_of(lambda p: 900 / p**2, start, 0.1))
    assert found.elasticity == pytest.approx([-2, -2], abs=0.15)
    assert found.price is found.gain is found.what_if([2, 2]).payoff is None
    assert "unit_cost" in found.notes[0]


def test_reported_profits_stand_in_for_costs():
    start = np.array([2.0, 3])
    history = [(p, Answer(x, (p - [1.6, 2.4]) @ x)) for p, x in history_of(lambda p: 900 / p**2, start, 0.1)]
    found = estimate(pricing_game(2, start=start), history)
    assert (found.price > start).all() and found.gain > 0


def test_a_contract():
    start = np.array([2.0])
    found = estimate(
        contract_game(["calls"], value=8, start=start), history_of(lambda r: 50 * r, start, 0.15)
    )
    assert found.elasticity == pytest.approx([1], abs=0.1)
    assert 2 <= found.price[0] <= 4.2  # the best is 4
    assert found.what_if([3], as_in_history=True).payoff == pytest.approx(5 * 150, rel=0.05)


def test_rules_are_kept_and_priced():
    start = np.array([2.0, 2.1])
    game = pricing_game(
        ["tea", "pie"], start=start, cost=1.8, step=0.05, rule=[{"prices": {"tea": 1, "pie": 1}, "max": 4.3}]
    )
    found = estimate(game, history_of(lambda p: 900 / p**2, start, 0.15))
    assert found.price.sum() == pytest.approx(4.3)
    (rule,) = found.binding
    assert rule["cost"] > 0
    assert any("break a rule" in note for note in found.what_if({"tea": 2.5}).notes)


def test_a_chain_is_summed_up_by_good():
    shop = made_up(Plan(goods=35, stores=3, history=20), 2001)
    found = estimate(shop.game, shop.history())
    assert len(found.elasticity) == 105 and [good["stores"] for good in found.by_good] == [3] * 35
    assert found.by_good[0]["start_action"] == pytest.approx(found.start_action[::35].sum())
    assert len(found.cross_elasticity) <= 5 * 35
    assert found.what_if({"good 2": 5, "good 2 (store 3)": 6}).price[1::35].tolist() == [5, 5, 6]


@pytest.mark.parametrize(
    ("price", "context", "message"),
    [
        ([1, 2], None, "has 2 entries; give 8"),
        ({"good 9": 1}, None, "'good 9' is not in"),
        ({"good 1": -1}, None, "must be 0 or more"),
        ({"good 1": np.nan}, None, "finite"),
        ({}, {"prom": 1}, "did you mean 'promo'"),
        ({}, {"promo": [1, 0]}, "has 2 entries"),
    ],
)
def test_a_bad_what_if_is_named(found, price, context, message):
    with pytest.raises(InputError, match=message):
        found.what_if(price, context)


def test_tolls_and_empty_histories_are_refused(shop):
    roads = load_game({"kind": "tolling", "network": {"links": [{"from": "a", "to": "b"}]}})
    with pytest.raises(InputError, match="tolling game"):
        estimate(roads, [([0], [1])])
    nothing = replace(shop.history()[0], missing=np.ones(8, dtype=bool))
    for history in (None, [], [nothing]):
        with pytest.raises(InputError, match="no sales"):
            estimate(shop.game, history)
