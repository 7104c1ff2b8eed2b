"""Equilibria against closed forms, published values and SciPy's shortest paths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scripts.grids import grid, real_network
from scripts.measures.roads_equilibria import PUBLISHED, relative_gap
from watchlearn import InputError
from watchlearn.follower import load_model, make_responder
from watchlearn.follower.answers import ADVERSARIES
from watchlearn.roads.assignment import Assignment
from watchlearn.roads.latency import Latency
from watchlearn.roads.tntp import read_flows


def routing(links, volume=1.0, **keys):
    links = [{"from": a, "to": b, "polynomial": curve} for a, b, curve in links]
    trips = [{"from": "s", "to": "t", "volume": volume}]
    return load_model({"model": "routing", "links": links, "trips": trips, **keys})


BRAESS = [
    ("s", "a", [0, 10]),
    ("s", "b", [50, 1]),
    ("a", "t", [50, 1]),
    ("a", "b", [10, 1]),
    ("b", "t", [0, 10]),
]


def test_braess_paradox_and_the_toll_that_ends_it():
    drivers = make_responder(routing(BRAESS, 6))
    free, tolled = drivers.answer(np.zeros(5), "run", 0), drivers.answer([0, 0, 0, 20, 0], "run", 1)
    assert free.action == pytest.approx([4, 2, 2, 2, 4])
    assert free.latency == pytest.approx([40, 52, 52, 12, 40])
    assert (free.payoff, tolled.payoff) == pytest.approx((-6 * 92, -6 * 83))


def test_parallel_links_keep_their_own_flows():
    model = routing([("s", "t", [1]), ("s", "t", [0, 1]), ("s", "t", [0, 3])], 2)
    assert model.best_response(np.zeros(3)) == pytest.approx([2 / 3, 1, 1 / 3])
    assert model.best_response(np.array([0, 0.5, 2])) == pytest.approx([1.5, 0.5, 0])
    assert model.network.link_names == ("s->t", "s->t (2)", "s->t (3)")


def test_a_closed_node_carries_no_through_traffic():
    links = [("s", "z", [1]), ("z", "t", [1]), ("s", "t", [5])]
    assert list(routing(links).best_response(np.zeros(3))) == [1, 1, 0]
    assert list(routing(links, no_through=["z"]).best_response(np.zeros(3))) == [0, 0, 1]


def test_negative_tolls_work_until_they_pay_for_circles():
    model = routing([("s", "t", [1, 1]), ("s", "t", [1, 1]), ("t", "s", [5])], 4)
    assert model.best_response(np.array([-2.0, 0, 0])) == pytest.approx([3, 1, 0])
    with pytest.raises(InputError, match="circles"):
        model.best_response(np.array([-9.0, 0, 0]))


def test_link_times_can_be_withheld():
    answer = make_responder(routing(BRAESS, 6, link_times=False)).answer(np.zeros(5), "run", 0)
    assert answer.latency is None
    assert answer.payoff == pytest.approx(-552)


@given(seed=st.integers(0, 10**6), polynomial=st.booleans(), height=st.sampled_from([0.1, 3, 100]))
def test_warm_and_cold_starts_reach_the_same_equilibrium(seed, polynomial, height):
    case = grid(3, seed, polynomial=polynomial)
    model = case.model()
    for toll in height * np.random.default_rng(seed).random((3, model.size)):
        flow = model.best_response(toll)
        assert abs(relative_gap(model, flow, toll)) < 1.1e-10
    assert flow == pytest.approx(case.model().best_response(toll), abs=1e-5 * flow.max())


@given(power=st.floats(0.3, 9), b=st.floats(0.01, 3), flow=st.floats(0.5, 5))
def test_a_curves_derivative_and_integral_match_its_differences(power, b, flow):
    curve, at, step = Latency.bpr(2, b, 1.5, power), np.array([flow]), 1e-6

    def difference(function):
        return pytest.approx((function(at + step) - function(at - step)) / (2 * step), rel=1e-5, abs=1e-8)

    assert curve.time(at) == pytest.approx(2 * (1 + b * (flow / 1.5) ** power))
    assert curve.time(at) == difference(curve.integral)
    assert curve.slope(at) == difference(curve.time)
    assert curve.marginal().time(at) == difference(curve.total)


@pytest.mark.parametrize("adversary", ADVERSARIES)
def test_approximate_drivers_spend_zeta_on_a_feasible_flow(adversary):
    model, zeta = routing(BRAESS, 6), 0.5
    drivers = make_responder(model, "approximate", zeta, adversary)
    for round, toll in enumerate([np.zeros(5), np.array([0, 0, 0, 8.0, 0])]):
        flow = drivers.answer(toll, "run", round).action
    assert 0.9 * zeta < model.utility(toll, model.best_response(toll)) - model.utility(toll, flow) <= zeta
    assert [flow[0] + flow[1], flow[0] - flow[2] - flow[3], flow[2] + flow[4]] == pytest.approx([6, 0, 6])


@pytest.mark.parametrize(
    "mode",
    [
        {"answers": "gaussian", "sigma": 3},
        {"answers": "gaussian", "sigma": 0.02, "relative": True},
        {"answers": "poisson"},
        {"answers": "fresh", "sigma": 0.02},
    ],
)
def test_random_answers_scatter_around_the_equilibrium(mode):
    drivers = make_responder(routing(BRAESS, 6), **mode)
    answers = [drivers.answer(np.zeros(5), "run", round) for round in range(300)]
    flows = np.array([answer.action for answer in answers])
    assert (np.abs(flows.mean(axis=0) - [4, 2, 2, 2, 4]) < 4 * flows.std(axis=0) / 300**0.5).all()
    assert all(answer.payoff == pytest.approx(-answer.action @ answer.latency) for answer in answers)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_objectives(tntp, name):
    model = real_network(tntp, name).model(gap=1e-7)
    objective = model.latency.integral(model.best_response(np.zeros(model.size))).sum()
    assert objective == pytest.approx(PUBLISHED[name], rel=1e-7)


@pytest.mark.parametrize(("name", "optimum"), [("SiouxFalls", 7_194_256.05), ("Anaheim", 1_395_015.09)])
def test_published_flows_and_optima(tntp, name, optimum):
    case = real_network(tntp, name)
    model = case.model()
    flow = Assignment(model.network, model.trips).solve(model.latency, gap=1e-12).flow
    assert abs(relative_gap(model, flow)) < 1e-11
    assert flow == pytest.approx(read_flows(tntp / name / f"{name}_flow.tntp", model.network), abs=0.1)
    assert case.optimum == pytest.approx(optimum, abs=0.01)
