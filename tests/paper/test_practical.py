"""The solve methods on the practical schedule: the user's own sets and units, limits, and any budget."""

import numpy as np
import pytest

from scripts.claims.games import CES, GENERAL
from tests.play import play
from watchlearn import Answer
from watchlearn.follower import load_model
from watchlearn.leader import load_game
from watchlearn.leader.methods.registry import SOLVE

UNITS = np.array([1e-2, 1e3])


def answers(example):
    return lambda price: example.model.report(price, example.model.best_response(price))


@pytest.mark.parametrize("method", ["opro", "learn-opt-ellipsoid"])
def test_units_that_differ_by_five_orders(method):
    """In x / UNITS, profit is Σ (1.2 − x)·x, so 0.72 at best."""
    file = {"kind": "pricing", "goods": 2, "price": {"start": (1 / UNITS).tolist()}}
    game = load_game({**file, "cost": {"linear": (0.8 / UNITS).tolist()}, "action": {"max": UNITS.tolist()}})
    result = play(game, lambda p: UNITS * (2 - p * UNITS).clip(0, 1), method=method, alpha=0.01)
    assert result.status == "converged" and result.payoff > 0.71


@pytest.mark.parametrize(
    ("action", "bundle"),
    [({"radius": 1.0}, 0.5**0.5), ({"rows": [[1, 1]], "limits": [1]}, 0.5), ({"max": 0.8}, 0.8)],
)
def test_an_optimum_on_the_boundary_gets_the_highest_price_that_sells_it(action, bundle):
    buyer = load_model({"model": "quadratic", "linear": [3, 3], "quadratic": [1, 1], "action": action})
    file = {"kind": "pricing", "goods": 2, "price": {"start": 1}, "cost": {"linear": 0.5}, "action": action}
    result = play(load_game(file), buyer.best_response, method="opro", alpha=0.05)
    assert result.payoff == pytest.approx(2 * bundle * (2.5 - bundle), abs=0.05)


def test_a_general_game_on_a_polytope():
    result = play(GENERAL.game, answers(GENERAL), method="learn-opt", alpha=0.1)
    assert result.status == "converged" and 0 <= GENERAL.loss(result.price) <= 0.1


def test_a_general_game_whose_follower_is_paid_and_whose_best_price_is_negative():
    file = {"kind": "general", "goods": 2, "follower": "is-paid", "price": {"start": 1, "min": -5, "max": 5}}

    def respond(price):
        action = (1 + price).clip(0, 2)
        return Answer(action, -float(np.sum((action - [0.4, 1.5]) ** 2)))

    result = play(load_game({**file, "action": {"max": 2}}), respond, method="learn-opt", alpha=0.01)
    assert result.price == pytest.approx([-0.6, 0.5], abs=0.1)


@pytest.mark.parametrize("method", ["opro", "opro-ellipsoid"])
def test_the_best_price_within_its_limits(method):
    file = {"kind": "pricing", "goods": 2, "price": {"start": 1.2, "max": [1.5, 9]}, "action": {"max": 1}}
    result = play(load_game(file), answers(CES), method=method, alpha=0.01)
    assert result.payoff >= CES.truth(np.array([1.5, 2.4])) - 0.01


@pytest.mark.parametrize("method", SOLVE[1:])
@pytest.mark.parametrize("budget", [1, 150])
def test_any_budget_gives_a_price_no_worse_than_the_start(method, budget):
    result = play(CES.game, answers(CES), budget, method=method)
    assert (result.status, result.rounds) == ("budget", budget)
    assert CES.truth(result.price) >= CES.truth(CES.game.start)


def test_the_seed_decides_the_run():
    first, again, other = (play(CES.game, answers(CES), 200, method="opro", seed=s).price for s in (1, 1, 2))
    assert (first == again).all() and (first != other).any()
