"""The quick claims: each holds, and fails for a method that is broken. `scripts/breaks.py` tries more."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scripts.claims import adversaries, noise, rounds, statements, targets
from scripts.claims.__main__ import main
from scripts.claims.findings import Table
from scripts.claims.games import APPENDIX_A, ONE_TASK
from scripts.claims.stage import staged
from watchlearn.arena.referee import play
from watchlearn.arena.results import Results
from watchlearn.arena.study import open_study, read_study
from watchlearn.arena.verdicts import FAILS, HOLDS, TOO_FEW_RUNS, VACUOUS, seldom_beyond, verdict, within
from watchlearn.leader.methods.induce.goal import Goal
from watchlearn.leader.methods.induce.span import Span
from watchlearn.leader.methods.paper.noise_watch import NoiseWatch
from watchlearn.leader.methods.paper.price_set import PriceSet
from watchlearn.leader.methods.settings import Settings

CLAIMS = {
    adversaries.printed_loop: [HOLDS],
    adversaries.measure: [HOLDS] * 2,
    noise.failures: [TOO_FEW_RUNS] * 3,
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


def name(part):
    return f"{part.__module__.rpartition('.')[2]}.{part.__name__}"


def verdicts(statement):
    table = Table("", ["claim", "measured", "verdict"])
    statement(table, quick=True)
    return table.column("verdict")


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


@pytest.mark.parametrize("part", CLAIMS, ids=name)
def test_the_methods_keep_their_claims(part):
    assert part(quick=True).verdicts == CLAIMS[part]


@pytest.mark.parametrize("part", CLAIMS, ids=name)
def test_a_method_that_never_moves_fails_every_claim(part, never_moving):
    assert part(quick=True).verdicts == [FAILS] * len(CLAIMS[part])


def test_a_method_that_is_blind_to_noise_fails(monkeypatch):
    assert noise.undeclared(quick=True).verdicts == [HOLDS]
    monkeypatch.setattr(NoiseWatch, "confirm", lambda self, found: iter(()))
    assert noise.undeclared(quick=True).verdicts == [FAILS]


def test_the_examples_hold_and_the_misprints_fail():
    (table,) = statements.measure(quick=True).tables
    assert table.column("measured")[1:4] == ["0.8", "0.7", "0.805"]
    known = ("183/200", "Hölder exponent Σα", "Hölder exponent ρβ", "strongly", "as printed", "both ways")
    failing = [claim for claim, _, verdict in table.rows if verdict == FAILS]
    assert all(word in claim for word, claim in zip(known, failing, strict=True))


@pytest.mark.parametrize("statement", [statements.example_1, statements.cut_direction, statements.cycle])
def test_a_method_that_never_moves_fails_the_statements(statement, never_moving):
    assert set(verdicts(statement)) == {FAILS}


def test_an_inducer_that_misses_breaks_the_concavity(monkeypatch):
    of = Goal.of

    def astray(task, share):
        goal = of(task, share)
        goal.target = goal.target * (1 + np.sin(1e3 * goal.target) / 2)
        return goal

    monkeypatch.setattr(Goal, "of", astray)
    assert verdicts(statements.shape)[1] == FAILS


def test_drivers_who_ignore_tolls_fail_appendix_a(monkeypatch):
    monkeypatch.setattr(APPENDIX_A, "truth", lambda toll: -0.75)
    assert set(verdicts(statements.appendix_a)) == {FAILS}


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


def test_a_run_that_never_arrives_is_counted(monkeypatch):
    monkeypatch.setattr(rounds, "_descent_error", lambda *_: 1e9)
    assert rounds.measure(quick=True).tables[0].column("descent") == ["1 of 1 missed"]


def test_targets_are_reached_in_few_rounds():
    (table,) = targets.measure(quick=True).tables
    assert {*table.column("exact: hits"), *table.column("noisy: hits")} == {"1/1"}
    assert max(map(int, table.column("exact: rounds"))) <= 50


def test_noise_breaks_the_ellipsoid_and_not_descent():
    series = noise.ellipsoids(quick=True).series
    assert series["`learn-price-n`'s error"][0] < series["LearnPE's error"][0]


def test_a_follower_in_her_own_process_gets_her_mode():
    with staged(ONE_TASK, quick=False, answers="gaussian", sigma=0.01) as stage:
        (found,) = stage.play([Settings("learn-price-n", target=np.array([0.5]), epsilon=0.05)])
    assert found.price == pytest.approx([0.5], abs=0.05) and found.action != found.price


def test_the_script_prints_its_tables(capsys):
    main(["counts", "--quick"])
    assert "| OproN | one task | 0.2 | 419,954,738,463 |" in capsys.readouterr().out
