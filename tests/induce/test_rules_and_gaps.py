"""`induce` under the seller's rules and toll schemes, and with entries missing or sold out."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.play import play
from tests.rules.mixes import mixed_game, require_allowed, require_within_a_move, slacks
from watchlearn import Answer, InputError
from watchlearn.follower import load_model
from watchlearn.leader import induce, load_game, pricing_game
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.methods.induce.curvature import Curvature
from watchlearn.leader.methods.induce.goal import Goal
from watchlearn.leader.methods.induce.span import Span
from watchlearn.leader.methods.registry import INDUCE, SOLVE

GOODS = ["tea", "latte", "cake"]
SLOPES = np.array([[6.0, -2, -1], [-2, 5, -1], [-1, -1, 4]])
PRICE = np.array([3.2, 4.4, 5.1])


def demand(price):
    return 40 - SLOPES @ price


def shop(**keys):
    return pricing_game(GOODS, start=4.0, **keys)


def noisy(respond, sigma):
    rng = np.random.default_rng(0)
    return lambda price: respond(price) + sigma * rng.standard_normal(len(price))


def test_the_curvature_of_a_linear_response_is_recovered():
    goal = Goal(Span(shop()), demand(PRICE), 1.0)
    model, here = Curvature(goal), Observation(np.full(3, 4.0), demand(np.full(3, 4.0)), 0.0)
    for move in np.linalg.eigh(SLOPES)[1].T:
        model.learn(here, Observation(here.price + move, demand(here.price + move), 0.0))
    assert here.price + model.direction(here, goal.gradient(here), goal.face(here)) == pytest.approx(PRICE)


@pytest.mark.parametrize("seed", range(8))
def test_any_mix_of_rules_is_kept_and_the_nearest_action_is_found(seed):
    keys, rng = mixed_game(seed, on_grid=seed % 4 == 0), np.random.default_rng(seed)
    slopes, game, posted = 8 * np.eye(6) - 1, load_game(keys), []

    def respond(price):
        return 300 - slopes @ price

    target = respond(game.start * rng.uniform(0.8, 1.2, 6))
    result = play(game, respond, watch=lambda _, seen: posted.append(seen.price), target=target)
    for before, after in itertools.pairwise([game.start, *posted]):
        require_allowed(keys, after)
        require_within_a_move(keys, before, after)
    rules = {"type": "ineq", "fun": lambda p: slacks(keys, p).clip(max=100)}
    best = minimize(lambda p: math.dist(respond(p), target) ** 2 / 100, game.start, constraints=rules)
    assert result.status in ("converged", "unreachable")
    assert result.distance <= 10.1 * best.fun**0.5 + 0.06 + 8 * np.linalg.norm(game.limits.step) / 2


@pytest.mark.parametrize("sigma", [0, 0.05])
def test_the_rule_in_the_way_is_named(sigma):
    game = shop(rule=[{"name": "tea is dearer", "ladder": ["latte", "tea"]}])
    result = induce(game, noisy(demand, sigma), demand(PRICE), epsilon=0.1)
    assert result.status == "unreachable" and "tea is dearer" in result.reason
    assert result.price[0] == pytest.approx(result.price[1])


@pytest.mark.parametrize("sigma", [0, 0.05])
def test_endings_give_the_nearest_price_that_has_them(sigma):
    result = induce(shop(endings=[0.49, 0.99]), noisy(demand, sigma), demand(np.array([3.02, 4.45, 5.01])))
    assert result.price.tolist() == [2.99, 4.49, 4.99] and "endings" in result.reason


def test_a_target_beyond_a_rule_on_sales_is_cut_back_to_it():
    target = demand(PRICE)
    oven = {"name": "oven", "sales": {"tea": 1, "cake": 1}, "max": target[0] + target[2] - 4}
    result = induce(shop(rule=[oven]), demand, target)
    assert result.status == "unreachable" and "oven" in result.reason
    assert result.action == pytest.approx(target - [2, 0, 2], abs=0.01)


def test_a_cap_on_pay_outranks_the_target():
    game = load_game(
        {
            "kind": "contract",
            "goods": 2,
            "value": 9,
            "price": {"start": 1},
            "rule": [{"pay": "all", "max": 8}],
        }
    )
    result = induce(game, lambda price: price, [3, 3])
    assert result.status == "unreachable" and 7.9 < result.price @ result.action <= 8.008


def three_roads(**keys):
    links = [{"from": "a", "to": "b", "name": name} for name in "ABC"]
    curves = [link | {"polynomial": [time, 1]} for link, time in zip(links, (1, 2, 3), strict=True)]
    trips = [{"from": "a", "to": "b", "volume": 9}]
    game = load_game({"kind": "tolling", "network": {"links": links, "trips": trips}, **keys})
    return game, load_model({"model": "routing", "links": curves, "trips": trips}).best_response


@pytest.mark.parametrize(("target", "status"), [([3, 2, 4], "converged"), ([2.5, 2.5, 4], "unreachable")])
def test_one_charge_over_two_links(target, status):
    game, drivers = three_roads(charge=[{"name": "centre", "links": ["A", "B"]}])
    result = induce(game, drivers, target)
    assert result.status == status and result.charges["centre"] == pytest.approx(3, abs=0.01)


def test_a_link_that_is_never_counted_is_left_out():
    game, drivers = three_roads()
    result = induce(
        game, lambda toll: Answer(drivers(toll) * [1, 1, 0], missing=[2]), [2, 3, 99], epsilon=1e-3
    )
    assert result.status == "converged" and "(C)" in result.reason and result.action is None
    assert drivers(result.price) == pytest.approx([2, 3, 4], abs=2e-3) and result.rounds < 25


@pytest.mark.parametrize(("sigma", "epsilon"), [(0, 1e-3), (0.3, 0.3)])
def test_gaps_at_random_are_no_zeros(sigma, epsilon):
    rng, sales = np.random.default_rng(1), noisy(demand, sigma)

    def respond(price):
        absent, short = rng.random((2, 3)) < [[0.1], [0.25]]
        return Answer(np.where(short, 5, sales(price)) * ~absent, missing=absent, sold_out=short)

    result = induce(shop(), respond, demand(PRICE), epsilon=epsilon)
    assert (result.status, result.answers) == ("converged", "noisy" if sigma else "exact")
    assert math.dist(demand(result.price), demand(PRICE)) <= epsilon


@pytest.mark.parametrize("spare", [1.0, 0.0, -3.0])
def test_a_standing_stock(spare):
    stock = demand(PRICE) + np.array([99, spare, 99])

    def respond(price):
        return Answer(np.minimum(demand(price), stock), sold_out=demand(price) > stock)

    result = induce(shop(), respond, demand(PRICE), epsilon=0.01)
    if spare < 0:
        assert result.status == "unreachable" and "latte sells out" in result.reason
    else:
        assert result.status == "converged" and result.price == pytest.approx(PRICE, abs=0.01)
    assert result.rounds < 60


def test_context_is_averaged_over():
    promos = itertools.cycle([0, 0, 0, 1])

    def respond(price):
        promo = next(promos)
        return Answer(demand(price) + 2 * promo, context={"promo": promo})

    result = induce(shop(context=["promo"]), respond, demand(PRICE) + 0.5, epsilon=0.7)
    assert result.status == "converged" and math.dist(demand(result.price), demand(PRICE)) <= 0.7


@pytest.mark.parametrize("method", [*INDUCE[1:], *SOLVE[1:]])
def test_the_papers_methods_refuse_what_they_cannot_keep(method):
    games = {
        "rules on prices": shop(rule=[{"ladder": GOODS}]),
        "endings": shop(endings=[0.99]),
        "rules on sales": shop(rule=[{"sales": {"tea": 1}, "max": 9}]),
        "charges": three_roads(charge=[{"name": "centre", "links": ["A", "B"]}])[0],
    }
    for part, game in games.items():
        with pytest.raises(InputError, match=rf"{method} can't keep .*\({part}\); use the method auto"):
            play(game, None, method=method, target=PRICE if method in INDUCE else None)
