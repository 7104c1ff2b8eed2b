from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.models.instances import FAMILIES, SETS, action_set, follower, infeasibility, random_price, utility
from watchlearn.follower import load_model, make_responder
from watchlearn.follower.answers import ADVERSARIES, adversaries

ZETA = 1e-3
CURVATURE = np.array([1.0, 2.0, 4.0])
BUYER = {"model": "quadratic", "linear": [6, 7, 9], "quadratic": CURVATURE}
PRICE = np.array([3.0, 4.0, 5.0])


def approximate(file, adversary, zeta=ZETA, **keys):
    return make_responder(load_model(file), "approximate", zeta=zeta, adversary=adversary, **keys)


def best(file, price):
    return load_model(file).best_response(price)


def play(responder, prices, run="run"):
    return np.array([responder.answer(price, run, n).action for n, price in enumerate(prices)])


@pytest.mark.parametrize("adversary", ADVERSARIES)
@pytest.mark.parametrize("family", FAMILIES)
def test_each_adversary_spends_zeta(family, adversary):
    rng = np.random.default_rng(0)
    file = follower(family, 6, rng)
    prices = [rng.uniform(0.5, 1.5, 6) for _ in range(5)]
    actions = play(approximate(file, adversary), prices)
    for price, action in list(zip(prices, actions, strict=True))[1:]:
        assert 0.99 * ZETA < utility(file, price, best(file, price)) - utility(file, price, action) <= ZETA


@pytest.mark.parametrize("adversary", ADVERSARIES)
@settings(max_examples=5)
@given(st.sampled_from(FAMILIES), st.sampled_from(SETS), st.integers(0, 2**32), st.integers(-8, 2))
def test_answers_are_feasible_and_within_zeta_on_any_set(adversary, family, shape, seed, exponent):
    rng, zeta = np.random.default_rng(seed), 10.0**exponent
    file = {**follower(family, 3, rng), "action": action_set(shape, 3, rng)}
    prices = [random_price(3, rng), random_price(3, rng)]
    for price, action in zip(prices, play(approximate(file, adversary, zeta), prices), strict=True):
        assert infeasibility(file, price, action) < 1e-9
        with np.errstate(invalid="ignore"):
            loss = utility(file, price, best(file, price)) - utility(file, price, action)
        assert loss <= zeta + 1e-12


@pytest.mark.parametrize("adversary", ADVERSARIES)
@pytest.mark.parametrize("population", [False, True])
def test_a_budget_holds_at_the_true_price(adversary, population):
    file = {**BUYER, "budget": 8.0}
    served = {"model": "population", "members": [file]} if population else file
    prices = [PRICE * (1 + 0.001 * n) for n in range(4)]
    for price, action in zip(prices, play(approximate(served, adversary), prices), strict=True):
        assert price @ action <= 8 + 1e-10
        assert utility(file, price, best(file, price)) - utility(file, price, action) <= ZETA + 1e-12


@pytest.mark.parametrize("adversary", ADVERSARIES)
def test_drivers_spend_zeta_of_the_potential(adversary):
    """Two roads that take 1 + f and 2 + f: moving δ of the flow raises the potential by δ²."""
    links = [{"from": "a", "to": "b", "free_time": t, "capacity": t, "b": 1, "power": 1} for t in (1, 2)]
    file = {"model": "routing", "links": links, "trips": [{"from": "a", "to": "b", "volume": 3}]}
    flow = play(approximate(file, adversary, 0.01), [[1, 0], [0, 0]])[1]
    assert flow.sum() == pytest.approx(3)
    assert 0.099 < abs(flow[0] - 2) <= 0.1 + 1e-9
    assert adversary != "worst" or flow[0] > 2


@pytest.mark.parametrize(
    ("keys", "slope"),
    [({}, PRICE), ({"cost": {"linear": [1, 6, 2]}}, PRICE - [1, 6, 2])],
    ids=["revenue", "profit"],
)
def test_the_default_adversary_is_the_worst_point_of_the_ellipsoid(keys, slope):
    lost = slope @ (best(BUYER, PRICE) - play(approximate(BUYER | keys, None), [PRICE])[0])
    assert lost == pytest.approx(np.sqrt(2 * ZETA * slope @ (slope / CURVATURE)), rel=2e-3)


def test_no_allowed_action_is_worse_under_a_curved_cost():
    file, zeta = {**BUYER, "cost": {"linear": 1, "quadratic": [0.8, 1, 2]}}, 0.05
    sphere = np.random.default_rng(0).normal(size=(2000, 3))
    edge = best(file, PRICE) + sphere / np.linalg.norm(sphere, axis=1)[:, None] * np.sqrt(
        2 * zeta / CURVATURE
    )
    model = load_model(file)
    worst = approximate(file, "worst", zeta).answer(PRICE, "run", 0).payoff
    assert worst <= min(model.report(PRICE, action).payoff for action in edge) + 2e-3


