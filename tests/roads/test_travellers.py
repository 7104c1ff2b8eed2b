"""Classes of traveller, elastic demand and partial counts, against closed forms and another solver."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from watchlearn import InputError
from watchlearn.follower import load_model, make_responder
from watchlearn.leader import load_game

TWO_ROADS = [{"from": "s", "to": "t", "polynomial": curve} for curve in ([10, 0.01], [20, 0.01])]
TRIPS = [{"from": "s", "to": "t", "volume": 3000}]
CLASSES = {"value_of_time": {"car": 0.5, "van": 2.0}, "shares": {"car": 2 / 3, "van": 1 / 3}}
ELASTIC = {"demand": "elastic", "elasticity": -0.5}


def drivers(**keys):
    return load_model({"model": "routing", "links": TWO_ROADS, "trips": TRIPS, **keys})


@pytest.mark.parametrize(
    ("toll", "flow"),
    [(0, 2000), (4, 1600), (10, 1000), (25, 1000), (40, 1000), (60, 500), (90, 0), (-4, 2100)],
)
def test_those_who_value_time_least_leave_a_tolled_road_first(toll, flow):
    """The roads differ by 0.02·flow − 40 minutes, which the marginal class weighs against the toll."""
    assert drivers(**CLASSES).best_response(np.array([toll, 0.0])) == pytest.approx([flow, 3000 - flow])


@pytest.mark.parametrize(
    ("toll", "flow"),
    [(-15, [2300, 1300]), (0, [2000, 1000]), (20, [1600, 600]), (65, [500, 0]), (200, [0, 0])],
)
def test_elastic_trips_follow_their_line(toll, flow):
    """Untolled, 3,000 trips cost 30 each, so the line is trips = 4,500 − 50·cost."""
    model, flow = drivers(**ELASTIC), np.array(flow)
    model.best_response(np.full(2, 500.0))
    assert model.best_response(np.full(2, float(toll))) == pytest.approx(flow, abs=1e-5)
    made = flow.sum()
    benefit = 90 * (made - 3000) - (made**2 - 3000**2) / 100
    assert model.welfare(np.full(2, float(toll))) == pytest.approx(benefit - model.latency.total(flow))


@pytest.mark.parametrize("seed", range(4))
def test_classes_and_elastic_demand_agree_with_a_general_optimiser(seed):
    """SLSQP minimises the potential over every route of a small network."""
    rng, ends = np.random.default_rng(seed), list(itertools.combinations(range(5), 2))
    links = [{"from": a, "to": b, "free_time": (b - a) * rng.uniform(1, 2), "capacity": 1} for a, b in ends]
    pairs, values = [(0, 4), (1, 4), (0, 3)], {"car": 0.4, "van": 1.5}
    trips = [
        {"from": a, "to": b, "class": k, "volume": rng.uniform(0.5, 2)} for a, b in pairs for k in values
    ]
    elasticity = {"car": -0.8, "van": -0.2 * (seed % 2)}
    model = drivers(links=links, trips=trips, value_of_time=values, demand="elastic", elasticity=elasticity)
    rows, toll = model.trips, 1.5 * rng.random(len(ends))
    routes = [
        (row, [pair in itertools.pairwise((a, *via, b)) for pair in ends])
        for row, (a, b) in enumerate(zip(rows.origin, rows.destination, strict=True))
        for stops in range(b - a)
        for via in itertools.combinations(range(a + 1, b), stops)
    ]
    row, uses = (np.array(part) for part in zip(*routes, strict=True))
    fixed = rows.demand.slope == 0

    def potential(volume):
        paid = volume @ (uses @ toll * rows.toll_weight[row])
        return model.latency.integral(volume @ uses).sum() + paid - rows.benefit(np.bincount(row, volume))

    def unmet(volume):
        return (np.bincount(row, volume) - rows.volume)[fixed]

    best = minimize(
        potential,
        np.full(len(row), 0.2),
        method="SLSQP",
        bounds=[(0, None)] * len(row),
        constraints=[{"type": "eq", "fun": unmet}] if fixed.any() else [],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert model.best_response(toll) == pytest.approx(best.x @ uses, abs=2e-3)


def test_classes_may_be_given_in_three_ways():
    written = [
        {**TRIPS[0], "volume": volume, "class": name} for name, volume in (("van", 1000), ("car", 2000))
    ]
    apart = {"car": [{**TRIPS[0], "volume": 2000}], "van": [{**TRIPS[0], "volume": 1000}]}
    values = {"value_of_time": CLASSES["value_of_time"]}
    for keys in (CLASSES, {"trips": written, **values}, {"trips": apart, **values}):
        game = load_game({"kind": "tolling", "network": {"links": TWO_ROADS, "trips": TRIPS, **keys}})
        assert game.trips.volume == pytest.approx([2000, 1000])
        assert (game.trips.toll_weight.tolist(), game.value_of_time) == ([2, 0.5], None)
    game = load_game({"kind": "tolling", "network": {"links": TWO_ROADS, "trips": written}})
    assert game.trips.volume.tolist() == [3000]
    assert "car, van are added up" in game.notes[0]


@pytest.mark.parametrize("mode", [{}, {"answers": "poisson"}, {"answers": "fresh"}])
def test_links_that_are_not_counted_have_a_time_and_no_flow(mode):
    answer = make_responder(drivers(counted=[2], **CLASSES), **mode).answer(np.zeros(2), "run", 0)
    assert (list(answer.missing), answer.action[0], answer.payoff) == ([0], 0, None)
    assert answer.latency == pytest.approx([30, 30], rel=0.1)
    assert drivers(counted=[2], total=True).report(np.zeros(2), np.array([2000.0, 1000])).payoff == -90_000


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"value_of_time": {"car": 1}}, "some trips have none.*shares"),
        ({"value_of_time": 1}, "list classes"),
        ({**CLASSES, "value_of_time": {"car": 1, "vans": 2}}, "lacks the trips' class 'van'"),
        ({**CLASSES, "value_of_time": {"car": 1, "van": 0}}, r"value_of_time\.van: is 0"),
        ({**CLASSES, "shares": {"car": 80, "van": 20}}, "add up to 100"),
        ({"demand": "elastic"}, "elasticity: is missing"),
        ({"elasticity": -1}, "no effect"),
        ({**CLASSES, **ELASTIC, "elasticity": {"car": -1}}, r"elasticity\.van: is missing"),
        ({"counted": ["s->u"]}, "did you mean 's->t'"),
        ({"counted": [1], "link_times": False}, "total = true"),
    ],
)
def test_errors(keys, message):
    with pytest.raises(InputError, match=message):
        drivers(**keys)
