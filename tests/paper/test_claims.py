"""The quick claims: each holds, and fails for a method that is broken. `scripts/breaks.py` tries more."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scripts.claims.draws import against, buyers, example
from scripts.claims.games import APPENDIX_A
from scripts.measures import claims_counts, claims_rounds
from scripts.measures import claims_statements as statements
from tests.played import played
from watchlearn.arena.referee import play
from watchlearn.arena.results import Results
from watchlearn.arena.study import open_study, read_study
from watchlearn.arena.verdicts import FAILS, HOLDS, TOO_FEW_RUNS, VACUOUS, seldom_beyond, verdict, within
from watchlearn.leader.methods.induce.goal import Goal
from watchlearn.leader.methods.induce.span import Span
from watchlearn.leader.methods.paper.noise_watch import NoiseWatch
from watchlearn.leader.methods.paper.price_set import PriceSet

# Quick runs of the kinds that the studies claims-*.toml play: a draw, a method, its budget and its flags.
_PRINTED = against(0, "random", 0.002, "one task", 0.95)
_PRINTED["game"]["constants"]["zeta"] = 0.002
AGAINST = {
    "printed": (_PRINTED, "learn-lead", 10**5, {"schedule": "paper", "epsilon": 0.85}),
    "a target": (against(0, "sticky", 1e-4, target=True), "learn-lead", 100, {"epsilon": 1e-9}),
    "the best pay": (against(0, "sticky", 1e-3, "one task"), "learn-opt", 300, {"alpha": 0.005}),
}
NOISY = {
    "a target": (example(0, target=True, noise=0.3), "learn-price-n", 1000, {"epsilon": 0.2}),
    "the best pay": (example(0, "one task", noise=0.01), "opro-n", 1000, {"alpha": 0.1}),
}
STATEMENTS = {
    "example_1": lambda: statements.example_1(1e-5),
    "cut_direction": lambda: statements.cut_direction(300),
    "cycle": statements.cycle,
}
# From the bundled study: a case, its methods that are quick enough, and their seeds.
BUNDLED = {
    "printed: a target": (["learn-price", "learn-pe"], 1),
    "printed: noise of 1": (["learn-price-n"], 3),
    "printed: two roads": (["learn-te"], 1),
    "printed: the best price": (["learn-opt-ellipsoid"], 1),
    "practical: a target": (["learn-price", "learn-pe"], 1),
    "practical: the best pay": (["opro", "learn-opt-ellipsoid"], 1),
}


def bundled(name):
    file, (methods, seeds) = open_study("claims"), BUNDLED[name]
    (case,) = (
        case | {"methods": methods, "seeds": seeds} for case in file.data["case"] if case["name"] == name
    )
    study = read_study(replace(file, data={**file.data, "case": [case], "in_process": True}))
    return {verdict(group.run, group.outcomes) for group in Results(study, [*map(play, study.runs)]).groups}


def keeps_its_bound(kind, name):
    drawn, method, budget, flags = kind[name]
    if kind is NOISY:
        return not played(drawn, budget, method=method, **flags).scores["missed"]
    return played(drawn, budget, method=method, answers="biased", **flags).scores["kept"]


def verdicts(found):
    return [holds for _, _, holds in found]


@pytest.fixture
def never_moving(monkeypatch):
    """Every method then posts its first price for good."""
    monkeypatch.setattr(PriceSet, "project", lambda self, price: self.origin)
    monkeypatch.setattr(Span, "step", lambda self, price, *_: price)


@pytest.mark.parametrize("case", BUNDLED)
def test_the_bundled_claims_hold(case, one_process):
    assert bundled(case) == {TOO_FEW_RUNS if "noise" in case else HOLDS}


@pytest.mark.parametrize("case", ["printed: two roads", "practical: a target"])
def test_a_method_that_never_moves_fails_the_bundled_claims(case, one_process, never_moving):
    assert bundled(case) == {FAILS}


EACH = [pytest.param(kind, name, id=f"{kind[name][1]}, {name}") for kind in (AGAINST, NOISY) for name in kind]


@pytest.mark.parametrize(("kind", "name"), EACH)
def test_the_methods_keep_their_claims(kind, name):
    assert keeps_its_bound(kind, name)


@pytest.mark.parametrize(("kind", "name"), EACH)
def test_a_method_that_never_moves_fails_every_claim(kind, name, never_moving):
    assert not keeps_its_bound(kind, name)


def test_an_adversary_errs_again_after_the_run():
    scores = played(against(0, "adaptive", 1e-4, target=True), 100, method="learn-lead", epsilon=1e-9).scores
    assert scores["loss"] < 0.6 * scores["bound"] < scores["adaptive"]


def test_a_method_that_is_blind_to_noise_fails(monkeypatch):
    def converges(noise):
        drawn = example(0, "one task", target=True, noise=noise)
        return played(drawn, 5000, method="learn-price", epsilon=0.05).scores["converged"]

    assert converges(0) and not converges(1e-3)
    monkeypatch.setattr(NoiseWatch, "confirm", lambda self, found: iter(()))
    assert converges(1e-3)


def test_the_examples_hold_and_the_misprints_fail():
    costs = [*statements.appendix_a()]
    assert [measured for _, measured, _ in costs[:3]] == ["0.8", "0.7", "0.805"]
    found = [*costs, *statements.shape(1), *statements.valuations()]
    found += [each for statement in STATEMENTS.values() for each in statement()]
    known = ("183/200", "Hölder exponent Σα", "Hölder exponent ρβ", "strongly", "as printed", "both ways")
    failing = [claim for claim, _, holds in found if not holds]
    assert all(word in claim for word, claim in zip(known, failing, strict=True))


@pytest.mark.parametrize("name", STATEMENTS)
def test_a_method_that_never_moves_fails_the_statements(name, never_moving):
    assert not any(verdicts(STATEMENTS[name]()))


def test_an_inducer_that_misses_breaks_the_concavity(monkeypatch):
    of = Goal.of

    def astray(task, share):
        goal = of(task, share)
        goal.target = goal.target * (1 + np.sin(1e3 * goal.target) / 2)
        return goal

    monkeypatch.setattr(Goal, "of", astray)
    assert not verdicts(statements.shape(1))[1]


def test_drivers_who_ignore_tolls_fail_appendix_a(monkeypatch):
    monkeypatch.setattr(APPENDIX_A, "truth", lambda toll: -0.75)
    assert not any(verdicts(statements.appendix_a()))


def test_a_bound_that_doing_nothing_keeps_is_not_tested():
    assert within([0.01], bound=0.4, idle=0.2) == VACUOUS
    assert within([0.01], bound=0.1, idle=0.2) == HOLDS
    assert {within([0.01, miss], bound=0.4, idle=0.2) for miss in (0.41, math.inf, math.nan)} == {FAILS}


def test_a_failure_rate_takes_enough_runs_either_way():
    def judged(failures, runs):
        return seldom_beyond([1.0] * failures + [0.0] * (runs - failures), 0.5, idle=1.0, chance=0.05)

    assert [judged(0, 58), judged(0, 59), judged(3, 20), judged(4, 20)] == [
        TOO_FEW_RUNS,
        HOLDS,
        TOO_FEW_RUNS,
        FAILS,
    ]


def test_a_run_that_never_arrives_is_counted():
    assert claims_rounds._cell([3, 5, math.inf]) == "5 (1 missed)"
    assert claims_rounds._cell([3, math.inf]) == "1 of 2 missed"


@pytest.mark.parametrize("family", ["CES, β = 0.8", "quadratic"])
def test_targets_are_reached_in_few_rounds(family):
    exact, noisy = (played(buyers(0, family, answers), 1000) for answers in ("exact", "noisy"))
    assert exact.scores["hit"] and noisy.scores["hit"] and exact.result.rounds <= 50


def test_noise_breaks_the_ellipsoid_and_not_descent():
    def miss(method, **flags):
        runs = (played(example(seed, target=True, noise=1), 400, seed, method, **flags) for seed in range(2))
        return sum(run.scores["loss"] for run in runs)

    assert miss("learn-price-n", epsilon=1e-6) < miss("learn-pe", schedule="paper", epsilon=1.5)


def test_the_longest_schedules_are_counted():
    assert [*claims_counts.table()][-1] == ["OproN", "one task", 0.2, "419,954,738,463"]
