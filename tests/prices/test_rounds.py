"""Round counts of `auto` on prices and contracts, judged by optima found with full information."""

import tomllib
from pathlib import Path
from statistics import median

import pytest

import watchlearn.leader
from scripts import markets
from scripts.markets import FAMILIES, ruled
from scripts.markets.variants import answering
from tests.played import played
from tests.prices.handover import until_handed_over
from watchlearn.leader import load_game

SEED = 200


def with_prices(drawn, **price):
    return drawn | {"game": drawn["game"] | {"price": drawn["game"]["price"] | price}}


AWKWARD = {
    "unsold": markets.unsold,
    "capped at the start": markets.capped,
    "capped in the optimum": lambda seed: markets.capped(seed, binding=True),
    "units": markets.mixed_units,
    "asymmetric, linear": lambda seed: markets.asymmetric(seed, "linear"),
    "several peaks": markets.asymmetric,
    "budget": markets.budgeted,
    "limits": lambda seed: markets.limited(seed, "ces"),
    "steps": lambda seed: with_prices(markets.pricing(seed), step=0.01),
    "moves": lambda seed: with_prices(markets.pricing(seed), max_move=0.1),
}


@pytest.mark.parametrize("size", [1, 5, 300])
@pytest.mark.parametrize("family", FAMILIES)
def test_known_cost_takes_25_rounds_in_any_dimension(family, size):
    run = played(markets.pricing(SEED, family, size), 100)
    assert run.rounds_to(1e-4) <= 25
    assert run.left > -1e-6
    assert (run.result.status, run.result.answers) == ("converged", "exact")
    assert run.result.rounds <= 35


def test_ten_thousand_goods_need_no_sweep():
    result = played(markets.pricing(SEED, "ces", 10_000), 40).result
    assert result.status == "converged" and "one probe gives" in result.why


def test_a_contract_pays_value_over_degree():
    drawn = markets.contract(SEED)
    best = drawn["game"]["value"] / drawn["follower"]["degree"]
    assert played(drawn, 25).result.price == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(
    ("family", "cross", "rounds"),
    [
        ("ces", "shared", 80),
        ("mixed-logit", "shared", 80),
        ("quadratic", "dense", 140),
        ("ces", "dense", 140),
    ],
)
def test_payoff_only(family, cross, rounds):
    assert played(markets.pricing(SEED, family, cross=cross, hidden=True), rounds).left < 1e-4


def test_a_general_game():
    assert played(markets.pricing(SEED, "ces", 10, "shared", general=True), 90).left < 1e-4


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_games(name):
    run = played(AWKWARD[name](SEED), 200)
    assert -1e-4 < run.left < 1e-3
    assert run.result.answers == "exact"


def test_steps_run_along_hidden_limits():
    runs = [played(markets.hemmed(seed), 60) for seed in range(SEED, SEED + 3)]
    assert median(run.rounds_to(1e-3) for run in runs) <= 33
    assert all(-1e-4 < run.left < 1e-3 and run.result.answers == "exact" for run in runs)


def test_whole_cents_need_no_sweep():
    demos = Path(watchlearn.leader.__file__).with_name("demos")
    files = (tomllib.loads((demos / f"pricing{end}.toml").read_text("utf-8")) for end in ("", "_follower"))
    run = played(tuple(files), 100)
    assert run.result.status == "converged" and run.result.rounds <= 20 and run.left < 5e-4


def test_price_steps_hide_no_asymmetry():
    assert played(with_prices(markets.asymmetric(SEED, "linear", 6), step=0.01), 200).left < 1e-2


def test_capacities_are_kept_and_their_cost_is_known():
    scores = played(ruled.capacities(SEED, "logit"), 100).scores
    assert scores["rounds_to_0.01"] <= 35 and scores["cost_error"] < 0.5


def test_several_peaks_make_the_result_local():
    assert played(markets.asymmetric(SEED, size=6), 200).result.local
    assert not played(markets.pricing(SEED, "logit", 6, hidden=True), 200).result.local


@pytest.mark.parametrize("adversary", ["worst", "bias"])
def test_a_smooth_steady_error_passes_for_exact_and_costs_little(adversary):
    run = played(markets.pricing(SEED, "quadratic", 10, adversary=adversary), 300)
    assert run.left < 1e-2
    assert run.result.answers == "exact"


@pytest.mark.parametrize(
    ("adversary", "found"),
    [("random", "noisy"), ("sticky", "biased"), ("adaptive", "biased"), ("ripple", "biased")],
)
def test_other_adversaries_are_found_out(adversary, found):
    drawn = markets.pricing(SEED, "quadratic", 10, adversary=adversary)
    assert until_handed_over(load_game(drawn["game"]), answering(drawn), 100)[0] == found


@pytest.mark.parametrize("seed", range(SEED, SEED + 4))
def test_steep_demand_from_a_far_start(seed):
    assert abs(played(markets.far_start(seed), 100).left) < 1e-4


@pytest.mark.parametrize("family", FAMILIES)
def test_alpha_bounds_what_is_left_and_saves_rounds(family):
    drawn = markets.pricing(SEED, family, 10)
    whole = played(drawn, 100)
    for share in (1e-1, 1e-3):
        run = played(drawn, 100, alpha=share * whole.scores["possible_gain"])
        assert run.result.status == "converged" and run.left <= share
        assert run.result.rounds <= whole.result.rounds - 2 * (share > 0.01)


@pytest.mark.parametrize("hidden", [False, True])
def test_outliers_never_become_the_recommendation(hidden):
    drawn = markets.pricing(SEED, "ces", 10, "shared", hidden=hidden)
    for seed in range(3):
        run = played(drawn, 300, seed, serve={"outliers": 0.04})
        assert run.left < 1e-2
        assert run.result.payoff == pytest.approx(drawn["best"] - run.scores["loss"])
        assert run.result.gain == pytest.approx(run.scores["true_gain"])


def test_history_saves_rounds():
    fresh, informed = (
        played(markets.pricing(SEED, "quadratic", cross="shared", hidden=True, past=past), 45).rounds_to(1e-2)
        for past in (0, 0.15)
    )
    assert informed <= 20 < fresh
