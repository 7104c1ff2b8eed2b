"""What `auto` promises on any game, against followers that are written out here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.play import play
from watchlearn import Answer
from watchlearn.leader import load_game

INTERCEPT, SLOPE, COST = np.array([90.0, 140.0, 60.0]), np.array([9.0, 11.0, 4.0]), np.array([1.0, 2.0, 3.0])
BEST = (INTERCEPT / SLOPE + COST) / 2


def shop(start=(3.0, 4.0, 5.0), **price):
    return load_game(
        {"kind": "pricing", "goods": 3, "price": {"start": start, **price}, "cost": {"linear": COST}}
    )


def demand(price):
    return np.maximum(INTERCEPT - SLOPE * price, 0)


@given(st.integers(0, 10**6), st.sampled_from([0, 0.01, 0.25]), st.sampled_from([None, 0.5]))
def test_prices_keep_their_limits_and_end_at_the_constrained_optimum(seed, step, max_move):
    rng = np.random.default_rng(seed)
    lower = rng.integers(1, 8, 3).astype(float)
    upper = lower + rng.integers(0, 8, 3)
    start = np.round(rng.uniform(lower, upper))
    options = {"step": step} if step else {}
    game = shop(start, min=lower, max=upper, **options, **({"max_move": max_move} if max_move else {}))
    posted = []

    def respond(price):
        posted.append(price)
        return demand(price)

    result = play(game, respond, 200, seed=seed, answers="exact")
    prices = np.array([*posted, result.price])
    assert (prices >= lower).all() and (prices <= upper).all()
    assert not step or np.allclose(prices / step, np.round(prices / step))
    assert np.abs(np.diff(posted, axis=0)).max(initial=0) <= (max_move or np.inf) + 1e-9
    assert result.price == pytest.approx(np.clip(BEST, lower, upper), abs=0.02 + step / 2)


@given(st.lists(st.integers(-4, 4), min_size=3, max_size=3), st.integers(-6, 6))
def test_units_and_currency_change_nothing(units, currency):
    unit, money = 10.0 ** np.array(units), 10.0**currency
    scale = unit * money
    file = {"kind": "pricing", "goods": 3, "price": {"start": scale * 4}, "cost": {"linear": COST * scale}}
    result = play(load_game(file), lambda price: demand(price / scale) / unit, 40)
    assert result.price / scale == pytest.approx(BEST, rel=2e-3)


@pytest.mark.parametrize("answers", ["auto", "exact"])
@pytest.mark.parametrize("budget", [1, 2, 3, 5, 9])
def test_any_budget_gives_a_result(budget, answers):
    result = play(shop(), demand, budget, answers=answers)
    assert result.rounds <= budget
    assert result.payoff == pytest.approx((result.price - COST) @ demand(result.price))
    assert result.gain >= 0


def test_a_cost_may_be_any_function():
    game = load_game(
        {"kind": "pricing", "goods": 3, "price": {"start": 4}}, cost=lambda x: 0.3 * x.sum() ** 1.5
    )
    price = play(game, demand).price
    bundle = demand(price)
    assert price - bundle / SLOPE == pytest.approx(np.full(3, 0.45 * bundle.sum() ** 0.5), rel=1e-2)


def test_the_optimum_of_a_capped_buyer_is_the_price_at_which_she_just_fills_the_cap():
    result = play(shop(), lambda price: np.minimum(demand(price), 30))
    assert result.price == pytest.approx(np.maximum(BEST, (INTERCEPT - 30) / SLOPE), rel=1e-3)


def test_a_market_that_never_buys_is_reported():
    result = play(shop(), lambda price: np.zeros(3))
    assert result.status == "stalled" and "nothing sold" in result.reason


def test_a_wild_first_answer_is_not_taken_for_the_start():
    factors = iter([50.0])
    game = load_game({"kind": "pricing", "goods": 3, "price": {"start": 4.0, "max": 20}})

    def respond(price):
        bundle = demand(price) * next(factors, 1.0)
        return Answer(bundle, float((price - COST) @ bundle))

    result = play(game, respond)
    assert result.start_payoff == pytest.approx((4 - COST) @ demand(4.0))
    assert result.price == pytest.approx(BEST, rel=1e-3)


def test_a_payoff_that_rises_for_ever_asks_for_a_max():
    result = play(shop(), lambda price: 100 / price**0.5)
    assert result.status == "stalled" and "max" in result.reason
    assert result.rounds < 60


def test_a_follower_who_moves_the_wrong_way_is_named():
    assert any("wrong way" in note for note in play(shop(max=9), lambda price: 2 * price).notes)


def test_a_steep_response_is_no_jump():
    def crowd(price):
        odds = np.exp(101 - price)
        return odds / (1 + odds.sum())

    game = load_game({"kind": "pricing", "goods": 3, "price": {"start": 100}, "cost": {"linear": 98}})
    result = play(game, crowd)
    assert result.answers == "exact" and result.rounds < 25
    assert result.price - 98 == pytest.approx(1 / (1 - result.action.sum()), rel=1e-2)


def test_a_payoff_that_is_no_money_is_climbed():
    target = 1e4 * np.array([50.0, 60.0, 30.0])

    def operator(price):
        load = 1e4 * demand(price)
        return Answer(load, -float(((load / target - 1) ** 2).sum()))

    result = play(load_game({"kind": "general", "goods": 3, "price": {"start": 3.0, "max": 9}}), operator, 80)
    assert result.action == pytest.approx(target, rel=1e-2)


@pytest.mark.filterwarnings("error")
def test_coarse_steps_from_a_start_of_zero():
    game = load_game(
        {"kind": "pricing", "goods": 3, "price": {"start": 0, "step": 500}, "cost": {"linear": 0}}
    )
    result = play(game, lambda price: demand(price / 1000), 150, answers="exact")
    assert result.price == pytest.approx(500 * INTERCEPT / SLOPE, abs=250)


@pytest.mark.filterwarnings("error")
def test_a_price_can_matter_though_its_good_does_not_respond():
    def operator(price):
        load = demand(price) * [0, 1, 1]
        return Answer(load, -float((price[0] - 2) ** 2 + ((load[1:] / 40 - 1) ** 2).sum()))

    result = play(
        load_game({"kind": "general", "goods": 3, "price": {"start": 3.0, "max": 12}}), operator, 90
    )
    assert result.price == pytest.approx([2, 100 / 11, 5], rel=2e-2)
