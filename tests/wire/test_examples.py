"""The outside followers. Each test skips unless its example's own dependencies are installed."""

import json
import os
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.special import lambertw

from tests.processes import address_of, run, started, watchlearn
from watchlearn.leader import load_game, solve

EXAMPLES = Path(__file__).parents[2] / "examples"
# Two routes from 1 to 2: direct, taking 1 + f, or by way of 3, taking 2.
LINKS = """<NUMBER OF ZONES> 2
<NUMBER OF NODES> 3
<FIRST THRU NODE> 1
<NUMBER OF LINKS> 3
<END OF METADATA>
1 2 1 1 1 1 1 0 0 1 ;
1 3 1 1 1 0 1 0 0 1 ;
3 2 1 1 1 0 1 0 0 1 ;
"""
TRIPS = "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 2\n<END OF METADATA>\nOrigin 1\n2 : 2;\n"


def test_the_node_follower_passes_the_check_and_yields_the_logit_optimum():
    folder = EXAMPLES / "node"
    if (
        not shutil.which("node")
        or run("node", "-e", "require.resolve('@grpc/grpc-js')", cwd=folder).returncode
    ):
        pytest.skip("run npm install in examples/node")
    with started("node", folder / "follower.js", 0) as process:
        address = address_of(process)
        checked = watchlearn("check", folder / "game.toml", "--follower", address)
        solved = watchlearn("solve", folder / "game.toml", "--follower", address, "--json")
    assert checked.returncode == 0, checked.stdout
    cost, appeal, sensitivity = np.array([0.6, 1.1, 0.3]), np.array([3.0, 4.2, 2.1]), 0.9
    best = 400 * lambertw(np.exp(appeal - sensitivity * cost - 1).sum()).real / sensitivity
    assert json.loads(solved.stdout)["payoff"] == pytest.approx(best, rel=1e-5)


def test_the_aequilibrae_follower_yields_the_optimal_toll_of_two_routes(tmp_path):
    if not (python := os.environ.get("WATCHLEARN_AEQUILIBRAE")):
        pytest.skip("set WATCHLEARN_AEQUILIBRAE to a Python with examples/aequilibrae/requirements.txt")
    links, trips = tmp_path / "two_net.tntp", tmp_path / "two_trips.tntp"
    links.write_text(LINKS)
    trips.write_text(TRIPS)
    game = {"kind": "tolling", "network": {"links": str(links), "trips": str(trips)}}
    with started(python, EXAMPLES / "aequilibrae" / "follower.py", links, trips, "--port", 0) as process:
        result = solve(game, address_of(process), max_rounds=30)
    assert result.price[0] - result.price[1:].sum() == pytest.approx(0.5, abs=0.05)
    assert result.payoff == pytest.approx(-3.75, abs=0.01)


def test_a_toll_on_the_avenue_saves_time_in_sumo():
    pytest.importorskip("sumo", reason="install examples/sumo/requirements.txt")
    respond = runpy.run_path(str(EXAMPLES / "sumo" / "town.py"))["respond"]
    game = load_game(EXAMPLES / "sumo" / "game.toml")
    (flow, payoff, times), tolled = (respond(toll * (game.limits.upper > 0), 0) for toll in (0.0, 120.0))
    assert flow[0] == game.trips.volume.sum() and flow @ times == pytest.approx(-payoff, rel=0.05)
    assert tolled[1] > 0.97 * payoff
