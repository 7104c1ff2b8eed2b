"""No posted price breaks any mix of rules, whatever a method wants."""

import os
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from tests.play import play
from tests.rules.mixes import mixed_game, require_allowed, require_within_a_move
from tests.runs.market import use_method
from watchlearn.leader import estimate, induce, load_game, pricing_game
from watchlearn.leader.game.allowed.highs import solve_milp
from watchlearn.leader.methods.base import Recommendation


def wild(task):
    while True:
        wanted = task.game.start * np.exp(task.rng.normal(0, 0.5, (2, task.game.size)))
        task.recommendation = Recommendation(wanted[0])
        yield wanted


def require_all_allowed(keys, respond, rounds, **settings):
    game, posted = load_game(keys), []
    result = play(game, lambda price: posted.append(price) or respond(price), rounds, **settings)
    for price in (game.start, *posted, result.price):
        require_allowed(keys, price)
    today = np.array(keys["price"]["start"])
    for before, after in pairwise([today, *posted] if (today == game.start).all() else posted):
        require_within_a_move(keys, before, after)
    return posted


@pytest.mark.parametrize("seed", range(2, 8))
@pytest.mark.parametrize("size", [5, 60])
def test_wild_wishes(size, seed):
    with use_method(wild):
        posted = require_all_allowed(mixed_game(seed, size, on_grid=seed % 3), np.ones_like, 5, seed=seed)
    assert len({price.tobytes() for price in posted}) > 1


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (7, {}),
        (8, {}),
        (9, {"answers": "noisy", "trials": "real"}),
        (10, {"answers": "noisy"}),
        (11, {"target": 700}),
    ],
)
def test_the_methods_own_wishes(seed, settings):
    keys, rng = mixed_game(seed, 5, on_grid=seed % 2), np.random.default_rng(seed)

    def demand(price):
        mean = 800 * (price / keys["price"]["start"]) ** -2.5
        return rng.poisson(mean) if "answers" in settings else mean

    target = {"target": np.full(5, 700.0)} if "target" in settings else {}
    require_all_allowed(keys, demand, 5, **settings | target)


def test_a_start_that_breaks_a_rule_on_sales_explains_the_loss():
    game = pricing_game(1, start=5, cost=0, max_price=9, rule=[{"name": "oven", "sales": "all", "max": 2}])
    result = play(game, lambda price: 10 - price)
    assert (result.price[0], result.gain) == pytest.approx((8, -9), rel=1e-3)
    assert "The start breaks oven at 5" in " ".join(result.notes)
    history = [([price], [10 - price]) for price in [4.0, 5.0, 6.0] * 8]
    assert "The start breaks oven at" in " ".join(estimate(game, history).notes)
    assert "gain" not in " ".join(induce(game, lambda price: 10 - price, target=[1]).notes)


def test_the_solvers_debugging_line_is_kept_out_of_the_output(monkeypatch, capfd):
    def talkative(costs):
        os.write(1, b"HighsMipSolverData::solution\nanother thread's line\n")
        return SimpleNamespace(x=costs)

    monkeypatch.setattr("scipy.optimize.milp", talkative)
    assert solve_milp([1]) == [1]
    assert capfd.readouterr().out == "another thread's line\n"
