"""`auto` against noise, lapses, loose simulators and outliers."""

import pytest

from scripts.grids import grid, two_roads
from tests.tolls.setups import Setup, run
from watchlearn.follower.answers import ADVERSARIES

NOISE = {"answers": "gaussian", "sigma": 0.02, "relative": True}


def test_noise_gives_intervals_narrowing_probes_and_no_claim_of_convergence():
    case = grid(4, 50)
    result = (trial := run(case, Setup(answers=NOISE), 100)).result
    early, late = (sum(map(case.share_left, trial.posted[at : at + 24])) for at in (24, 64))
    assert late < 0.6 * early
    assert (result.answers, result.status) == ("noisy", "budget")
    assert case.share_left(result.price) < 0.1
    total = case.total_time(result.price)
    assert result.payoff_interval[0] < -total < result.payoff_interval[1]
    assert result.gain_interval[0] < case.untolled - total < result.gain_interval[1]


@pytest.mark.parametrize("seed", [1, 9])
def test_noise_does_not_hide_a_bottleneck_that_small_tolls_leave_unmoved(seed):
    """One round's noise is a fifth of the gain."""
    case = two_roads([3], [0, 0, 0, 0, 1])
    assert case.share_left(run(case, Setup(answers=NOISE), 100, seed).result.price) < 0.1


def test_a_gain_that_drowns_in_noise_is_not_claimed():
    result = run(grid(3, 50), Setup(answers={**NOISE, "sigma": 0.2}), 30).result
    assert result.status == "budget"
    assert "No gain over the start is shown" in result.notes[-1]


@pytest.mark.parametrize("adversary", ADVERSARIES)
def test_approximate_drivers(adversary):
    case = grid(3, 51)
    mode = {"answers": "approximate", "adversary": adversary, "zeta": 0.01 * (case.untolled - case.optimum)}
    result = run(case, Setup(answers=mode), 30).result
    assert result.answers != "exact"
    assert case.share_left(result.price) < 2e-2


def test_a_loosely_converged_simulator():
    case = grid(4, 52)
    result = run(case, Setup(gap=1e-3), 30).result
    assert case.share_left(result.price) < 1e-2
    assert result.status == "converged"


@pytest.mark.parametrize("seed", range(3))
def test_outliers_are_left_out(seed):
    case = grid(3, 53)
    result = run(case, Setup(answers={"outliers": 0.2}), 40, seed).result
    assert case.share_left(result.price) < 1e-3
    assert result.payoff == pytest.approx(-case.total_time(result.price))
    assert result.start_payoff == pytest.approx(-case.untolled)
