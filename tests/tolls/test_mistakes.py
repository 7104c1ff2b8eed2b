"""`auto` against simulators that were wired up wrongly, and against sound ones that merely look so."""

import numpy as np
import pytest

from scripts.grids import RoadCase, grid
from scripts.roads.trial import Setup, run
from watchlearn.leader import solve

MISTAKES = {
    "tolls inside the times": {"inside": 1.0},
    "times in hours": {"unit": 1 / 60},
    "times in seconds": {"unit": 60.0},
    "tolls in money": {"weight": 0.3},
}


def simulate(setup, weight=1.0, unit=1.0, inside=0.0, noise=0.0):
    case, rng = grid(3, 50), np.random.default_rng(0)
    model = case.model()

    def answer(toll):
        flow = model.best_response(weight * toll)
        times = unit * model.latency.time(flow) + inside * toll
        flow, times = rng.normal(1, noise, (2, len(flow))) * [flow, times]
        return flow, -flow @ times, times if setup.link_times else None

    return solve(setup.game(case), answer, max_rounds=100, seed=0)


def assert_refused(result, rounds):
    assert result.status == "stalled"
    assert result.rounds <= rounds
    for words in ("far from an equilibrium", "units", "inside the link times", "watchlearn check"):
        assert words in result.notes[0]


@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize(("setup", "rounds"), [(Setup(), 3), (Setup(trips=False), 10)])
def test_a_mistake_stops_the_run_with_a_note(mistake, setup, rounds):
    assert_refused(simulate(setup, **MISTAKES[mistake]), rounds)


def test_the_note_gives_the_worth_of_a_toll():
    assert "worth about 0.3 of" in simulate(Setup(), weight=0.3).notes[0]


def test_a_mistake_is_found_from_the_total_alone():
    assert_refused(simulate(Setup(link_times=False), inside=1.0), 30)


def test_a_mistake_is_found_under_noise():
    assert_refused(simulate(Setup(), unit=60.0, noise=0.02), 60)


@pytest.mark.parametrize("trips", [True, False])
@pytest.mark.parametrize("gap", [1e-4, 1e-3, 5e-3])
@pytest.mark.parametrize("seed", range(50, 53))
def test_a_loose_simulator_is_no_mistake(seed, gap, trips):
    case = grid(4, seed)
    result = run(case, Setup(gap=gap, trips=trips), 30).result
    assert not result.notes
    assert case.share_left(result.price) < (1e-2 if trips else 0.2)


@pytest.mark.parametrize("factor", [0.97, 1.03])
def test_a_slightly_wrong_trip_table_is_not_blamed_on_units(factor):
    case = grid(3, 50)
    network = case.game["network"]
    trips = [trip | {"volume": factor * trip["volume"]} for trip in network["trips"]]
    result = run(
        RoadCase({**case.game, "network": {**network, "trips": trips}}, case.follower), Setup()
    ).result
    assert not result.notes
    assert case.share_left(result.price) < 0.1
