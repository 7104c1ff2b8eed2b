"""Each traffic model recovers a known truth, without a run."""

from dataclasses import replace

import numpy as np
import pytest

from scripts.grids import bridge_and_ring, grid, with_classes, with_elastic_demand
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.models.traffic.consistency import Consistency
from watchlearn.leader.models.traffic.counts import Counts
from watchlearn.leader.models.traffic.curves import CurvePrior, fit_curves
from watchlearn.leader.models.traffic.estimate import Estimator, Knowledge
from watchlearn.leader.models.traffic.marquardt import Marquardt
from watchlearn.leader.models.traffic.network import TrafficModel
from watchlearn.leader.models.traffic.response import response_root, route_overlap
from watchlearn.leader.models.traffic.revealed import revealed_curves
from watchlearn.leader.models.traffic.totals import Totals, felt_directions
from watchlearn.leader.models.traffic.uncounted import best_further_count
from watchlearn.leader.models.traffic.unknowns import HiddenCurves
from watchlearn.leader.models.traffic.welfare import trip_benefits
from watchlearn.roads.assignment import Assignment
from watchlearn.roads.build import make_network, make_trips
from watchlearn.roads.latency import Latency


def survey(case, rounds, size=2.0, weight=1.0, timed=True, missing=None):
    """The true drivers, and their counts at no toll and then at random tolls."""
    truth, rng, seen = case.model(), np.random.default_rng(0), []
    for toll in size * rng.random((rounds, truth.size)) * (np.arange(rounds) > 0)[:, None]:
        flow = truth.best_response(weight * toll)
        payoff = -truth.latency.total(flow) if missing is None else np.nan
        seen.append(
            Observation(toll, flow, payoff, truth.latency.time(flow) if timed else None, missing=missing)
        )
    return truth, Counts.of(seen)


def true_model(truth):
    return TrafficModel(truth.latency, Assignment(truth.network, truth.trips), gap=1e-13)


def estimate(truth, counts, passes=2, **known):
    trips = known.pop("trips", replace(truth.trips, demand=None))
    estimator = Estimator(Knowledge(truth.network, trips, counts.toll[0], **known), np.random.default_rng(0))
    for _ in range(passes):
        whole = estimator.complete(counts)
        estimator.fit(whole, whole.flow[0])
    return estimator.model, whole


def test_repeats_are_averaged_and_give_the_noise():
    rng, toll = np.random.default_rng(0), np.zeros(2)
    counts = Counts.of(
        [Observation(toll, rng.normal([100, 300], [2, 6]), rng.normal(-50, 1)) for _ in range(300)]
    )
    assert counts.flow[0] == pytest.approx([100, 300], rel=0.01)
    assert counts.flow_noise == pytest.approx([2, 6], rel=0.15)
    assert counts.total_noise == pytest.approx(0.02, rel=0.15)


def test_curves_from_link_times():
    truth, counts = survey(grid(3, 50), 6)
    fitted = fit_curves(counts, counts.flow[0], 0.0, CurvePrior.usual(24, np.random.default_rng(0)))
    moved = ~counts.still & (counts.flow[0] > 0)
    assert fitted.externality(counts.flow[0])[moved] == pytest.approx(
        truth.latency.externality(counts.flow[0])[moved], rel=0.01, abs=1e-3
    )


@pytest.mark.parametrize("drivers", [lambda case: case, with_elastic_demand])
def test_the_response_of_flows_to_costs(drivers):
    truth = drivers(grid(3, 50)).model()
    model, nudge = true_model(truth), 1e-4 * np.random.default_rng(0).random(24)
    found, demand = model.equilibrium(0 * nudge), truth.trips.demand
    root = response_root(
        found, truth.latency.slope(found.flow), demand and route_overlap(found, demand.slope)
    )
    assert -root @ root.T @ nudge == pytest.approx(model.flow(nudge) - found.flow, abs=1e-4)


@pytest.mark.parametrize("drivers", [lambda case: case, with_elastic_demand, with_classes])
def test_the_gradient_of_the_cost(drivers):
    case = drivers(grid(3, 50))
    toll, move = np.random.default_rng(0).random((2, 24))
    change = (case.total_time(toll + 1e-3 * move) - case.total_time(toll - 1e-3 * move)) / 2e-3
    assert true_model(case.model()).gradient(toll) @ move == pytest.approx(change, rel=0.02)


def test_a_corrected_model_gives_the_flow_seen():
    model, toll, flow = true_model(bridge_and_ring().model()), np.zeros(2), np.array([1000.0, 2000.0])
    assert model.corrected(toll, flow).flow(toll) == pytest.approx(flow)


