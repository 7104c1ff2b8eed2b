"""Draws, and the tables that a study lays out."""

import pytest

from tests.played import played
from watchlearn.arena.cli import main

# Sales are 9 − price. At a cost of c the best price is (9 + c) / 2, and `fixed` posts 2 and then 3.
DRAWS = """
import numpy as np
from watchlearn import Answer
from watchlearn.follower import Model

def shop(seed, cost=1, past=0):
    limits = {"start": 2, "min": 1, "max": 8}
    game = {"kind": "pricing", "goods": 2, "price": limits, "cost": {"linear": cost}}

    class Weekly(Model):
        size = 2
        def best_response(self, price):
            return 9 - price
        def answer(self, price, run_id, round):
            return Answer((9 - price) * (1 + round))

    return {
        "game": game,
        "follower": Weekly(),
        "best": lambda: 2 * ((9 - cost) / 2) ** 2,
        "history": [([4, 4], [5, 5])] * past,
        "scores": {"last": lambda run: run.posted[-1][0] + seed, "cheap": lambda run: cost < 2},
    }

def remembers(run):
    yield run.game.start
    run.recommend([2 + len(run.history)] * 2)

def misspelt(seed):
    return shop(seed) | {"histroy": []}
"""


@pytest.fixture
def arena(arena, one_process):
    (arena.folder / "draws.py").write_text(DRAWS)
    arena.flags = ("--in-process",)
    return arena


def summary(arena):
    lines = (arena.folder / "out" / "summary.md").read_text().splitlines()
    return [line[2:-2].split(" | ") for line in (lines[0], *lines[2:])]


def test_a_drawn_model_plays_its_own_rounds_and_is_scored_by_its_best_response(arena, monkeypatch):
    study = 'draw = "draws.py:shop"\nmethods = ["mine.py:fixed"]\nseeds = 1\nfirst_seed = 4\nmax_rounds = 4'
    (row,) = arena.run(study)
    expected = {
        **{"seed": 4, "gain": 3 * 24 - 2 * 14, "true_gain": 10, "possible_gain": 18, "last": 7},
        **{"share_earned": 30 / 72, "lift": 10 / 14, "mean_lift": 7.5 / 14, "least_lift": 0, "move": 0.2},
    }
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected)
    monkeypatch.undo()
    arena.flags = ()
    assert arena.run(study, output="remote") == [row]


def test_a_draw_gives_the_method_its_history(arena):
    rows = arena.run(
        'draw = "draws.py:shop"\nmethods = ["draws.py:remembers"]\nseeds = 1\nvary.draw.past = [0, 3]'
    )
    assert [float(row["share_left"]) for row in rows] == [1, 0]


def test_a_study_pools_keys_and_writes_its_own_columns(arena):
    arena.run(
        """draw = "draws.py:shop"\nmethods = ["mine.py:fixed"]\nseeds = 2\npooled = ["draw.cost"]
        vary.draw.cost = [1, 3]
        [columns]
        level = "{level}"
        rounds = "{rounds_to_level} ({rounds_to_level.most})"
        last = "{last.least} to {last.most:.1f}"
        cheap = "{cheap}, or {cheap.mean:.0%}"
        [[case]]\nname = "near"\nlevels = [0.5]
        [[case]]\nname = "far"\nlevels = [0.6]"""
    )
    assert summary(arena) == [
        ["case", "level", "rounds", "last", "cheap"],
        ["near", "0.5", "never (never)", "3 to 4.0", "2 of 4, or 50%"],
        ["far", "0.6", "2 (2)", "3 to 4.0", "2 of 4, or 50%"],
    ]


def test_the_values_of_a_key_can_be_columns_and_a_failure_is_never_hidden(arena):
    study = 'methods = ["mine.py:fixed", "mine.py:raises"]\nseeds = 1\nacross = "method"\nmax_rounds = [1, 5]'
    arena.run(study + '\ncolumns = { gain = "{true_gain}" }')
    assert summary(arena) == [
        ["max_rounds", "mine.py:fixed", "failed: mine.py:raises"],
        ["1", "0", "1"],
        ["5", "11", "1"],
    ]


def test_one_case_can_be_played_on_other_seeds(arena):
    cases = '[[case]]\nname = "tea"\nfirst_seed = 9\n[[case]]\nname = "cake"'
    study = 'methods = ["mine.py:fixed"]\nseeds = 2\n' + cases
    rows = arena.run(study, "--case", "te", "--first-seed", "100")
    assert [(row["case"], row["seed"]) for row in rows] == [("tea", "100"), ("tea", "101")]


def test_rounds_that_are_played_at_once_count_as_one_wave(arena):
    alone, together = arena.run("seeds = 1\n[solve]\nparallel = [1, 3]")
    assert alone["waves"] == alone["rounds"] and alone["waves_to_level"] == alone["rounds_to_0.1"]
    assert int(together["rounds"]) / 3 <= int(together["waves"]) < int(together["rounds"])


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ('columns = { left = "{share_lift}" }', "columns.left: 'share_lift' is unknown; did you mean"),
        ('columns = { left = "{share_left.max}" }', "columns.left: 'max' is unknown"),
        ('columns = { left = "{share_left:d}" }', "columns.left: is no template"),
        ('columns = { left = "{share_left" }', "columns.left: is no template"),
        ('pooled = ["sigma"]', "pooled: 'sigma' is not swept"),
        ('draw = "draws.py:misspelt"', "unknown key 'histroy'; did you mean 'history'"),
        ('draw = "draws.py:shop"\n[serve]\nanswers = "poisson"', "serve.answers: has no effect"),
    ],
)
def test_a_mistake_is_named_before_any_run(arena, capsys, study, message):
    assert main(arena.words(study)) == 2
    assert message in capsys.readouterr().err


def test_the_tests_own_runner_gives_the_arenas_scores():
    game = {"kind": "pricing", "goods": 1, "price": {"start": 2, "min": 1, "max": 8}, "cost": {"linear": 1}}
    run = played((game, {"model": "quadratic", "linear": [9], "quadratic": 1}), 50)
    assert run.scores["possible_gain"] == pytest.approx(9) and run.left < 1e-6
    assert run.rounds_to(0.01) == run.scores["rounds_to_0.01"] <= run.result.rounds
