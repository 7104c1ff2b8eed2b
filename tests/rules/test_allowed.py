"""Projection, steps and trials, against SciPy's SLSQP, enumeration and closed forms."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.rules.mixes import mixed_game, require_allowed, slacks
from watchlearn.leader import load_game, pricing_game
from watchlearn.leader.game.allowed.quadratic import Quadratic
from watchlearn.leader.game.allowed.rules import Rules, sparse

LADDER = {"ladder": ["good 1", "good 2"]}
CAP = {"mean_price": "all", "max": 4}


def limits_of(*rules, size=3, **keys):
    return pricing_game(size, **{"start": 4, "max_price": 9} | keys, cost=0, rule=rules).limits


@pytest.mark.parametrize("seed", range(12))
def test_the_best_price_of_a_model_is_slsqps(seed):
    keys, rng = mixed_game(seed, on_grid=False), np.random.default_rng(seed)
    game, root = load_game(keys), rng.normal(size=(6, 6))
    curvature = rng.uniform(0.1, 10, 6) if seed % 2 else root @ root.T + 0.1 * np.eye(6)
    model = Quadratic(game.start, 8 * rng.normal(size=6), curvature)
    best = game.limits.maximise(model, game.start - 4, game.start + 4)
    peer = minimize(
        lambda price: -model.gain(price),
        game.start,
        bounds=np.c_[game.start - 4, game.start + 4],
        constraints={"type": "ineq", "fun": lambda price: np.minimum(slacks(keys, price), 1e3)},
        tol=1e-10,
    )
    require_allowed(keys, best.price)
    assert best.gain == pytest.approx(-peer.fun, rel=1e-5)


def test_multipliers_are_the_worth_of_raising_a_limit():
    rows = Rules(("floor",), sparse([[0.0, 0, 1]]), np.array([4.5]), np.array([np.inf]))
    best = limits_of(CAP).maximise(Quadratic(np.full(3, 4.0), np.array([2.0, 2, 0]), np.ones(3), rows))
    assert best.price == pytest.approx([3.75, 3.75, 4.5], abs=1e-12)
    assert (best.rule_multipliers[0], best.multipliers[0]) == pytest.approx((3 * 2.25, -2.75))


def test_rows_out_of_reach_give_the_nearest_price_and_the_best_of_the_rest():
    rows = Rules(("floor",), sparse([[1.0, 0, 0]]), np.array([7.0]), np.array([np.inf]))
    model = Quadratic(np.full(3, 4.0), np.array([-1.0, -1, 0.5]), np.ones(3), rows)
    best = limits_of(LADDER).maximise(model, np.full(3, 3.0), np.full(3, 5.0))
    assert best.price == pytest.approx([5, 5, 4.5], abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_rounding_under_rules_is_as_near_as_enumeration_finds(seed):
    limits = limits_of(LADDER, CAP, endings=[0.49, 0.95, 0.99], min_price=2, max_price=6)
    values = [whole + ending for whole in range(2, 6) for ending in (0.49, 0.95, 0.99)]
    allowed = np.array([p for p in product(values, repeat=3) if p[0] <= p[1] and sum(p) <= 12])
    wanted = np.random.default_rng(seed).uniform(3, 6, 3)
    found = limits.nearest(wanted)
    assert np.isclose(allowed, found).all(axis=1).any()
    assert np.linalg.norm(found - wanted) <= 1.02 * np.linalg.norm(allowed - wanted, axis=1).min()
    assert limits.nearest(found).tolist() == found.tolist()


def test_the_longest_step_ends_at_the_first_rule_or_limit():
    limits, price = limits_of(LADDER, CAP), np.array([3.0, 4, 4])
    moves = np.array([[1.0, -1, 0], [0, 0, 1], [0, 0, -1], [0, 1, -1], [0, 0, 0]])
    assert [limits.longest_step(price, move) for move in moves] == pytest.approx([0.5, 1, 4, 4, np.inf])


@pytest.mark.parametrize("width", [1e-5, 0.2])
def test_trials_on_active_rules_step_inwards_and_keep_their_moves(width):
    limits = limits_of(LADDER, CAP, {"equal": ["good 3", "good 4"]}, size=4)
    moves = width * np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1], [0, -1, 0, 0]])
    center, prices = limits.trials(np.full(4, 4.0), moves)
    assert prices - center == pytest.approx(moves, abs=1e-13)
    assert all(map(limits.allows, [center, *prices])) and np.abs(center - 4).max() <= 2 * width
    assert limits.tangent(np.array([1.0, 0, 1, 0])) == pytest.approx([1, 0, 0.5, 0.5], abs=1e-14)


def test_a_blocked_trial_turns_round_and_moves_a_whole_step():
    limits = limits_of(CAP, step=0.5)
    assert limits.trial(np.full(3, 4.0), np.full(3, 0.01)).tolist() == [3.5] * 3


def test_an_interior_price_has_slack_in_every_inequality():
    limits = limits_of(LADDER, CAP, max_price=[9, 9, 4])
    inside = limits.interior(np.full(3, 4.0))
    assert (limits.rules.excess(inside) < -0.1).all() and 3 < inside[2] < 3.9


def test_a_straight_walk_keeps_its_direction():
    limits = replace(limits_of(), max_move=np.ones(3))
    here, goal = np.full(3, 4.0), np.array([8.0, 5, 2])
    assert limits.along(here, goal).tolist() == [5, 4.25, 3.5]
    assert limits.towards(here, goal).tolist() == [5, 5, 3]


def test_rules_that_only_together_fix_prices_leave_the_others_room():
    ladders = [{"ladder": pair} for pair in (["good 2", "good 1"], ["good 3", "good 4"])]
    limits = limits_of(LADDER, *ladders, CAP, size=5, min_price=[0, 0, 4, 0, 0], max_price=[9, 9, 9, 4, 9])
    center, (moved,) = limits.trials(np.full(5, 4.0), np.array([[0.2, 0, 0.1, 0, 0.1]]))
    assert moved - center == pytest.approx([0.1, 0.1, 0, 0, 0.1])
