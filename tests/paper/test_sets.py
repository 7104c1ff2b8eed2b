"""The restricted price set, C_δ, the flow polytope and the ellipsoid update."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from scripts.claims.games import SLOPED, TWO_COMMODITIES, two_way_street
from scripts.grids import grid
from watchlearn.errors import InputError
from watchlearn.leader import load_game
from watchlearn.leader.game.allowed.limits import Limits
from watchlearn.leader.methods.base import Coming, Task
from watchlearn.leader.methods.paper.action_set import feasible_body
from watchlearn.leader.methods.paper.ellipsoid import Ellipsoid
from watchlearn.leader.methods.paper.price_set import PriceSet
from watchlearn.leader.methods.paper.search import interior
from watchlearn.leader.methods.settings import Settings

seeds = st.integers(0, 2**32)

SETS = {
    "box": {"min": [0, 100], "max": [0.5, 5000]},
    "polytope": {"rows": [[1, 0.001], [1, -0.002]], "limits": [3, 1]},
    "ball": {"center": [30, 40], "radius": 5},
    "quarter ball": {"radius": 200},
}


def game_on(action, goods=2):
    return load_game({"kind": "pricing", "goods": goods, "price": {"start": 1}, "action": action})


def edge(body, angle):
    direction = np.array([math.cos(angle), math.sin(angle)])
    return body.action(body.reach(np.zeros(2), direction) * direction)


@given(seeds)
def test_projection_onto_the_price_set_is_that_of_a_solver(seed):
    rng = np.random.default_rng(seed)
    lower = rng.uniform(0, 0.5, 3) * rng.integers(0, 2, 3)
    upper = lower + rng.choice([0, 0.5, 2, np.inf], 3)
    prices = PriceSet(Limits(lower, upper, np.zeros(3), np.full(3, np.inf)), rng.uniform(1, 2))
    price = rng.normal(1, 2, 3)
    bounds = list(zip(lower, upper, strict=True))
    inside = {"type": "ineq", "fun": lambda p: prices.radius**2 - p @ p}
    found = minimize(lambda p: (p - price) @ (p - price), lower, bounds=bounds, constraints=inside, tol=1e-13)
    assert prices.project(price) == pytest.approx(found.x, abs=1e-5)
    normal = prices.separate(price)
    if normal is None:
        assert (prices.project(price) == price).all()
    else:
        assert all(normal @ (prices.project(p) - price) <= 0 for p in rng.normal(0, 3, (5, 3)))


def test_a_price_set_with_no_allowed_price_is_refused():
    game = load_game({"kind": "pricing", "goods": 2, "price": {"start": 5, "min": 5}})
    with pytest.raises(InputError, match=r"constants\.lambda.*raise lambda"):
        PriceSet.of(game, 1.0)


def test_c_delta_of_the_unit_box_is_the_papers():
    body = feasible_body(game_on({"max": 1})).shrunk(0.1)
    for x in np.random.default_rng(0).uniform(0, 1, (200, 2)):
        assert body.holds(x) == (x.min() >= 0.1 and x.max() <= 0.9)


@pytest.mark.parametrize("name", SETS)
def test_c_delta_keeps_its_distance_and_loses_little(name):
    game, delta = game_on(SETS[name]), 0.01
    body = interior(Task(game, Settings(), np.random.default_rng(0), 1, Coming(np.zeros(0))), delta)
    whole = feasible_body(game)
    for angle in np.linspace(0, 2 * math.pi, 16, endpoint=False):
        for turn in np.linspace(0, 2 * math.pi, 8, endpoint=False):
            assert game.actions.contains(
                edge(body, angle) + delta / 2 * np.array([np.cos(turn), np.sin(turn)])
            )
        assert body.holds(whole.center + 0.95 * (edge(whole, angle) - whole.center))


def test_a_fixed_quantity_is_left_out_of_the_body():
    body = feasible_body(game_on({"min": [0, 2, 0], "max": [1, 2, 4]}, goods=3))
    assert body.size == 2
    assert body.action(np.ones(2)) == pytest.approx([1, 2, 4])


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ({"max": [1, math.inf]}, r"action\.max: good 2 has no bound"),
        ({"rows": [[1, -1]], "limits": [1]}, "has no bound"),
        ({"max": 0}, "no interior"),
        ({"max": 1, "rows": [[1, 1], [-1, -1]], "limits": [1, -1]}, "no interior"),
    ],
)
def test_a_set_that_cannot_be_searched_is_refused(action, message):
    with pytest.raises(InputError, match=message):
        feasible_body(game_on(action))


def inflow(game, flow):
    nodes, network, trips = len(game.network.node_names), game.network, game.trips
    net = np.bincount(network.head, flow, nodes) - np.bincount(network.tail, flow, nodes)
    return (
        net
        - np.bincount(trips.destination, trips.volume, nodes)
        + np.bincount(trips.origin, trips.volume, nodes)
    )


@pytest.mark.parametrize(
    ("game", "size"), [(SLOPED.game, 3), (TWO_COMMODITIES.game, 2), (two_way_street()[0], 3)]
)
def test_the_flow_polytope_is_full_dimensional_and_round_in_its_hull(game, size):
    rng = np.random.default_rng(0)
    body = feasible_body(game).rounded(rng)
    assert body.size == size
    reaches = []
    for direction in rng.standard_normal((12, size)):
        direction /= np.linalg.norm(direction)
        reaches.append(body.reach(np.zeros(size), direction))
        flow = body.action(reaches[-1] * direction)
        assert flow.min() >= -1e-9
        assert inflow(game, flow) == pytest.approx(0, abs=1e-9)
    assert max(reaches) / min(reaches) < 2 * size


def test_commodities_cannot_swap_destinations():
    links = [{"from": a, "to": b} for a, b in ("ax", "ax", "by", "ay", "bx")]
    trips = [{"from": a, "to": b, "volume": 1} for a, b in ("ax", "by")]
    body = feasible_body(load_game({"kind": "tolling", "network": {"links": links, "trips": trips}}))
    assert body.size == 1
    assert body.holds(np.array([0.3, 0.7, 1, 0, 0]))
    assert not body.holds(np.array([0.0, 0, 0, 1, 1]))  # though every node is in balance


def test_equilibria_of_a_grid_are_in_its_flow_polytope():
    case = grid(3, seed=1, pairs=4)
    body = feasible_body(load_game(case.game))
    flow = case.optimal_flow
    assert body.holds(flow)
    assert not body.holds(0.99 * flow)
    point = np.linalg.lstsq(body.basis, flow - body.center)[0]
    assert body.action(point) == pytest.approx(flow, abs=1e-6)


def test_networks_that_cannot_be_searched_are_refused():
    with pytest.raises(InputError, match=r"network\.trips: is missing"):
        feasible_body(replace(SLOPED.game, trips=None))
    road = {"links": [{"from": "a", "to": "b"}], "trips": [{"from": "a", "to": "b", "volume": 1}]}
    with pytest.raises(InputError, match="only one route"):
        feasible_body(load_game({"kind": "tolling", "network": road}))
    with pytest.raises(InputError, match="use the method auto"):
        feasible_body(load_game(grid(8).game))


@given(seeds, st.integers(1, 6))
def test_a_cut_keeps_its_half_and_shrinks_the_volume(seed, size):
    rng = np.random.default_rng(seed)
    region = Ellipsoid(np.zeros(size), rng.uniform(1, 5, size))
    kept = region.axes @ rng.uniform(-1, 1, size) / math.sqrt(size)
    for _ in range(20):
        volume, normal = abs(np.linalg.det(region.axes)), rng.standard_normal(size)
        assert region.cut(normal * np.sign(normal @ (region.center - kept)))
        assert abs(np.linalg.det(region.axes)) <= volume * math.exp(-1 / (2 * size + 2))
        assert np.linalg.norm(np.linalg.solve(region.axes, kept - region.center)) <= 1 + 1e-9