def test_an_agent_shirks_on_what_the_principal_values():
    file = {"model": "quadratic-agent", "quadratic": 1, "value": [3, 1]}
    assert play(approximate(file, "worst", 0.02), [[1, 1]])[0] == pytest.approx([0.8, 1], abs=1e-3)


@pytest.mark.parametrize("adversary", ["worst", "random", "bias"])
def test_zeta_is_spent_from_a_cap_and_at_price_zero(adversary):
    file = {"model": "ces", "weights": 1, "rho": 0.5, "action": {"max": 1}}
    for action in play(approximate(file, adversary), [[0.0]] * 3):
        assert 0.99 * ZETA < 1 - np.sqrt(action[0]) <= ZETA


def test_bias_keeps_its_direction_and_random_does_not():
    prices = [PRICE, PRICE, 0.9 * PRICE]
    exact = np.array([best(BUYER, price) for price in prices])
    bias, random = (play(approximate(BUYER, name), prices) - exact for name in ("bias", "random"))
    assert bias[2] == pytest.approx(bias[0], rel=2e-3)
    assert np.linalg.norm(random[0] - random[1]) > 0.01


def test_sticky_stays_while_she_may_and_then_trails():
    actions = play(approximate(BUYER, "sticky"), [PRICE, PRICE + 0.01, PRICE + 0.02, PRICE + 0.5])
    assert (actions[:3] == best(BUYER, PRICE)).all()
    assert (best(BUYER, PRICE + 0.5) < actions[3]).all() and (actions[3] < actions[0]).all()


def test_adaptive_reverses_what_a_small_step_shows():
    prices = [PRICE, 0.999 * PRICE, 0.999 * PRICE, PRICE]
    seen = (play(approximate(BUYER, "adaptive"), prices) * prices).sum(axis=1)
    true = np.array([price @ best(BUYER, price) for price in prices])
    assert np.sign(np.diff(seen)).tolist() == (-np.sign(np.diff(true))).tolist()
    assert seen[1] != seen[0]


def test_ripple_looks_exact_and_smooth_but_shows_small_trials_a_wrong_slope():
    def slopes(step):
        prices = [PRICE + step, PRICE - step, PRICE + step]
        up, down, again = play(approximate(BUYER, "ripple", 0.02), prices)
        assert np.array_equal(up, again)
        return (up - down) / (2 * step) * CURVATURE  # −1 for the best response

    assert slopes(0.01) == pytest.approx(slopes(0.005), rel=0.05)
    assert np.abs(slopes(0.01) + 1).max() > 0.3
    assert slopes(2.0) == pytest.approx(-1, abs=0.25)


@pytest.mark.parametrize("adversary", ["sticky", "adaptive", "random"])
def test_concurrent_runs_do_not_touch_each_other(adversary):
    walks = PRICE + 0.02 * np.random.default_rng(0).normal(size=(6, 30, 3)).cumsum(axis=1)
    shared = approximate(BUYER, adversary)
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda k: play(shared, walks[k], f"run {k}"), range(6)))
    assert np.array_equal(together, [play(approximate(BUYER, adversary), walk) for walk in walks])


def test_the_run_that_was_silent_longest_is_forgotten(monkeypatch):
    monkeypatch.setattr(adversaries, "MAX_RUNS", 20)
    responder = approximate(BUYER, "sticky")
    for run in range(21):
        responder.answer(PRICE, f"run {run}", 0)
    assert np.array_equal(responder.answer(PRICE + 0.01, "run 1", 1).action, best(BUYER, PRICE))
    assert np.array_equal(responder.answer(PRICE + 0.01, "run 0", 1).action, best(BUYER, PRICE + 0.01))


def test_an_action_beyond_zeta_never_leaves(monkeypatch):
    def greedy(slack, round, past):
        return adversaries.Slack(slack.model, slack.price, 2 * slack.zeta).spend(np.ones(3))

    monkeypatch.setitem(adversaries._STRATEGIES, "bias", greedy)
    assert np.array_equal(play(approximate(BUYER, "bias"), [PRICE])[0], best(BUYER, PRICE))


@pytest.mark.parametrize("adversary", ADVERSARIES)
def test_zeta_zero_is_exact(adversary):
    assert np.array_equal(play(approximate(BUYER, adversary, 0), [2 * PRICE, PRICE])[1], best(BUYER, PRICE))
