"""`auto` against simulators that were wired up wrongly, and against sound ones that merely look so."""

import numpy as np
import pytest

from scripts.grids import RoadCase, grid
from tests.tolls.setups import Setup, run
from watchlearn.leader import solve

MISTAKES = {
    "tolls inside the times": {"inside": 1.0},
    "times in hours": {"unit": 1 / 60},
    "times in seconds": {"unit": 60.0},
    "tolls in money": {"weight": 0.3},
}


def simulate(setup, rounds, weight=1.0, unit=1.0, inside=0.0, noise=0.0):
    """The result, and the share left at its tolls."""
    case, rng = grid(3, 50), np.random.default_rng(0)
    model = case.model()

    def answer(toll):
        flow = model.best_response(weight * toll)
        times = unit * model.latency.time(flow) + inside * toll
        flow, times = rng.normal(1, noise, (2, len(flow))) * [flow, times]
        return flow, -flow @ times, times if setup.link_times else None

    result = solve(setup.game(case), answer, max_rounds=rounds, seed=0)
    return result, case.share_left(weight * result.price)


def assert_noted(result):
    for words in ("far from an equilibrium", "units", "inside the link times", "watchlearn check"):
        assert words in result.cautions[0]


@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize(("setup", "rounds"), [(Setup(), 4), (Setup(trips=False), 8)])
def test_a_mistake_gets_a_note(mistake, setup, rounds):
    assert_noted(simulate(setup, rounds, **MISTAKES[mistake])[0])


@pytest.mark.parametrize("mistake", ["times in hours", "times in seconds", "tolls in money"])
def test_learning_goes_on_with_the_worth_of_a_toll_that_the_rounds_show(mistake):
    result, left = simulate(Setup(), 15, **MISTAKES[mistake])
    assert_noted(result)
    assert left < 0.01


def test_the_note_gives_the_worth_of_a_toll():
    assert "worth about 0.3 of" in simulate(Setup(), 4, weight=0.3)[0].notes[0]


def test_tolls_inside_the_times_never_converge():
    assert simulate(Setup(), 24, inside=1.0)[0].status == "stalled"


def test_a_mistake_is_found_under_noise():
    assert_noted(simulate(Setup(), 30, unit=60.0, noise=0.02)[0])


@pytest.mark.parametrize("trips", [True, False])
@pytest.mark.parametrize(("seed", "gap"), [(50, 1e-4), (51, 1e-3), (52, 5e-3)])
def test_a_loose_simulator_is_no_mistake(seed, gap, trips):
    case = grid(4, seed)
    result = run(case, Setup(gap=gap, trips=trips), 16).result
    assert not result.notes
    assert case.share_left(result.price) < (1e-2 if trips else 0.2)


@pytest.mark.parametrize("factor", [0.97, 1.03])
def test_a_slightly_wrong_trip_table_is_not_blamed_on_units(factor):
    case = grid(3, 50)
    network = case.game["network"]
    trips = [trip | {"volume": factor * trip["volume"]} for trip in network["trips"]]
    result = run(
        RoadCase({**case.game, "network": {**network, "trips": trips}}, case.follower), Setup(), 12
    ).result
    assert not result.notes
    assert case.share_left(result.price) < 0.1
