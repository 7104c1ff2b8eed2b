"""Tolls across two processes."""

import json
import sys

import pytest

from tests.processes import run, watchlearn
from watchlearn import InputError
from watchlearn.follower import load_model
from watchlearn.leader import Study, demos
from watchlearn.roads.assignment import Assignment


def test_the_demo_reaches_the_system_optimum():
    done = watchlearn("demo", "tolling", "--json")
    assert done.returncode == 0, done.stderr
    result, town = json.loads(done.stdout), load_model(f"{demos.__path__[0]}/tolling_follower.toml")
    least = town.latency.total(Assignment(town.network, town.trips).solve(town.latency.marginal()).flow)
    assert result["payoff"] == pytest.approx(-least, rel=1e-5)
    assert (result["status"], result["strategy"]) == ("converged", "fitted curves")


@pytest.mark.parametrize(
    "table",
    [
        "link,toll\nOld Bridge,2.5\nHill Road,\n",
        "good,price\nOld Bridge,2.5\n",
        "From;To;Toll\ncentre;east;2,5\n",
    ],
)
def test_a_plan_pins_a_toll(tmp_path, table):
    (plan := tmp_path / "plan.csv").write_text(table)
    study = Study(f"{demos.__path__[0]}/tolling.toml", tmp_path / "run.jsonl")
    assert study.ask(plan=plan).tolist() == [0, 2.5, 0, 0, 0, 0, 0, 0]
    plan.write_text("link,toll\nOld Brigde,1\n")
    with pytest.raises(InputError, match=r"row 2.*Old Bridge"):
        study.ask(plan=plan)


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
