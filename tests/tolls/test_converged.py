"""`converged` must be true: on small random networks, and on traffic that no fitted network explains."""

import numpy as np
import pytest
from scipy.optimize import brentq

from scripts.grids import bridge_and_ring
from scripts.roads.small import LEVEL, play
from scripts.roads.trial import Setup, run
from watchlearn.leader import solve


@pytest.mark.parametrize("seed", [*range(5), *range(8, 12), 18, 26])
def test_small_random_networks(seed):
    outcome = play(seed)
    assert (outcome.status, outcome.left < LEVEL) == ("converged", True)


@pytest.mark.parametrize("seed", range(4))
def test_two_roads_without_trips(seed):
    case = bridge_and_ring()
    result = run(case, Setup(trips=False), seed=seed).result
    assert result.status == "converged"
    assert case.share_left(result.price) < 1e-3


def queue(toll):
    """A bottleneck with a queue and a detour, between which drivers choose by logit, not by least cost."""

    def times(flow):
        return np.array([150 + max(flow - 650, 0), 440 + 0.5 * max(350 - flow, 0)])

    flow = brentq(lambda f: f - 1250 / (1 + np.exp((times(f) + toll) @ [1, -1] / 60)), 0, 1250)
    return np.array([flow, 1250 - flow]), times(flow)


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