def test_calibration_recovers_hidden_curves():
    truth, counts = survey(bridge_and_ring(), 8, size=6, timed=False)
    model, _ = estimate(truth, counts, timed=False)
    assert model.latency.time(counts.flow) == pytest.approx(truth.latency.time(counts.flow), rel=0.01)


def test_calibration_recovers_trips_and_their_elasticity():
    truth, counts = survey(with_elastic_demand(bridge_and_ring()), 5, size=6)
    model, _ = estimate(truth, counts, trips=None, elastic=True)
    assert model.trips.volume == pytest.approx([3000], rel=1e-3)
    assert model.trips.demand.slope == pytest.approx(truth.trips.demand.slope, rel=0.01)


def test_revealed_curves_match_the_totals():
    _, counts = survey(grid(3, 50), 12, timed=False)
    curves = HiddenCurves(counts)
    latency = curves.latency(revealed_curves(curves, counts))
    assert [latency.total(flow) for flow in counts.flow] == pytest.approx(counts.total, rel=5e-3)


def test_flows_that_were_not_counted():
    case = grid(3, 50)
    truth, counts = survey(case, 6, missing=np.arange(24) % 2 == 1)
    _, whole = estimate(truth, counts, passes=6)
    assert whole.total == pytest.approx(survey(case, 6)[1].total, rel=5e-3)


def test_the_further_count_is_one_that_the_others_do_not_imply():
    """A count on one of two parallel roads gives the other's flow, and nothing about the next pair."""
    network, trips = make_network([("a", "b")] * 2 + [("b", "c")] * 2), make_trips([0], [2], [2.0])
    model = TrafficModel(Latency.polynomial([[1, 9], [2, 9], [1, 1], [1.5, 1]]), Assignment(network, trips))
    counts = Counts.of([Observation(np.zeros(4), np.ones(4), -1.0)])
    assert best_further_count(
        replace(counts, counted=np.array([[1, 0, 0, 0]], bool)), model, np.zeros(4)
    ) in (2, 3)


def test_the_benefit_of_trips():
    truth, counts = survey(with_elastic_demand(bridge_and_ring()), 6, size=6)
    benefits = [truth.trips.benefit(truth.equilibrium(toll).volume) for toll in counts.toll]
    assert trip_benefits(counts.flow, counts.times + counts.toll, 0) == pytest.approx(benefits, abs=1)


@pytest.mark.parametrize("weight", [0.3, 1.0, 4.0])
def test_the_weight_of_a_toll(weight):
    truth, counts = survey(grid(3, 50), 4, weight=weight)
    found = Consistency(truth.network, truth.trips).toll_weight(counts, np.arange(4))
    assert found == pytest.approx(weight, rel=0.01)


def test_conservation_finds_the_node_and_the_lost_trips():
    truth, counts = survey(bridge_and_ring(), 1)
    checks, flow = Consistency(truth.network, truth.trips), counts.flow[0]
    assert checks.imbalance(np.array([flow, 0.8 * flow]), flow).max(axis=1) == pytest.approx(
        [0, 0.33], abs=0.01
    )
    assert checks.trips_made(0.8 * flow, flow) == pytest.approx(0.8)


def test_a_regression_on_noisy_totals_finds_their_least_and_their_noise():
    rng, line = np.random.default_rng(0), np.linspace(0, 1, 101)[:, None]
    points = rng.random((40, 1))
    totals = Totals(points, np.abs(points[:, 0] - 0.6) + rng.normal(0, 0.02, 40), np.ones(40), 0.0)
    assert line[totals.predict(line).argmin(), 0] == pytest.approx(0.6, abs=0.05)
    assert 0.01 < totals.noise < 0.04
    assert abs(line[totals.improvement(line, totals.predict(line).min())[0].argmax(), 0] - 0.6) < 0.1


def test_drivers_feel_only_the_difference_of_parallel_tolls_unless_they_can_stay_home():
    network = bridge_and_ring().model().network
    assert np.ones(2) @ felt_directions(network, np.eye(2), elastic=False) == pytest.approx([0])
    assert felt_directions(network, np.eye(2), elastic=True).shape == (2, 2)


def test_marquardt_solves_rosenbrock():
    def errors(x):
        return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])

    def attempt(step):
        return x + step if errors(x + step) @ errors(x + step) < errors(x) @ errors(x) else None

    x, marquardt = np.array([-1.2, 1.0]), Marquardt()
    for _ in range(40):
        rows = np.array([[-20 * x[0], 10], [-1, 0]])
        moved = marquardt.step(rows.T @ rows, rows.T @ errors(x), errors(x) @ errors(x), attempt)
        x = x if moved is None else moved
    assert x == pytest.approx([1, 1], abs=1e-6)
