"""`auto` against drivers who answer exactly, judged by the true network."""

import numpy as np
import pytest

from scripts.grids import RoadCase, grid, real_network, two_roads
from scripts.roads.draws import case_history
from tests.tolls.setups import Setup, run

KNOWLEDGE = [Setup(), Setup(trips=False), Setup(link_times=False), Setup(trips=False, link_times=False)]


@pytest.mark.parametrize("setup", KNOWLEDGE)
def test_pigous_example(setup):
    result = run(two_roads([1], [0, 1]), setup).result
    assert result.status == "converged"
    assert result.payoff == pytest.approx(-0.75, abs=1e-3)
    assert result.price[1] - result.price[0] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("setup", KNOWLEDGE)
def test_a_slow_empty_road_is_found(setup):
    case = two_roads([3], [0, 0, 0, 0, 1])
    assert case.share_left(run(case, setup).result.price) < 1e-2


@pytest.mark.parametrize("setup", KNOWLEDGE)
def test_where_tolls_cannot_help_none_is_recommended(setup):
    result = run(two_roads([0, 1], [0, 2]), setup).result
    assert result.status == "converged"
    assert not result.price.any()


@pytest.mark.parametrize("polynomial", [False, True])
@pytest.mark.parametrize("seed", range(50, 52))
def test_link_times_take_a_few_rounds(seed, polynomial):
    case = grid(4, seed, polynomial=polynomial)
    trial = run(case, Setup(), seed=seed)
    result = trial.result
    assert trial.rounds_to(1e-3) <= 6
    assert (result.status, result.answers, result.strategy) == ("converged", "exact", "fitted curves")
    assert result.rounds <= 12
    assert result.payoff == pytest.approx(-case.total_time(result.price))
    assert not result.local


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim", "Berlin-Friedrichshain"])
def test_real_networks(tntp, name):
    case = real_network(tntp, name)
    assert case.share_left(run(case, Setup(), 6).result.price) < 1e-3


def test_total_time_alone():
    case = grid(3, 50)
    result = run(case, Setup(link_times=False), 24).result
    assert case.share_left(result.price) < 1e-2
    assert result.strategy == "calibrated model"


@pytest.mark.parametrize("polynomial", [False, True])
def test_without_trips(polynomial):
    case = grid(4, 51, polynomial=polynomial)
    trial = run(case, Setup(trips=False))
    assert trial.rounds_to(1e-3) <= 20
    assert trial.result.status == "converged"


def test_trips_that_do_not_fit_the_flows_are_set_aside():
    case = grid(3, 50)
    mistaken = RoadCase(grid(3, 51).game, case.follower)
    result = run(mistaken, Setup()).result
    assert "don't fit the game's trips" in result.notes[0]
    assert case.share_left(result.price) < 1e-3


@pytest.mark.parametrize("setup", [Setup(tollable=range(1, 25, 3)), Setup(price={"max": 1.0})])
def test_limited_tolls_match_a_full_information_search(setup):
    trial = run(grid(3, 52), setup)
    assert trial.left < 1e-2
    assert trial.result.local
    assert "local" in trial.result.reason


def test_steps_and_the_move_limit():
    case = grid(3, 53)
    trial = run(case, Setup(price={"step": 0.1, "max_move": 1.0}))
    posted = trial.posted
    assert np.abs(np.diff(posted, axis=0)).max() <= 1 + 1e-9
    assert posted * 10 == pytest.approx(np.round(posted * 10))
    assert trial.left < 1e-2
    assert trial.result.status == "converged"


def test_history_saves_rounds():
    case = grid(4, 54)
    fresh = run(case, Setup())
    informed = run(case, Setup(), history=case_history(case, 3, 1))
    assert informed.rounds_to(1e-3) < fresh.rounds_to(1e-3)


def test_history_from_other_roads_does_no_lasting_harm():
    case, other = grid(3, 55), grid(3, 56)
    rebuilt = RoadCase(case.game, {**case.follower, "links": other.follower["links"]})
    result = run(case, Setup(), history=case_history(rebuilt, 20, 0)).result
    assert case.share_left(result.price) < 1e-3


def test_equal_seeds_post_equal_tolls():
    first, second = (run(grid(3), Setup(), seed=7).posted for _ in range(2))
    assert np.array_equal(first, second)


def test_no_verdict_on_a_subset_comes_before_a_toll_is_tried():
    case = two_roads([3], [0, 0, 0, 0, 1])
    for seed in range(4):
        result = run(case, Setup(tollable=[2]), seed=seed).result
        assert result.rounds >= 3
        assert case.share_left(result.price) < 1e-2
