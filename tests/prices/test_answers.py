"""How `auto` finds out whether answers are exact, and what declaring them changes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.play import play
from tests.prices.handover import until_handed_over
from tests.prices.test_behaviour import BEST, COST, demand, shop
from watchlearn.leader import pricing_game
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver


def week(price, sales, **extra):
    return Observation(np.asarray(price), sales, float((price - COST) @ sales), **extra)


def test_rounded_answers_are_a_bias():
    assert until_handed_over(shop(), lambda price: np.round(10 * demand(price)))[0] == "biased"


@pytest.mark.parametrize("seed", range(5))
def test_a_few_kinds_of_buyer_drawn_at_random_are_noise(seed):
    rng = np.random.default_rng(seed)
    assert until_handed_over(shop(), lambda p: demand(p) * rng.choice([0.5, 0.9, 1.1, 1.5]))[0] == "noisy"


def test_an_error_that_flips_with_the_direction_of_the_last_move_is_a_bias():
    last = [np.zeros(3), 1.0]

    def spiteful(price):
        if (price != last[0]).any():
            last[:] = price, 1.1 if price.sum() > last[0].sum() else 0.9
        return demand(price) * last[1]

    assert until_handed_over(shop(), spiteful)[0] == "biased"


@pytest.mark.parametrize("wavelength", [0.003, 0.03, 0.2])
def test_ripples_are_a_bias(wavelength):
    def rippling(price):
        return demand(price) * (1 + 0.03 * np.sin(2 * np.pi * np.log(price) / wavelength + [0, 1, 2]))

    assert until_handed_over(shop(), rippling, 150)[0] == "biased"


def test_a_kink_is_no_ripple():
    def kinked(price):
        return np.minimum(demand(price), 2 * demand(price) - demand(0.9 * BEST))

    result = play(shop(), kinked, 150)
    assert result.answers == "exact"
    assert result.price == pytest.approx(0.9 * BEST, rel=0.02)


def test_a_real_shop_pays_nothing_to_find_its_noise():
    rng, game = np.random.default_rng(0), shop()
    found, posted = until_handed_over(game, lambda price: rng.poisson(demand(price)), trials="real")
    assert found == "noisy" and np.array_equal(posted, [game.start] * 2)


def test_a_real_shop_that_sells_by_weight_pays_nothing_either():
    rng = np.random.default_rng(0)
    found, posted = until_handed_over(shop(), lambda p: demand(p) * rng.normal(1, 0.03, 3), trials="real")
    assert found == "noisy" and len(posted) == 2


def test_steady_whole_sales_at_a_real_shop_cost_only_probes():
    found, posted = until_handed_over(shop(), lambda price: np.round(demand(price)), trials="real")
    assert found == "noisy" and np.allclose(posted, shop().start, rtol=2e-3)


def test_a_formula_that_is_whole_at_the_start_stays_exact_under_real_trials():
    assert play(shop(), demand, trials="real").price == pytest.approx(BEST, rel=1e-3)


def test_a_history_of_counts_settles_it_without_a_round():
    history = [week(price, np.round(demand(price))) for price in (BEST, 0.9 * BEST)]
    assert until_handed_over(shop(), demand, history=history, trials="real") == ("noisy", [])


@pytest.mark.parametrize("gap", ["missing", "sold_out"])
def test_a_round_with_a_gap_goes_to_the_noisy_method_whatever_was_declared(gap):
    driver = Driver(shop(), Settings(answers="exact"))
    price = driver.ask()[0]
    driver.tell(week(price, demand(price), **{gap: np.array([True, False, False])}))
    assert driver.task.answers == "noisy"


def test_declared_context_goes_to_the_noisy_method():
    game = replace(shop(), shop=replace(shop().shop, context=("promo",)))
    assert Driver(game, Settings(answers="exact")).task.answers == "noisy"


def test_a_first_round_at_other_prices_is_not_the_start():
    driver = Driver(shop(), Settings(answers="exact"))
    driver.tell(week(BEST, demand(BEST)))
    assert driver.result().start_payoff is None


@given(st.integers(100, 200), st.sampled_from([None, 0.05, 1]), st.booleans())
def test_declared_exact_answers_are_never_asked_for_twice(top, step, whole):
    posted = []

    def sales(price):
        posted.append(float(price[0]))
        return np.maximum(np.floor(top - 10 * price) if whole else top - 10 * price, 0)

    game = pricing_game(1, start=4, min_price=1, max_price=12, step=step, cost=[1])
    result = play(game, sales, answers="exact")
    assert len(set(posted)) == len(posted)
    assert result.payoff >= (0.95 if whole else 0.994) * (top - 10) ** 2 / 40


def test_noise_that_was_declared_exact_gets_a_caution():
    rng = np.random.default_rng(0)
    result = play(shop(), lambda price: demand(price) + rng.normal(0, 5, 3), 60, answers="exact")
    assert any("declared exact, but" in caution for caution in result.cautions)
