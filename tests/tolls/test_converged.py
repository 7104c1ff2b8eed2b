"""`converged` must be true: on small random networks, and on traffic that no fitted network explains."""

import numpy as np
import pytest
from scipy.optimize import brentq

from scripts.grids import bridge_and_ring, two_roads
from scripts.roads import outside
from scripts.roads.draws import FAR, small
from tests.played import played
from tests.tolls.setups import Setup, run
from watchlearn.leader import solve


@pytest.mark.parametrize("seed", [*range(5), 9, 18, 26])
def test_small_random_networks(seed):
    outcome = played(small(seed), 200, seed)
    assert (outcome.result.status, outcome.left < FAR) == ("converged", True)


@pytest.mark.parametrize("seed", [2211, 2313])
def test_a_toll_large_enough_is_tried(seed):
    """Estimated trips, and the prior's curve of an all but empty road, leave no room for more drivers."""
    assert played(small(seed), 200, seed).left < FAR


def test_link_times_that_are_all_zero_stop_the_run():
    case = two_roads([0], [0])
    result = solve(case.game, lambda toll: ([1, 0], 0.0, [0, 0]))
    assert (result.status, result.rounds) == ("stalled", 1)
    assert "every link time is 0" in result.reason


def test_a_staircase_of_totals_is_searched():
    """Vehicles move in platoons of 50, so that many tolls bring one answer."""
    ends, flows = {"from": "o", "to": "d"}, []
    game = {"kind": "tolling", "network": {"links": [ends, ends], "trips": [ends | {"volume": 1250}]}}

    def answer(toll):
        flows.append(50 * np.round(queue(toll)[0] / 50))
        return flows[-1], None, queue_times(flows[-1][0])

    result = solve(game, answer, max_rounds=40)
    assert result.action[0] == 650
    tolls = [np.array([toll, 0]) for toll in range(400)]
    least = min(toll[0] for toll in tolls if answer(toll)[0][0] == 650)
    assert result.price[0] - result.price[1] < 1.1 * least


@pytest.mark.parametrize("seed", range(2))
def test_two_roads_without_trips(seed):
    case = bridge_and_ring()
    result = run(case, Setup(trips=False), seed=seed).result
    assert result.status == "converged"
    assert case.share_left(result.price) < 1e-3


def queue_times(flow):
    return np.array([150 + max(flow - 650, 0), 440 + 0.5 * max(350 - flow, 0)])


def queue(toll):
    """A bottleneck with a queue and a detour, between which drivers choose by logit, not by least cost."""
    flow = brentq(lambda f: f - 1250 / (1 + np.exp((queue_times(f) + toll) @ [1, -1] / 60)), 0, 1250)
    return np.array([flow, 1250 - flow]), queue_times(flow)


@pytest.mark.parametrize("noise", [0, 0.005])
def test_totals_that_the_model_misses_are_searched(noise):
    rng, ends = np.random.default_rng(0), {"from": "o", "to": "d"}
    game = {"kind": "tolling", "network": {"links": [ends, ends], "trips": [ends | {"volume": 1250}]}}

    def answer(toll):
        flow, times = queue(toll)
        return flow, None, times * rng.normal(1, noise, 2)

    result = solve(game, answer, max_rounds=40)
    totals = [np.dot(*queue(np.array([toll, 0]))) for toll in range(0, 400, 2)]
    assert np.dot(*queue(result.price)) - min(totals) < 0.05 * (totals[0] - min(totals))
    assert result.strategy == "search on totals"


def test_alpha_is_the_payoff_that_may_be_left():
    case = bridge_and_ring()
    alpha = 0.2 * (case.untolled - case.optimum)
    loose, tight = (run(case, Setup(link_times=False), alpha=each).result for each in (alpha, None))
    assert loose.status == "converged"
    assert loose.rounds <= tight.rounds
    assert case.total_time(loose.price) - case.optimum <= alpha


@pytest.mark.parametrize(
    ("kind", "seed"), [("queues", 0), ("logit", 0), ("junctions", 1), ("emissions", 0), ("emissions", 3)]
)
def test_drivers_outside_the_model(kind, seed):
    outcome = played(outside.draw(seed, kind), 60, seed)
    assert (outcome.result.status, outcome.left < FAR) == ("converged", True)


@pytest.mark.parametrize("seed", [10009, 10056])
def test_real_trials_do_not_converge_short_of_a_toll_that_would_move_traffic(seed):
    assert not played(small(seed), 200, seed, trials="real").scores["false_converged"]
