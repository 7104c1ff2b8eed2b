"""The cost and response models recover a known truth from rounds alone."""

import numpy as np
import pytest

from watchlearn.leader import load_game
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.game.allowed.rules import Rules, sparse
from watchlearn.leader.methods.prices.exact.constraints import find_multipliers, on_prices
from watchlearn.leader.models.axis import Axis
from watchlearn.leader.models.cost import make_payoff
from watchlearn.leader.models.response import SYMMETRIC, ResponseModel
from watchlearn.leader.models.response.jacobian import EXPONENTIAL, LINEAR, POWER

START, SIZE = np.array([2.0, 3.0, 4.0, 5.0]), 4
ALL = np.ones(SIZE, dtype=bool)
CROSS = np.array([[3, -1, 0, -0.5], [-1, 4, -1, 0], [0, -1, 2, -0.2], [-0.5, 0, -0.2, 3]])
SKEWED = CROSS + np.triu(np.full((SIZE, SIZE), -0.4), 1)


def game(kind="pricing", **options):
    return load_game({"kind": kind, "goods": SIZE, "price": {"start": START}}, **options)


def logit(price):
    odds = np.exp(3 - 1.2 * price)
    return 100 * odds / (1 + odds.sum())


def around(spread, count):
    return START * np.exp(spread * np.random.default_rng(0).normal(size=(count, SIZE)))


def answered(demand, prices):
    return [Observation(price, demand(price), 0.0) for price in prices]


def derivative(function, at):
    return np.array([(function(at + step) - function(at - step)) / 2e-6 for step in 1e-6 * np.eye(SIZE)]).T


def matrix(operator):
    return np.array([operator(unit) for unit in np.eye(SIZE)]).T


@pytest.mark.parametrize(
    ("demand", "link"),
    [
        (lambda price: 90 * price ** -np.array([1.5, 2, 3, 4]), POWER),
        (logit, EXPONENTIAL),
        (lambda price: 60 - np.array([2, 3, 5, 7]) * price, LINEAR),
    ],
)
def test_the_shape_of_demand_and_its_slopes_are_recovered(demand, link):
    model, (base, *others) = ResponseModel(1, Axis.of(game())), answered(demand, [START, *around(0.1, 8)])
    for seen in others:
        model.add(base, seen, ALL)
    model.refit(base, ALL)
    truth = derivative(demand, START)
    assert model.link == link
    assert matrix(model.at(base, ALL).times) == pytest.approx(truth, abs=0.04 * np.abs(truth).max())
    assert model.predict(base, 1.1 * START, ALL) == pytest.approx(demand(1.1 * START), rel=0.05)


def test_one_probe_measures_the_gradient_of_a_symmetric_response_that_the_model_misses():
    margin = np.array([1.0, 0.5, 2.0, 1.5])
    base, probe = answered(lambda price: 40 - CROSS @ price, [START, START + 1e-6 * margin])
    probed = ResponseModel(1, Axis.of(game())).probed(base, ALL, [probe])
    assert probed.transposed_times(margin) == pytest.approx(-CROSS @ margin, rel=1e-4)
    assert matrix(probed.times) == pytest.approx(matrix(probed.transposed_times).T)


@pytest.mark.parametrize("slopes", [CROSS, SKEWED])
def test_a_sweep_gives_every_effect_and_shows_asymmetry(slopes):
    model = ResponseModel(1, Axis.of(game()))
    base, *sweep = answered(lambda price: 40 - slopes @ price, [START, *(START + 1e-5 * np.eye(SIZE))])
    model.add_sweep(base, sweep, ALL)
    assert matrix(model.at(base, ALL).times) == pytest.approx(-slopes, abs=1e-3)
    assert (model.asymmetry > SYMMETRIC) == (slopes is SKEWED)


def test_a_stated_function_is_differentiated():
    action = np.array([1.0, 2.0, 0.0, 6.0])
    slopes = make_payoff(game(cost=lambda x: x.sum() ** 1.5)).slopes(START, action)
    assert slopes.margin == pytest.approx(START - 4.5, rel=1e-5)
    assert slopes.curvature[[0, 1, 3]] == pytest.approx(0.25, rel=1e-2)


@pytest.mark.parametrize(
    "cost",
    [
        lambda x: np.array([1, 2, 0.5, 3]) @ x,
        lambda x: x.sum() + 0.01 * x @ CROSS @ x,
        lambda x: 20 * np.log(np.exp(x / 10).sum()),
    ],
)
def test_marginal_costs_are_learned_and_a_forgotten_outlier_leaves_no_trace(cost):
    rounds = [Observation(p, x, p @ x - cost(x)) for p in around(0.1, 40) for x in [40 - CROSS @ p]]
    payoff, outlier, last = make_payoff(game()), Observation(START, np.ones(SIZE), 1e4), rounds[-1]
    payoff.learn([outlier])
    payoff.forget(outlier)
    payoff.learn(rounds, retune=True)
    assert payoff.value(last.price, last.action) == pytest.approx(last.payoff, rel=1e-5)
    margin = last.price - derivative(cost, last.action)
    assert payoff.slopes(last.price, last.action).margin == pytest.approx(margin, abs=5e-3)


def test_the_share_of_the_payment_in_a_general_payoff_is_learned():
    actions = 20 + np.random.default_rng(1).normal(size=(60, SIZE))
    payoff = make_payoff(game("general"))
    rounds = [Observation(p, x, 0.3 * p @ x - x.sum()) for p, x in zip(around(0.1, 60), actions, strict=True)]
    payoff.learn(rounds, retune=True)
    slopes = payoff.slopes(START, actions[-1])
    assert slopes.direct == pytest.approx(0.3 * actions[-1], rel=1e-2)
    assert slopes.margin == pytest.approx(0.3 * START - 1, abs=1e-2)


def test_multipliers_meet_the_optimality_conditions():
    rows = np.array([[1.0, 1, 1, 1], [1, -1, 0, 0], [0, 0, 1, 0]])
    rules = Rules(
        ("sum", "gap", "slack"), sparse(rows), np.array([-np.inf, 0.5, -9]), np.array([1.0, np.inf, 9])
    )
    gradient, inverse = np.array([1.0, 4, 2, 3]), np.linalg.inv(CROSS)
    (found,) = find_multipliers(gradient, inverse.dot, np.diag(inverse), [on_prices(rules, np.zeros(SIZE))])
    system = np.block([[CROSS, rows[:2].T], [rows[:2], np.zeros((2, 2))]])
    assert found == pytest.approx([*np.linalg.solve(system, [*gradient, 1, 0.5])[SIZE:], 0], abs=1e-6)
