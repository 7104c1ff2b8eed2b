import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.models.instances import (
    BUYERS,
    FAMILIES,
    SETS,
    action_set,
    follower,
    infeasibility,
    kkt_residual,
    random_price,
    utility,
)
from watchlearn import InputError
from watchlearn.follower import load_model

seeds = st.integers(0, 2**32)


def respond(file, price):
    return load_model(file).best_response(np.array(price, dtype=float))


@pytest.mark.parametrize("shape", SETS)
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=10)
@given(seed=seeds, size=st.integers(1, 8))
def test_responses_meet_the_optimality_conditions(family, shape, seed, size):
    rng = np.random.default_rng(seed)
    file = {**follower(family, size, rng), "action": action_set(shape, size, rng)}
    model = load_model(file)
    for price in (random_price(size, rng), np.zeros(size)):
        action = model.best_response(price)
        assert infeasibility(file, price, action) < 1e-11
        assert kkt_residual(file, price, action) < 1e-12
        assert model.utility(price, action) == pytest.approx(utility(file, price, action), abs=1e-12)


@pytest.mark.parametrize("family", BUYERS)
@settings(max_examples=6)
@given(seed=seeds, size=st.integers(1, 5), shape=st.sampled_from(SETS))
def test_a_budget_binds_and_the_bundle_is_still_optimal(family, seed, size, shape):
    rng = np.random.default_rng(seed)
    actions = {"min": np.zeros(size), "max": np.ones(size)}
    actions |= {"polytope": {"rows": np.ones((1, size)), "limits": np.ones(1)}}.get(shape, {})
    actions |= {"ball": {"center": np.zeros(size), "radius": 0.8}}.get(shape, {})
    file, price = {**follower(family, size, rng), "action": actions}, rng.uniform(0.2, 0.7, size)
    file["budget"] = price @ respond(file, price) / 2
    action = respond(file, price)
    assert price @ action == pytest.approx(file["budget"], rel=1e-12)
    assert kkt_residual(file, price, action) < 1e-11


@pytest.mark.parametrize("family", [f for f in FAMILIES if f not in ("quadratic-full", "quadratic-agent")])
def test_ten_thousand_goods_on_a_box(family):
    rng, size = np.random.default_rng(0), 10_000
    cap = 2.0 if family == "logit" else 0.5
    file = {**follower(family, size, rng), "action": {"min": 0.0, "max": cap}}
    price = random_price(size, rng)
    action = respond(file, price)
    inside = (action > 0) & (action < cap)
    assert inside.any() and not inside.all()
    for _ in range(3):
        moved = np.clip(action * (1 + 1e-3 * rng.normal(size=size)), 0, cap)
        assert utility(file, price, moved) < utility(file, price, action)


@pytest.mark.parametrize("family", ["ces-above-1", "cobb-douglas", "quadratic", "logit", "power-agent"])
def test_ten_thousand_goods_on_a_polytope_need_no_square_matrix(family):
    rng, size = np.random.default_rng(0), 10_000
    actions = {"max": 2.0, "rows": rng.uniform(0.5, 2, (3, size)), "limits": [300, 310, 320]}
    model = load_model({**follower(family, size, rng), "action": actions})
    price = rng.uniform(0.5, 1, size)
    model.best_response(price)  # imports what it needs
    tracemalloc.start()
    try:
        action = model.best_response(price)
        assert tracemalloc.get_traced_memory()[1] < 100 * price.nbytes
    finally:
        tracemalloc.stop()
    assert (actions["rows"] @ action - actions["limits"]).max() == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("shape", SETS)
@pytest.mark.parametrize("family", FAMILIES)
def test_tiny_finite_differences_show_a_symmetric_response(family, shape):
    rng = np.random.default_rng(3)
    model = load_model({**follower(family, 4, rng), "action": action_set(shape, 4, rng)})
    price, step = rng.uniform(0.5, 1.5, 4), 1e-7
    respond = model.best_response
    jacobian = np.array([respond(price + step * e) - respond(price - step * e) for e in np.eye(4)]) / (
        2 * step
    )
    assert np.abs(jacobian - jacobian.T).max() < 1e-6


