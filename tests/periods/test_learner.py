"""The method for periods, on bottlenecks that share no code with its model."""

import numpy as np
import pytest

from scripts.roads.bottlenecks import Bottleneck, with_noise
from watchlearn.follower import load_model
from watchlearn.leader import Study, solve

SMALL = Bottleneck("plain", 8, 15, 3000, 45, 10, 0.5, 2, np.array([85.0]), 4)
PEAK = [
    {"name": name, "links": "all", "periods": periods, "max": 40}
    for name, periods in (("rise", [3, 4]), ("peak", [5]))
]


def left(truth, result):
    best, start = truth.best(), truth(result.start_price)[1]
    return (best - truth(result.price)[1]) / (best - start)


def test_a_bottleneck_is_learned_in_a_few_rounds_with_its_capacity():
    truth = Bottleneck.draw(11)
    result = solve(truth.game(), truth, max_rounds=12)
    assert result.status == "converged" and left(truth, result) < 0.01
    said = {finding.code: finding.text for finding in result.findings}
    assert said.keys() == {"capacities", "schedule"}  # trips that changed period have not vanished
    assert float(said["capacities"].split()[-3].replace(",", "")) == pytest.approx(60 * truth.rate, rel=0.02)
    assert result.start_latency.max() > 2 * result.latency.max()


def test_noise_is_found_and_gives_an_interval():
    result = solve(SMALL.game(), with_noise(SMALL, 0.02, 0), max_rounds=7)
    gain = SMALL(result.price)[1] - SMALL(result.start_price)[1]
    assert result.answers == "noisy" and left(SMALL, result) < 0.1
    assert 0 < result.gain_interval[0] < gain < result.gain_interval[1]


def test_the_reported_payoff_is_the_aim():
    """This city counts time on the road alone, so it wants the peak spread further than drivers would."""

    def time_alone(toll):
        flow, _, times = SMALL(toll)
        return flow, -flow @ times, times

    result = solve(SMALL.game(), time_alone, max_rounds=6)
    assert -result.payoff < 1.01 * SMALL.trips * SMALL.free


def test_without_link_times_a_few_charges_are_searched_by_their_totals():
    result = solve(SMALL.game(charge=PEAK), lambda toll: SMALL(toll)[:2], max_rounds=25)
    grid = [SMALL(np.array([0, 0, a, a, b, 0, 0, 0.0]))[1] for a in range(0, 20, 3) for b in range(0, 30, 4)]
    assert result.strategy == "search on totals"
    assert result.gain > 0.95 * (max(grid) - result.start_payoff)


def test_a_payoff_that_no_model_predicts_is_never_converged():
    def rough(toll):
        flow, payoff, times = SMALL(toll)
        return flow, payoff * (1 + 0.1 * np.sin(toll @ np.arange(3, 11))), times

    assert solve(SMALL.game(), rough, max_rounds=9).status == "budget"


def test_trips_that_are_in_no_period_are_noticed():
    def fading(toll):
        flow, payoff, times = SMALL(toll)
        return (kept := np.exp(-toll.mean() / 50)) * flow, kept * payoff, times

    assert "trips-vanish" in [finding.code for finding in solve(SMALL.game(), fading, max_rounds=3).findings]


def test_rounds_that_are_open_together_differ_and_a_resume_goes_on_alike(tmp_path):
    study = Study(SMALL.game(), tmp_path / "run.jsonl", parallel=4, max_rounds=12, trials="free")
    for wave in range(2):
        asked = study.ask_several(4)
        assert len({toll.tobytes() for toll in asked.values()}) == 3 + wave
        for number, toll in asked.items():
            flow, payoff, times = SMALL(toll)
            study.tell(flow, payoff=payoff, latency=times, round=number)
    assert left(SMALL, study.result()) < 0.15
    resumed = Study(SMALL.game(), tmp_path / "run.jsonl")
    assert resumed.result().price.tolist() == study.result().price.tolist()


def test_cars_and_vans_get_charges_of_their_own():
    links = [{"from": "s", "to": "t", "name": name} for name in ("Quick", "Slow")]
    keys = {"trips": [{"from": "s", "to": "t", "volume": 2000}], "car_units": {"van": 2}}
    keys |= {"value_of_time": {"car": 0.5, "van": 1}, "shares": {"car": 0.5, "van": 0.5}}
    curves = [link | {"polynomial": [free, 0.01]} for link, free in zip(links, (10, 20), strict=True)]
    drivers = load_model({"model": "routing", "links": curves, "tolls_by_class": True, **keys})
    charges = [{"name": name, "links": ["Quick"], "classes": [name]} for name in ("car", "van")]
    game = {"kind": "tolling", "network": {"links": links, **keys}, "charge": charges}
    result = solve(game, lambda toll: drivers.report(toll, drivers.best_response(toll)), max_rounds=12)
    cars, _, vans, _ = result.action
    assert cars + vans == pytest.approx(1750, abs=30)  # where the marginal costs are equal
    assert result.revenue == pytest.approx(
        cars * result.charges["car"] + vans / 2 * result.charges["van"], rel=1e-3
    )


def test_a_cap_on_revenue_holds_and_has_a_cost():
    result = solve(SMALL.game(rule=[{"revenue": "all", "max": 15000}]), SMALL, max_rounds=7)
    assert 14500 < result.price @ SMALL(result.price)[0] < 15015
    (rule,) = result.binding
    assert rule["cost"] == pytest.approx(SMALL.best() - result.payoff, rel=0.15)


def test_a_relation_between_charges_is_kept_and_a_floor_out_of_reach_is_named():
    rules = [{"prices": {"peak": 1, "rise": -1}, "max": 2}, {"revenue": "all", "min": 1e6}]
    result = solve(SMALL.game(charge=PEAK, rule=rules), SMALL, max_rounds=30)
    assert result.charges["peak"] - result.charges["rise"] <= 2 + 1e-9
    assert result.status == "unreachable" and "rule 2 (revenue >= 1e+06)" in result.reason


def test_the_gain_of_drivers_who_adjust_slowly_is_the_lasting_one():
    felt = np.zeros(SMALL.periods)

    def slow(toll):
        felt[:] = (felt + toll) / 2
        return SMALL(felt)

    result = solve(SMALL.game(), slow, max_rounds=7)
    assert result.gain == pytest.approx(SMALL(result.price)[1] - result.start_payoff, rel=0.03)
