"""Drivers who adjust from day to day, and traffic that changes during a run."""

import numpy as np
import pytest

from scripts.grids import RoadCase, bridge_and_ring, grid, real_network
from scripts.roads.draws import slow_town
from tests.played import played
from watchlearn.leader import solve


def adjusting(case, kind, rate=0.3, noise=0.0, timed=True):
    """Flows close a share of the way each day, or drivers feel an average of the tolls, or an old toll."""
    drivers, rng = case.model(), np.random.default_rng(0)
    tolls = [np.zeros(drivers.size)] * 3
    flow, felt = drivers.best_response(tolls[0]), tolls[0]

    def answer(toll):
        nonlocal flow, felt
        tolls.append(toll)
        felt = {"flows": toll, "tolls": felt + rate * (toll - felt), "delay": tolls[-3]}[kind]
        flow = flow + (rate if kind == "flows" else 1) * (drivers.best_response(felt) - flow)
        counts, times = rng.normal(1, noise, (2, len(flow))) * [flow, drivers.latency.time(flow)]
        return counts, -counts @ times, times if timed else None

    return answer


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.mark.parametrize("kind", ["flows", "tolls", "delay"])
def test_the_lasting_gain_is_found_and_claimed(kind):
    case = grid(3, 50)
    result = solve(case.game, adjusting(case, kind), max_rounds=80)
    assert case.share_left(result.price) < 0.01
    assert result.gain == pytest.approx(case.untolled - case.total_time(result.price), rel=0.02)
    assert codes(result) == ["memory"]


def test_it_says_how_fast_drivers_adjust():
    case = bridge_and_ring()
    result = solve(case.game, adjusting(case, "flows"), max_rounds=60)
    assert result.status == "converged"
    assert "30% of its lasting effect" in result.notes[0] and "about 9 rounds" in result.notes[0]


def test_sioux_falls(tntp):
    case = real_network(tntp, "SiouxFalls")
    assert case.share_left(solve(case.game, adjusting(case, "flows"), max_rounds=60).price) < 0.01


def test_adjustment_under_noise():
    case = grid(4, 50)
    result = solve(case.game, adjusting(case, "flows", noise=0.01), max_rounds=80)
    assert case.share_left(result.price) < 0.05
    assert result.gain_interval[0] < case.untolled - case.total_time(result.price) < result.gain_interval[1]
    assert "memory" in codes(result)


@pytest.mark.parametrize(("seed", "timed"), [(1, True), (5, True), (33, False)])
def test_very_slow_drivers_under_noise_get_tolls_that_gain(seed, timed):
    """Their totals on the way to an equilibrium can be far below those that last."""
    town = slow_town(seed)
    town["follower"]["link_times"] = timed
    outcome = played(town, 40, seed, serve={"answers": "gaussian", "sigma": 0.02, "relative": True})
    assert outcome.left < 0.3
    assert "memory" in codes(outcome.result)


def test_a_shift_under_noise_is_not_taken_for_slow_drivers():
    before = grid(3, 50)
    narrowed = [link | {"capacity": 0.75 * link["capacity"]} for link in before.follower["links"]]
    after = RoadCase(before.game, before.follower | {"links": narrowed})
    days = iter([adjusting(before, "flows", 1, 0.01)] * 8 + [adjusting(after, "flows", 1, 0.01)] * 52)
    result = solve(before.game, lambda toll: next(days)(toll), max_rounds=60)
    assert codes(result) == ["shift"]
    assert after.share_left(result.price) < 0.1


@pytest.mark.parametrize(("key", "factor"), [("capacity", 0.8), ("volume", 1.2), ("volume", 0.85)])
def test_payoffs_from_before_a_shift_are_not_compared(key, factor):
    before = grid(3, 50)
    part = "links" if key == "capacity" else "trips"
    changed = [row | {key: factor * row[key]} for row in before.follower[part]]
    after, days = RoadCase(before.game, before.follower | {part: changed}), iter(range(1000))
    early, late = before.model(), after.model()

    def answer(toll):
        drivers = early if next(days) < 2 else late
        return drivers.report(toll, drivers.best_response(toll))

    result = solve(before.game, answer, max_rounds=50)
    assert after.share_left(result.price) < 0.01
    assert result.start_payoff == pytest.approx(-after.untolled)
    assert "shift" in codes(result)


def test_fewer_trips_in_both_directions_are_not_taken_for_the_tolls_doing():
    """They leave no trace in the zones' net flows."""
    ways = [{"from": a, "to": b} for a, b in ("od", "do")]
    links = [
        way | link
        for way in ways
        for link in ({"free_time": 10, "capacity": 1000}, {"free_time": 15, "capacity": 2000})
    ]
    game = {
        "kind": "tolling",
        "network": {
            "links": [way for way in ways for _ in "ab"],
            "trips": [way | {"volume": 3000} for way in ways],
        },
    }
    before, after = (
        RoadCase(
            game, {"model": "routing", "links": links, "trips": [way | {"volume": volume} for way in ways]}
        )
        for volume in (3000, 2500)
    )
    drivers = iter([before.model()] * 2 + [after.model()] * 100)

    def answer(toll):
        today = next(drivers)
        return today.report(toll, today.best_response(toll))

    result = solve(game, answer, max_rounds=60)
    assert result.gain == pytest.approx(after.untolled - after.optimum, rel=0.02)
