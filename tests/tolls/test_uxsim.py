"""The UXsim example, where UXsim is installed."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from watchlearn.leader import load_game


def test_a_town_answers_its_own_game():
    pytest.importorskip("uxsim")
    town = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "uxsim" / "towns.py"))["TOWNS"][
        "tunnel"
    ]
    game = load_game(town.game(town.bottlenecks))
    (flow, payoff, times), tolled = (town.respond(toll * (game.limits.upper > 0), 0) for toll in (0.0, 240.0))
    assert flow[0] == game.trips.volume.sum()
    assert np.dot(flow, times) == pytest.approx(-payoff, rel=0.1)
    assert tolled[1] > 0.95 * payoff
