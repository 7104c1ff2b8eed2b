"""Round counts of `auto` on prices and contracts, judged by optima found with full information."""

from dataclasses import replace

import numpy as np
import pytest

from scripts.benchmark import markets
from scripts.benchmark.buyers import FAMILIES
from scripts.benchmark.case import score
from scripts.prices import games
from scripts.prices.studies import covered, past_sales

SEED = 200


@pytest.mark.parametrize("size", [1, 5, 300])
@pytest.mark.parametrize("family", FAMILIES)
def test_known_cost_takes_25_rounds_in_any_dimension(family, size):
    run = score(markets.pricing(family, size, SEED), 100)
    assert run.rounds_to(1e-4) <= 25
    assert run.shares[-1] > -1e-6
    assert (run.result.status, run.result.answers) == ("converged", "exact")
    assert run.result.rounds <= 35


def test_a_contract_pays_value_over_degree():
    case = markets.contract(20, SEED)
    result = score(case, 25).result
    assert result.price == pytest.approx(case.game_file["value"] / case.follower_file["degree"], rel=1e-3)


@pytest.mark.parametrize(("cross", "rounds"), [("shared", 80), ("dense", 140)])
@pytest.mark.parametrize("family", FAMILIES)
def test_payoff_only(family, cross, rounds):
    assert score(markets.hide_cost(markets.pricing(family, 20, SEED, cross)), rounds).shares[-1] < 1e-4


def test_a_general_game():
    assert score(games.hidden(10, "shared", "general")[0](SEED), 90).shares[-1] < 1e-4


@pytest.mark.parametrize("row", games.AWKWARD, ids=lambda row: row.name)
def test_awkward_games(row):
    run = score(row.makers[0](SEED), row.budget)
    assert -1e-4 < run.shares[-1] < row.level
    assert run.result.answers == "exact"


def test_several_peaks_make_the_result_local():
    assert score(markets.asymmetric(SEED, size=6), 200).result.local
    assert not score(markets.hide_cost(markets.pricing("logit", 6, SEED)), 200).result.local


@pytest.mark.parametrize(
    ("adversary", "found"),
    [
        ("worst", "exact"),
        ("bias", "exact"),
        ("random", "noisy"),
        ("sticky", "biased"),
        ("adaptive", "biased"),
    ],
)
def test_adversaries(adversary, found):
    """A smooth, steady error can't be told from another exact follower, and costs little."""
    run = score(markets.adversarial(markets.pricing("quadratic", 10, SEED), adversary), 300)
    assert run.shares[-1] < 1e-2
    assert run.result.answers == found


def test_poisson_sales():
    run = score(games.poisson("mixed-logit", SEED), 200)
    assert run.shares[-1] < 5e-2
    assert (run.result.answers, run.result.status) == ("noisy", "budget")
    assert run.result.gain_interval[0] > 0


def test_a_contract_under_unit_noise():
    run = score(games.noisy_contract(5, SEED), 20_000)
    assert run.shares[-1] < 3e-3
    assert run.result.status == "budget"


@pytest.mark.parametrize("hide", [False, True])
def test_outliers_never_become_the_recommendation(hide):
    case = markets.pricing("ces", 10, SEED, "shared")
    case = replace(markets.hide_cost(case) if hide else case, outliers=0.04)
    for seed in range(6):
        result = score(case, 300, seed).result
        assert case.share_left(result.price) < 1e-2
        assert result.payoff == pytest.approx(case.truth(result.price))
        assert result.start_payoff == pytest.approx(case.start_payoff)


def test_intervals_hold_the_truth_most_of_the_time():
    hits = np.mean([covered(games.noisy_contract(2, seed), 40, seed) for seed in range(SEED, SEED + 30)], 0)
    assert (hits >= 0.85).all()


def test_history_saves_rounds():
    case = markets.hide_cost(markets.pricing("quadratic", 20, SEED, "shared"))
    fresh, informed = (
        score(case, 140, 0, past).rounds_to(1e-3) for past in ([], past_sales(case, 52, 0.15, 0))
    )
    assert informed <= 30 < fresh


def test_noisy_history_gives_a_head_start():
    case = games.poisson("quadratic", SEED)
    assert score(case, 100, 0, past_sales(case, 52, 0.15, 0)).shares[5] < 0.5 < score(case, 100).shares[5]
