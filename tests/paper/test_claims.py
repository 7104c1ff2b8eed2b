"""The quick subset of `python -m scripts.claims`: each claim holds, and fails for a method that is broken."""

import math

import numpy as np
import pytest

from scripts.claims import adversaries, noise, practical, printed, rounds, statements, targets
from scripts.claims.__main__ import main
from scripts.claims.findings import (
    BEYOND_REACH,
    FAILS,
    HOLDS,
    TOO_FEW_RUNS,
    VACUOUS,
    Table,
    seldom_beyond,
    within,
)
from scripts.claims.games import APPENDIX_A, ONE_TASK
from scripts.claims.stage import staged
from watchlearn.leader.methods.induce.goal import Goal
from watchlearn.leader.methods.induce.span import Span
from watchlearn.leader.methods.paper.noise_watch import NoiseWatch
from watchlearn.leader.methods.paper.price_set import PriceSet
from watchlearn.leader.methods.settings import Settings

CLAIMS = {
    printed.inducing: [HOLDS, BEYOND_REACH, HOLDS, HOLDS],
    printed.solving: [BEYOND_REACH, HOLDS],
    practical.measure: [HOLDS] * 6,
    adversaries.printed_loop: [HOLDS],
    adversaries.measure: [HOLDS] * 2,
    noise.failures: [TOO_FEW_RUNS] * 3,
}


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


@pytest.mark.parametrize("part", CLAIMS, ids=name)
def test_the_methods_keep_their_claims(part):
    assert part(quick=True).verdicts == CLAIMS[part]


@pytest.mark.parametrize("part", CLAIMS, ids=name)
def test_a_method_that_never_moves_fails_every_claim_within_reach(part, never_moving):
    assert part(quick=True).verdicts == [kept if kept == BEYOND_REACH else FAILS for kept in CLAIMS[part]]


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
    def verdict(failures, runs):
        return seldom_beyond([1.0] * failures + [0.0] * (runs - failures), 0.5, idle=1.0, chance=0.05)

    assert [verdict(0, 58), verdict(0, 59), verdict(3, 20), verdict(4, 20)] == [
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


def test_the_script_prints_tables_and_reuses_its_cache(tmp_path, capsys):
    arguments = ["rounds", "--quick", "--cache", str(tmp_path)]
    main(arguments)
    assert "| 2 | 0.1 |" in capsys.readouterr().out
    (kept,) = tmp_path.iterdir()
    kept.write_text(kept.read_text().replace("The rounds", "Kept rounds"))
    main(arguments)
    assert "### Kept rounds" in capsys.readouterr().out
