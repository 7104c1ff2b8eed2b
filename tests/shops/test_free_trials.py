"""Seeded round counts against noisy and biased simulators, whose trials are free."""

import tomllib
from importlib.resources import files

import pytest

from scripts import markets
from tests.played import played

TWO_PERCENT = {"answers": "gaussian", "sigma": 0.02, "relative": True}


def cafe(**follower):
    """That of the bundled studies."""
    folder = files("watchlearn.arena") / "studies" / "games"
    game, buyers = (tomllib.loads((folder / name).read_text()) for name in ("cafe.toml", "customers.toml"))
    return {"game": game, "follower": buyers | follower}


def test_a_contract_whose_noise_is_twice_its_contributions():
    run = played(markets.contract(2, size=5, answers="gaussian", sigma=1.0), 810, 2)
    assert run.rounds_to(1e-2) <= 650


@pytest.mark.parametrize(
    ("family", "adversary", "seed", "rounds"),
    [
        ("ces", "ripple", 8, 90),
        ("quadratic", "ripple", 3, 110),
        ("logit", "adaptive", 0, 90),
        ("logit", "random", 0, 40),
    ],
)
def test_adversaries_leave_little(family, adversary, seed, rounds):
    run = played(markets.pricing(seed, family, 10, adversary=adversary), 2 * rounds, seed)
    assert run.rounds_to(1e-2) <= rounds


@pytest.mark.parametrize(("family", "seed"), [("cobb-douglas", 9), ("quadratic", 3)])
def test_a_curve_that_is_no_logit_does_not_pass_for_memory(family, seed):
    run = played(markets.pricing(seed, family, 10, **TWO_PERCENT), 110, seed)
    assert run.rounds_to(1e-2) <= 70
    assert "memory" not in {one.code for one in run.result.findings}


def test_the_gain_is_covered_where_the_curve_errs_more_than_the_answers():
    assert played(cafe(), 200, 11, serve=TWO_PERCENT | {"sigma": 0.001}).scores["covered"]


def test_ripples_are_found_while_the_cost_is_learned():
    run = played(markets.pricing(0, "ces", 10, adversary="ripple", hidden=True), 190)
    assert run.rounds_to(1e-2) <= 180


def test_biased_answers_are_learned_within_narrow_limits():
    game = {
        "kind": "pricing",
        "goods": 1,
        "price": {"start": 2, "min": 1.96, "max": 2.1},
        "cost": {"linear": 1},
    }
    buyer = {"model": "log-linear", "scale": [100], "elasticities": [-1.2]}
    run = played({"game": game, "follower": buyer}, 40, answers="biased")
    assert run.result.price[0] > 2.04  # the prior alone would cut the price