@pytest.mark.parametrize("keys", [{"rho": 0.5}, {"rho": 1.0, "beta": 0.5}])
@pytest.mark.parametrize("price", [0.1, 2.0, 50.0])
def test_example_1_of_the_paper(keys, price):
    action = respond({"model": "ces", "weights": 1, **keys}, [price])
    assert action == pytest.approx([1 / (4 * price**2)], rel=1e-14)


@pytest.mark.parametrize(
    "file",
    [
        {"model": "ces", "weights": [1, 2], "rho": 0.5, "beta": 1.5},
        {"model": "ces", "weights": [1, 2], "rho": 0.5, "action": {"rows": [[0, 1]], "limits": [1]}},
        {"model": "cobb-douglas", "exponents": [0.3, 0.4]},
        {"model": "cobb-douglas", "exponents": [0.3, 0.4], "budget": 1},
        {"model": "log-linear", "scale": 1, "elasticities": [[-2, 0], [0, -2]]},
    ],
)
def test_a_free_good_without_a_limit_has_no_best_response(file):
    with pytest.raises(InputError, match="no best response"):
        respond(file, [0, 1])


@pytest.mark.parametrize("price", [1e-90, 1e-12, 1e12, 1e90, -1.0])
@pytest.mark.parametrize("family", FAMILIES)
def test_extreme_prices_give_a_feasible_action(family, price):
    file = {**follower(family, 3, np.random.default_rng(1)), "action": {"max": 0.9}}
    action = respond(file, [price, price, 1])
    assert ((action >= 0) & (action <= 0.9)).all()


def test_repeated_and_opposite_rows_make_an_equality():
    rows, limits = [[1, 1], [2, 2], [-1, -1], [0, 0]], [1, 2, -1, 0]
    file = {
        "model": "quadratic",
        "linear": [3, 2.5],
        "quadratic": 1,
        "action": {"rows": rows, "limits": limits},
    }
    for price in ([0, 0], [9, 9]):
        assert respond(file, price) == pytest.approx([0.75, 0.25], abs=1e-13)


def test_a_full_matrix_answers_alike_whatever_came_before():
    rng = np.random.default_rng(2)
    file = {**follower("quadratic-full", 30, rng), "action": {"max": 1.0}}
    model = load_model(file)
    for _ in range(10):
        price = random_price(30, rng)
        assert np.array_equal(model.best_response(price), respond(file, price))


def test_mixed_logit_is_a_sum_of_logit_shares_and_a_population_of_them():
    quality, sensitivity, market = np.array([[1, 2, 0.5], [3, 0, 1]]), np.array([1, 2.5]), np.array([30, 70])
    price = np.array([1, 0.5, 2])
    odds = np.exp(quality - np.outer(sensitivity, price))
    expected = market @ (odds / (1 + odds.sum(axis=1, keepdims=True)))
    mixed = load_model(
        {"model": "mixed-logit", "quality": quality, "sensitivity": sensitivity, "market": market}
    )
    members = [
        {"model": "logit", "quality": q, "sensitivity": s, "count": m}
        for q, s, m in zip(quality, sensitivity, market, strict=True)
    ]
    population = load_model({"model": "population", "members": members})
    assert mixed.best_response(price) == pytest.approx(expected, rel=1e-13)
    assert population.best_response(price) == pytest.approx(expected, rel=1e-13)
    assert mixed.choose(price, 2 * price).worth == pytest.approx(population.choose(price, 2 * price).worth)


def test_demand_curves_keep_their_asymmetry():
    effects = [[-2, 1], [0.25, -1]]
    linear = {"model": "linear", "intercept": [5, 1], "slopes": effects, "action": {"max": 6}}
    assert respond(linear, [1, 1]).tolist() == [4, 0.25]
    assert respond({**linear, "slopes": [-2, -1]}, [1, 0.5]).tolist() == [3, 0.5]
    assert respond(linear, [1, 4]).tolist() == [6, 0]
    assert respond({"model": "log-linear", "scale": 8, "elasticities": effects}, [16, 2]) == pytest.approx(
        [1 / 16, 8]
    )
