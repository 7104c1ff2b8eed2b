"""Round counts of `auto` on prices and contracts, judged by optima found with full information."""

from dataclasses import replace

import pytest

from scripts.benchmark import markets
from scripts.benchmark.buyers import FAMILIES
from scripts.benchmark.case import score
from scripts.prices import games, hard
from scripts.prices.studies import past_sales
from tests.prices.handover import until_handed_over

SEED = 200


@pytest.mark.parametrize("size", [1, 5, 300])
@pytest.mark.parametrize("family", FAMILIES)
def test_known_cost_takes_25_rounds_in_any_dimension(family, size):
    run = score(markets.pricing(family, size, SEED), 100)
    assert run.rounds_to(1e-4) <= 25
    assert run.shares[-1] > -1e-6
    assert (run.result.status, run.result.answers) == ("converged", "exact")
    assert run.result.rounds <= 35


def test_ten_thousand_goods_need_no_sweep():
    result = score(markets.pricing("ces", 10_000, SEED), 40).result
    assert result.status == "converged" and "one probe gives" in result.why


def test_a_contract_pays_value_over_degree():
    case = markets.contract(20, SEED)
    result = score(case, 25).result
    assert result.price == pytest.approx(case.game_file["value"] / case.follower_file["degree"], rel=1e-3)


@pytest.mark.parametrize(("cross", "rounds"), [("shared", 80), ("dense", 140)])
@pytest.mark.parametrize("family", ["ces", "quadratic", "mixed-logit"])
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


@pytest.mark.parametrize("adversary", ["worst", "bias"])
def test_a_smooth_steady_error_passes_for_exact_and_costs_little(adversary):
    run = score(markets.adversarial(markets.pricing("quadratic", 10, SEED), adversary), 300)
    assert run.shares[-1] < 1e-2
    assert run.result.answers == "exact"


@pytest.mark.parametrize(
    ("adversary", "found"),
    [("random", "noisy"), ("sticky", "biased"), ("adaptive", "biased"), ("ripple", "biased")],
)
def test_other_adversaries_are_found_out(adversary, found):
    case = markets.adversarial(markets.pricing("quadratic", 10, SEED), adversary)
    assert until_handed_over(case.game, case.follower(), 100)[0] == found


@pytest.mark.parametrize("seed", range(SEED, SEED + 4))
def test_steep_demand_from_a_far_start(seed):
    assert abs(score(hard.far_start(seed), 100).shares[-1]) < 1e-4


@pytest.mark.parametrize("share", [1e-1, 1e-3])
@pytest.mark.parametrize("family", FAMILIES)
def test_alpha_bounds_what_is_left_and_saves_rounds(family, share):
    case = markets.pricing(family, 10, SEED)
    run = score(case, 100, alpha=share * (case.best - case.start_payoff))
    assert run.result.status == "converged" and run.shares[-1] <= share
    assert run.result.rounds <= score(case, 100).result.rounds - 2 * (share > 0.01)


@pytest.mark.parametrize("hide", [False, True])
def test_outliers_never_become_the_recommendation(hide):
    case = markets.pricing("ces", 10, SEED, "shared")
    case = replace(markets.hide_cost(case) if hide else case, outliers=0.04)
    for seed in range(3):
        result = score(case, 300, seed).result
        assert case.share_left(result.price) < 1e-2
        assert result.payoff == pytest.approx(case.truth(result.price))
        assert result.start_payoff == pytest.approx(case.start_payoff)


def test_history_saves_rounds():
    case = markets.hide_cost(markets.pricing("quadratic", 20, SEED, "shared"))
    fresh, informed = (
        score(case, 140, 0, past).rounds_to(1e-2) for past in ([], past_sales(case, 52, 0.15, 0))
    )
    assert informed <= 20 < fresh
