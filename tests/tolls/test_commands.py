"""Tolls across two processes."""

import json
import sys

import pytest

from tests.processes import run, watchlearn
from watchlearn.follower import load_model
from watchlearn.leader import demos
from watchlearn.roads.assignment import Assignment


def test_the_demo_reaches_the_system_optimum():
    done = watchlearn("demo", "tolling", "--json")
    assert done.returncode == 0, done.stderr
    result, town = json.loads(done.stdout), load_model(f"{demos.__path__[0]}/tolling_follower.toml")
    least = town.latency.total(Assignment(town.network, town.trips).solve(town.latency.marginal()).flow)
    assert result["payoff"] == pytest.approx(-least, rel=1e-5)
    assert (result["status"], result["strategy"]) == ("converged", "fitted curves")


def test_pricing_does_not_load_numba():
    code = """
import sys
from watchlearn.follower import cli, load_model
from watchlearn.leader.commands import cli
from watchlearn.leader import pricing_game, solve
buyer = load_model({"model": "quadratic", "linear": [4.0], "quadratic": 1.0})
assert abs(solve(pricing_game(1, start=2, cost=1), buyer.best_response).price[0] - 2.5) < 0.01
assert "numba" not in sys.modules
"""
    done = run(sys.executable, "-P", "-c", code)
    assert done.returncode == 0, done.stderr
