"""Steering to a target: `auto`, and the paper's inducers on the practical schedule."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import minimize

from scripts.claims.games import CES, EXAMPLE_1, market, quadratic_buyer
from scripts.grids import grid, real_network
from tests.play import play
from watchlearn.follower import load_model
from watchlearn.leader import induce, load_game, pricing_game
from watchlearn.leader.methods.registry import INDUCE

EXACT = ["auto", "learn-price", "learn-pe"]  # learn-lead and learn-te share their practical loops


def noisy(respond, sigma, seed=0):
    rng = np.random.default_rng(seed)
    return lambda price: respond(price) + sigma * rng.standard_normal(len(price))


@pytest.mark.parametrize("method", INDUCE)
def test_one_dimension(method):
    result = induce(EXAMPLE_1.game, EXAMPLE_1.model.best_response, [1 / 16], method=method, epsilon=1e-4)
    assert result.status == "converged"
    assert result.price == pytest.approx([2], abs=2e-3)


@pytest.mark.parametrize("method", EXACT)
@given(seed=st.integers(0, 2**32), size=st.integers(1, 4), start=st.sampled_from([0.0, 1e-3, 1.0, 1e3]))
@example(seed=134217729, size=1, start=0.0)  # long steps can cycle
@example(seed=1060, size=2, start=1e-3)  # one good stays at its cap while the other converges
def test_any_interior_bundle_from_any_start(method, seed, size, start):
    _, respond = quadratic_buyer(seed, size)
    target = np.random.default_rng(seed).uniform(0.02, 0.98, size)
    result = play(pricing_game(size, start=start), respond, 2000, method=method, target=target, epsilon=1e-3)
    assert result.status == "converged"
    assert math.dist(respond(result.price), target) <= 1e-3


@pytest.mark.parametrize("method", EXACT)
def test_an_agent_gives_more_when_paid_more(method):
    agent = load_model({"model": "power-agent", "degree": [1.5, 2, 4]})
    game = load_game({"kind": "contract", "goods": 3, "value": 5})
    target = np.array([0.5, 2, 1.2])
    result = play(game, agent.best_response, method=method, target=target, epsilon=1e-5)
    assert result.price == pytest.approx(target ** np.array([0.5, 1, 3]), abs=1e-3)


@pytest.mark.parametrize("method", INDUCE)
def test_a_target_beyond_a_price_limit_is_reported_with_the_nearest_action(method):
    game = pricing_game(["tea", "coffee"], start=1.2, min_price=0.6, max_price=[1.5, 9])
    result = induce(game, CES.model.best_response, {"coffee": 0.25, "tea": 0.01}, method=method, epsilon=1e-3)
    assert result.status == "unreachable"
    assert result.action == pytest.approx([1 / 9, 0.25], abs=2e-3)
    assert result.distance == pytest.approx(1 / 9 - 0.01, abs=1e-4)
    assert method == "learn-price-n" or "tea is at its max" in result.reason


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("target", "nearest"), [([1.5, 0.25], [1, 0.25]), ([-0.5, 0.25], [0, 0.25])])
def test_a_target_outside_her_set(method, target, nearest):
    for game in (CES.game, pricing_game(2, start=1.2)):
        result = induce(game, CES.model.best_response, target, method=method, epsilon=1e-3)
        assert result.status == "unreachable"
        assert result.action == pytest.approx(nearest, abs=0.01)


def test_auto_finds_the_nearest_action_among_substitutes():
    slopes, target = np.array([[2.0, -1.0], [-1.0, 2.0]]), np.array([1.0, 4.0])

    def respond(price):
        return 6 - slopes @ price

    nearest = minimize(lambda p: math.dist(respond(p), target), [1, 1], bounds=[(0, 2), (0, 9)], tol=1e-12)
    result = induce(pricing_game(2, start=1, max_price=[2, 9]), respond, target)
    assert result.status == "unreachable"
    assert result.distance == pytest.approx(nearest.fun, rel=1e-3)


def test_prices_in_steps_end_on_the_nearest_one():
    result = induce(pricing_game(1, start=1, step=0.25), EXAMPLE_1.model.best_response, [0.06], epsilon=1e-6)
    assert (result.status, result.price[0]) == ("unreachable", 2)


@pytest.mark.parametrize("method", INDUCE)
@pytest.mark.parametrize("budget", [1, 3])
def test_any_budget_gives_a_price(method, budget):
    result = induce(
        CES.game, CES.model.best_response, [0.3, 0.6], method=method, max_rounds=budget, epsilon=1e-9
    )
    assert (result.status, result.rounds) == ("budget", budget)
    assert CES.error(result.price, [0.3, 0.6]) <= CES.error(CES.game.start, [0.3, 0.6])


def test_a_past_round_near_the_target_saves_rounds():
    game, follower, target = market("Cobb-Douglas", 20, 10)
    model = load_model(follower)
    cold = induce(game, model.best_response, target)
    warm = induce(game, model.best_response, target, history=[(cold.price, cold.action)])
    assert warm.status == "converged" and warm.rounds <= 3 < cold.rounds


@pytest.mark.parametrize("family", ["Cobb-Douglas", "CES, β = 1.4", "quadratic"])
def test_auto_notices_noise_and_averages_it_out(family):
    game, follower, target = market(family, 21, 10)
    model, epsilon = load_model(follower), 0.01 * math.hypot(*target)
    result = induce(game, noisy(model.best_response, 0.02 * target.mean()), target, epsilon=epsilon)
    assert (result.status, result.answers) == ("converged", "noisy")
    assert math.dist(model.best_response(result.price), target) <= epsilon


@pytest.mark.parametrize("method", ["auto", "learn-price-n"])
def test_no_convergence_is_claimed_that_the_noise_does_not_allow(method):
    respond = noisy(CES.model.best_response, 0.1)
    result = induce(CES.game, respond, [0.3, 0.6], method=method, epsilon=1e-3, max_rounds=1000)
    assert result.status == "budget"
    assert CES.error(result.price, [0.3, 0.6]) < 0.05


def test_auto_sees_through_noise_that_a_limit_blocks_the_target():
    game = pricing_game(2, start=1.2, min_price=0.6, max_price=[1.5, 9])
    result = induce(game, noisy(CES.model.best_response, 0.01), [0.01, 0.25], epsilon=0.01)
    assert result.status == "unreachable"
    assert result.price == pytest.approx([1.5, 2], abs=0.1)


@pytest.mark.parametrize("method", ["auto", "learn-lead", "learn-te"])
def test_the_optimal_flow_of_a_grid(method):
    case = grid(3, seed=5, pairs=6)
    result = induce(case.game, case.model().best_response, case.optimal_flow, method=method, epsilon=0.5)
    assert result.status == "converged"
    assert case.share_left(result.price) < 0.02


def test_one_toll_is_one_dimension():
    links = [{"from": "a", "to": "b", "polynomial": curve} for curve in ([0, 1], [1, 0.1])]
    network = {"links": [{"from": "a", "to": "b"}] * 2, "trips": [{"from": "a", "to": "b", "volume": 1}]}
    drivers = load_model({"model": "routing", "links": links, "trips": network["trips"]})
    game = {"kind": "tolling", "network": network | {"tollable": [1]}}
    result = induce(game, drivers.best_response, [0.5, 0.5], method="learn-te", epsilon=1e-6)
    assert result.price == pytest.approx([0.55, 0], abs=1e-5)


@pytest.mark.parametrize(("method", "most"), [("auto", 60), ("learn-te", 2500)])
def test_the_optimal_flow_of_sioux_falls(tntp, method, most):
    case = real_network(tntp, "SiouxFalls")
    target = case.optimal_flow
    epsilon, drivers = 1e-3 * math.hypot(*target), case.model(gap=1e-8)
    result = induce(case.game, drivers.best_response, target, method=method, epsilon=epsilon)
    assert result.status == "converged" and result.rounds <= most
    assert case.total_time(result.price) == pytest.approx(7_194_256.05, rel=1e-3)
