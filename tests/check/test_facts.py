from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.check.games import AGENT, CES, CONTRACT, DRIVERS, MIXED, QUADRATIC, TOLLING, pricing
from watchlearn.follower.answers import ADVERSARIES
from watchlearn.leader.check.advice import _METHODS
from watchlearn.leader.check.revealed import smallest_zeta
from watchlearn.leader.methods.paper import METHODS

FACTS = ("noise", "response", "monotonicity", "symmetry", "homogeneity", "zeta")
SKEWED = {"model": "linear", "intercept": 50, "slopes": [[-6, 3, 0], [0, -6, 3], [0, 0, -6]]}


def broken(findings):
    return {name for name in FACTS if findings[name].verdict == "broken"}


@pytest.mark.parametrize(
    ("game", "follower", "degree"),
    [
        (pricing(), CES, 0.6),
        (pricing(1), {"model": "ces", "weights": 1, "rho": 0.5}, 0.5),
        (pricing(1000), {"model": "cobb-douglas", "goods": 1000, "exponents": 0.0007, "scale": 1e4}, 0.7),
        (CONTRACT, AGENT, 3),
    ],
)
def test_the_degree_of_homogeneity_is_found(check, game, follower, degree):
    findings, _ = check(game, follower)
    assert {findings[name].verdict for name in FACTS} == {"holds"}
    assert findings["homogeneity"].figures["degree"] == pytest.approx(degree)
    assert {finding.verdict for name, finding in findings.items() if name in METHODS} == {"holds"}


@pytest.mark.parametrize(
    ("game", "follower", "expected", "unfit"),
    [
        (pricing(), QUADRATIC, {"homogeneity"}, "opro"),
        (pricing(), MIXED, {"homogeneity"}, "opro-ellipsoid"),
        (CONTRACT, {**AGENT, "degree": [2, 3, 4]}, {"homogeneity"}, "opro-n"),
        (pricing(), {**CES, "action": {"max": [1, 1e9, 1e9]}}, {"response", "homogeneity"}, "opro"),
        (pricing(), SKEWED, {"symmetry", "homogeneity"}, "learn-opt"),
        (pricing(start=[2, 4, 6]), {**QUADRATIC, "budget": 300}, {"symmetry", "homogeneity"}, "learn-price"),
        (pricing(), AGENT, {"monotonicity", "homogeneity", "zeta"}, "auto"),
    ],
    ids=["quadratic", "mixed-logit", "degrees", "cap", "asymmetric", "budget", "wrong-kind"],
)
def test_a_broken_assumption_is_caught_and_fails_no_rule(check, game, follower, expected, unfit):
    findings, alarms = check(game, follower)
    assert not alarms
    assert broken(findings) - ({"zeta"} if "symmetry" in expected else set()) == expected
    assert findings[unfit].verdict == "broken"


def test_exact_drivers_bear_out_every_method_for_tolls(check):
    findings, _ = check(TOLLING, DRIVERS)
    assert not broken(findings)
    assert {findings[name].verdict for name in ("learn-te", "learn-opt", "symmetry")} == {"holds"}
    assert findings["latency"].verdict == "passed"


def test_the_noise_level_is_measured_and_rules_out_the_exact_methods(check):
    findings, _ = check(CONTRACT, {**AGENT, "degree": 2}, answers="gaussian", sigma=0.1)
    assert findings["noise"].figures["sigma"] == pytest.approx(0.1, rel=0.25)
    assert findings["homogeneity"].figures["degree"] == pytest.approx(2, rel=0.05)
    assert [findings[name].verdict for name in ("learn-opt", "learn-price-n")] == ["broken", "holds"]


def test_rounding_to_whole_units_does_not_break_homogeneity(check):
    assert not broken(check(pricing(2), "Rounded")[0])


def test_whole_units_are_noticed(check):
    assert "whole numbers" in check(pricing(), MIXED, answers="poisson")[0]["noise"].text


def test_outliers_are_counted_and_mislead_no_other_finding(check):
    findings, alarms = check(pricing(), CES, faults={"outliers": 0.1})
    assert not alarms and broken(findings) == {"noise"}
    assert findings["noise"].figures["outliers"] > 0
    assert findings["homogeneity"].figures["degree"] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("context", "shop", "holding"),
    [
        ([], {"missing": 0.15, "stock_outs": 0.25}, {"noise", "monotonicity", "zeta"}),
        (["promo"], {"promotions": 0.15, "promotion_lift": 3}, {"noise", "monotonicity", "zeta"}),
        (["weather"], {"weather": 0.3}, set()),
    ],
)
def test_context_and_gaps_break_no_assumption(check, context, shop, holding):
    findings, alarms = check({**pricing(), "context": context}, {**CES, "shop": shop})
    assert not alarms and not broken(findings)
    assert holding <= {name for name in FACTS if findings[name].verdict == "holds"}
    assert findings["context" if context else "missing"].verdict == "passed"
    assert findings["auto"].verdict == "holds"
    assert findings["opro"].verdict == ("broken" if context else "holds")


def test_gaps_hide_no_wrong_kind_of_game(check):
    findings, _ = check(pricing(), {**AGENT, "shop": {"missing": 0.1}})
    assert findings["auto"].verdict == "broken"


@pytest.mark.parametrize("adversary", ADVERSARIES)
def test_the_zeta_found_is_at_most_the_true_one(check, adversary):
    findings, _ = check(pricing(), QUADRATIC, answers="approximate", zeta=0.5, adversary=adversary)
    zeta = findings["zeta"].figures["zeta"]
    assert zeta <= 0.5
    if adversary in ("random", "adaptive"):
        assert zeta > 0.01
    # A steady bias is the best response of another utility, so no answers can expose it.
    hidden = adversary in ("bias", "worst")
    assert findings["learn-pe"].verdict == ("holds" if hidden else "broken")


@given(st.integers(0, 2**32))
def test_the_smallest_zeta_is_that_of_the_worst_cycle(seed):
    charges, actions = np.random.default_rng(seed).normal(size=(2, 5, 2))
    cycles = (list(cycle) for length in range(1, 6) for cycle in permutations(range(5), length))
    losses = (
        np.mean((charges[c] * (actions[c] - np.roll(actions[c], -1, axis=0))).sum(axis=1)) for c in cycles
    )
    assert smallest_zeta(charges, actions) == pytest.approx(max(losses), abs=1e-12)


def test_every_method_of_the_paper_gets_advice():
    assert set(_METHODS) == set(METHODS)
