"""Charges, counts on some links, classes, elastic demand and real trials, judged by the true network."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

from scripts.grids import bridge_and_ring, cordon, grid, with_classes, with_elastic_demand
from scripts.roads.draws import small
from tests.played import played
from tests.tolls.setups import Setup, run
from watchlearn.answer import Answer
from watchlearn.leader import solve

NOISE = {"answers": "gaussian", "sigma": 0.01, "relative": True}


def test_charges_reach_the_best_levels():
    case = grid(3, 57)
    setup = Setup(charges=[cordon(case, "centre", {5}), cordon(case, "top", {2})])
    trial = run(case, setup, 15)
    assert trial.left < 0.02
    assert set(trial.result.charges) == {"centre", "top"}


def test_half_the_links_counted_and_no_total():
    case = grid(3, 50)
    result = run(case, Setup(counted=range(1, 25, 2)), 14, seed=1).result
    assert case.share_left(result.price) < 0.05
    assert result.gain == pytest.approx(case.untolled - case.total_time(result.price), rel=0.1)
    (note,) = result.notes
    assert note.startswith("12 of 24 links are counted")
    assert note.removesuffix(".").split("most on ")[1] in result.goods[1::2]


def test_no_gain_is_claimed_from_some_counts_alone():
    result = run(grid(3, 50), Setup(trips=False, counted=range(1, 25, 2))).result
    assert (result.status, result.price.any()) == ("stalled", False)
    assert "`trips`" in result.reason


def test_a_link_with_neither_count_nor_time():
    case = bridge_and_ring()
    drivers = case.model()

    def answer(toll):
        flow = drivers.best_response(toll)
        return Answer(flow * [1, 0], None, drivers.latency.time(flow) * [1, np.nan], missing=[1])

    assert case.share_left(solve(case.game, answer, max_rounds=12).price) < 0.05


def test_declared_classes_are_led_to_the_system_optimum():
    case = with_classes(grid(3, 51))
    result = run(case, Setup(), 20).result
    assert case.share_left(result.price) < 1e-3
    assert result.status == "converged"


@pytest.mark.parametrize("trips", [True, False])
def test_undeclared_classes(trips):
    case = with_classes(bridge_and_ring(), declared=False)
    assert case.share_left(run(case, Setup(trips=trips), 30).result.price) < 0.01


@pytest.mark.parametrize(
    "setup", [Setup(), Setup(trips=False), Setup(link_times=False), Setup(price={"max": 100})]
)
def test_elastic_demand_aims_at_welfare(setup):
    case = with_elastic_demand(bridge_and_ring())
    result = run(case, setup, 16).result
    assert case.share_left(result.price) < 0.01
    assert result.gain == pytest.approx(case.untolled - case.total_time(result.price), rel=0.1)


def test_elastic_demand_under_noise_has_an_interval_for_welfare():
    case = with_elastic_demand(bridge_and_ring())
    result = run(case, Setup(answers=NOISE), 40).result
    assert case.share_left(result.price) < 0.05
    assert result.gain_interval[0] < case.untolled - case.total_time(result.price) < result.gain_interval[1]


def test_demand_that_is_no_straight_line():
    """Trips of 20,000·exp(−cost / 10) on one road, which has a closed form for their benefit."""

    def flow(toll):
        return brentq(lambda f: f - 20_000 * np.exp(-(10 + (f / 1500) ** 4 + toll[0]) / 10), 0, 20_000)

    def loss(toll):
        f = flow(toll)
        return f * (10 + (f / 1500) ** 4) - 10 * f * (1 + np.log(20_000 / f))

    def answer(toll):
        return [flow(toll)], None, [10 + (flow(toll) / 1500) ** 4]

    game = {"kind": "tolling", "network": {"links": [{"from": "o", "to": "d"}], "demand": "elastic"}}
    best = minimize(loss, [5.0], method="Nelder-Mead").fun
    assert loss(solve(game, answer, max_rounds=20).price) - best < 1e-3 * (loss([0]) - best)


@pytest.mark.parametrize("trips", [True, False])
def test_trips_that_vanish_get_a_note_and_are_not_tolled_away(trips):
    case = with_elastic_demand(bridge_and_ring(), declared=False)
    result = run(case, Setup(trips=trips), 20).result
    (caution,) = result.cautions
    assert int(caution.removeprefix("About ").split("%")[0]) >= 10  # the best tolls drive away 14%
    assert "vanish" in caution and 'demand = "elastic"' in caution
    assert case.share_left(result.price) < 0.01


@pytest.mark.parametrize("setup", [Setup(), Setup(link_times=False), Setup(answers=NOISE)])
def test_real_trials_cost_at_most_a_tenth(setup):
    case = bridge_and_ring()
    trial = run(case, setup, 40 if setup.answers else 16, trials="real")
    assert trial.scores["least_lift"] > -0.1
    assert trial.left < 0.05


def test_real_trials_get_to_the_plan_under_noise():
    case = grid(3, 21)
    trial = run(case, Setup(answers=NOISE), 60, trials="real")
    assert trial.scores["least_lift"] > -0.1
    assert trial.left < 0.05


@pytest.mark.parametrize("seed", [2027, 2305])
def test_real_trials_edge_on_to_an_empty_road(seed):
    outcome = played(small(seed), 200, seed, trials="real")
    assert (outcome.left < 0.01, outcome.scores["jam"]) == (True, False)


def test_a_trial_withheld_is_no_convergence():
    outcome = played(small(2130), 200, 2130, trials="real")
    assert outcome.left < 0.05 or outcome.result.status == "stalled"
    assert not outcome.scores["jam"]


def test_estimated_totals_earn_no_convergence():
    case = grid(3, 20)
    result = run(
        case, Setup(counted=(np.random.default_rng(20).permutation(24)[:12] + 1).tolist()), 40, 20
    ).result
    assert case.share_left(result.price) < 0.03
    assert (result.status, "only a reported total" in result.reason) == ("stalled", True)
