"""Scores against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scripts.grids import two_roads
from watchlearn.arena.truth import Tastes
from watchlearn.follower import load_model
from watchlearn.leader import load_game, solve


@pytest.fixture
def arena(arena, one_process):
    arena.flags = ("--in-process",)
    return arena


def numbers(row, *names):
    return pytest.approx([float(row[name]) for name in names], abs=1e-6)


def test_a_method_that_stops_posts_its_recommendation_for_the_rest(arena):
    study = 'methods = ["mine.py:fixed", "mine.py:boasts"]\nseeds = 1\nmax_rounds = 10\nlevels = [0.5, 0.1]'
    fixed, boasts = arena.run(study)
    assert (fixed["rounds"], fixed["status"], fixed["covered"]) == ("2", "finished", "true")
    assert numbers(fixed, "gain", "true_gain", "possible_gain", "worst_round") == [11, 11, 21.25, 21.25]
    assert numbers(fixed, "share_left", "regret") == [10.25 / 21.25, 21.25 + 9 * 10.25]
    assert (fixed["rounds_to_0.5"], fixed["rounds_to_0.1"]) == ("2", "")
    assert numbers(boasts, "gain", "true_gain", "regret") == [13, -8, 21.25 + 9 * 29.25]
    assert boasts["covered"] == "false"


def test_the_truth_is_the_lasting_response_under_the_tastes_of_each_round(arena):
    study = """methods = ["mine.py:fixed"]\nseeds = 1\nmax_rounds = 10
        [[case]]\nname = "slow"\nvary.follower.memory = { adjust = 0.5 }
        [[case]]\nname = "shift"\nvary.follower.memory.shift = { round = 7, demand = 2 }"""
    slow, shift = arena.run(study)
    assert numbers(slow, "gain", "true_gain") == [12.5, 11] and slow["covered"] == "false"
    assert numbers(shift, "true_gain", "regret") == [22, 21.25 + 5 * 10.25 + 4 * 20.5]


def test_a_target_is_scored_by_its_distance_and_a_bound_gets_a_verdict(arena):
    study = 'methods = ["auto", "mine.py:fixed"]\nseeds = 1\n[solve]\ntarget = [3, 2]\nepsilon = 0.01'
    auto, fixed = arena.run(study)
    assert float(auto["loss"]) <= 0.01 and numbers(fixed, "loss") == [5]
    lines = (arena.folder / "out" / "summary.md").read_text().splitlines()
    assert lines[2].endswith("| holds |") and lines[3].endswith("| fails |")


def test_a_run_ends_at_the_level_that_the_study_asks_for(arena):
    (row,) = arena.run('methods = ["mine.py:spsa"]\nseeds = 1\nuntil = 0.01')
    assert row["status"] == "reached" and row["rounds"] == row["rounds_to_0.01"]


@pytest.mark.parametrize(("most", "rounds"), [(6.5, "2"), (5.5, "")])
def test_a_recommendation_that_sells_too_much_reaches_no_level(arena, most, rounds):
    study = 'methods = ["mine.py:fixed"]\nseeds = 1\nlevels = [0.5]\nuntil = 0.5\n'
    (row,) = arena.run(study + f'vary.game.rule = [[{{ sales = "all", max = {2 * most} }}]]')
    assert (row["rounds_to_0.5"], row["status"]) == (rounds, "reached" if rounds else "finished")
    assert float(row["share_left"]) < 0.5


def test_a_run_is_the_one_that_solve_plays(arena):
    (row,) = arena.run("seeds = [3]")
    result = solve(arena.folder / "game.toml", lambda price: 9 - price, seed=3)
    assert int(row["rounds"]) == result.rounds and numbers(row, "gain", "true_gain") == [result.gain] * 2


def optimum(game, follower):
    tastes = Tastes(load_game(game), load_model(follower), None)
    return (price := tastes.optimum()), tastes.payoff(price)


@settings(max_examples=8)
@given(st.lists(st.floats(0.5, 4), min_size=1, max_size=4), st.sampled_from([None, 0.25]))
def test_the_optimum_of_separate_goods_is_the_nearest_allowed_price_to_the_peak(cost, step):
    limits = {"start": 5, "min": 1, "max": 6} | ({"step": step} if step else {})
    game = {"kind": "pricing", "goods": len(cost), "price": limits, "cost": {"linear": cost}}
    peak = np.minimum((9 + np.array(cost)) / 2, 6)
    peak = np.round(peak / step) * step if step else peak
    _, best = optimum(game, {"model": "quadratic", "linear": [9] * len(cost), "quadratic": 1})
    assert best == pytest.approx((peak - cost) @ (9 - peak), rel=1e-9)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [({"ladder": ["b", "a"]}, [5.25, 5.25]), ({"sales": {"a": 1}, "max": 3}, [6, 5.5])],
)
def test_the_optimum_keeps_the_rules(rule, expected):
    game = {"kind": "pricing", "goods": ["a", "b"], "price": {"start": 2}, "cost": {"linear": [1, 2]}}
    price, _ = optimum(game | {"rule": [rule]}, {"model": "quadratic", "linear": [9, 9], "quadratic": 1})
    assert price == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("most", "total"), [(2, 0.75), (0.2, 0.84)])
def test_the_best_tolls_of_pigous_example(most, total):
    roads = two_roads([0, 1], [1])  # a toll t on the first leaves a total of (1 − t)² + t
    assert optimum(roads.game | {"price": {"max": most}}, roads.follower)[1] == pytest.approx(
        -total, abs=1e-6
    )
