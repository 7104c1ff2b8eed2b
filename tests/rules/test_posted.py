"""No posted price breaks any mix of rules, whatever a method wants."""

import os
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from tests.play import play
from tests.rules.mixes import mixed_game, require_allowed, require_within_a_move
from tests.runs.market import use_method
from watchlearn.leader import load_game
from watchlearn.leader.game.highs import solve_milp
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


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("size", [5, 60])
def test_wild_wishes(size, seed):
    with use_method(wild):
        posted = require_all_allowed(mixed_game(seed, size, on_grid=seed % 3), np.ones_like, 5, seed=seed)
    assert len({price.tobytes() for price in posted}) > 1


def test_the_solvers_debugging_line_is_kept_out_of_the_output(monkeypatch, capfd):
    def talkative(costs):
        os.write(1, b"HighsMipSolverData::solution\nanother thread's line\n")
        return SimpleNamespace(x=costs)

    monkeypatch.setattr("scipy.optimize.milp", talkative)
    assert solve_milp([1]) == [1]
    assert capfd.readouterr().out == "another thread's line\n"
