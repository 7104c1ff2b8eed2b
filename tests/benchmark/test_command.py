import math
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from scripts.benchmark.games import GAMES
from scripts.benchmark.outcome import RESULTS, Outcome, lacking, read_study
from scripts.benchmark.tables import sections
from watchlearn.arena.manual import rewrite

ROOT = Path(__file__).parents[2]


def benchmark(results, *flags):
    command = [sys.executable, "-m", "scripts.benchmark", "--results", results, "--games", "ces-2", *flags]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=150)


def outcome(coarse, fine, capped=0, left=1e-5):
    return Outcome(coarse, fine, left, 5.0, 0.1, capped)


def test_the_command_runs_auto_again_and_keeps_the_peers(tmp_path):
    first = benchmark(tmp_path / "results.csv", "--methods", "l-bfgs-b")
    assert first.returncode == 0, first.stderr
    assert "The docs stay as they are" in first.stderr
    again = benchmark(tmp_path / "results.csv")
    assert again.stderr.count("reached after") == 2 * GAMES["ces-2"].runs and "l-bfgs-b" not in again.stderr
    now, stored = (read_study(file)["ces-2"]["l-bfgs-b"] for file in (tmp_path / "results.csv", RESULTS))
    assert (now.terms, now.fine) == (stored.terms, pytest.approx(stored.fine, abs=3))
    assert re.search(r"\| CES, 2 goods( \| \d+/\d+){3} \|", again.stdout)


def test_tables_show_losses_ratios_and_caps():
    field = {
        "auto-payoff": outcome(10, 60),
        "cobyqa": outcome(40, 50),
        "optuna": outcome(math.inf, math.inf, 70, 0.3),
    }
    texts = sections({"ces-20": field})
    assert "| CES, 20 goods | 10/60 | 40/50 | (0.3)†70 |" in texts["markets"]
    assert "| CES, 20 goods | payoff only | rounds to 1e-4: 60, COBYQA 50 |" in texts["losses"]
    assert "| 1e-4 | 60 | 50 | 1.2 |" in texts["headline"]


def test_the_headline_names_the_adversary_that_takes_auto_longest():
    rounds = {"worst": 6, "adaptive": 200, "ripple": 90}
    study = {game: {"auto-informed": outcome(n, n), "spsa": outcome(400, 400)} for game, n in rounds.items()}
    assert "(`adaptive`), 10 goods | sales | 1e-2 | 200 | 400 |" in sections(study)["headline"]
    study["adaptive"]["auto-informed"] = replace(outcome(200, 200), coarse_misses=2)
    assert "| 200; never in 2 of 5 runs |" in sections(study)["headline"]


def test_results_of_a_game_that_has_changed_are_not_compared():
    study = {name: dict.fromkeys(entry.methods, outcome(1, 2)) for name, entry in GAMES.items()}
    assert not lacking(study)
    study["grid"]["msa"] = replace(outcome(1, 2), terms="others")
    assert lacking(study) == ["grid has changed, so all its methods must run again"]


def test_the_manual_has_a_place_for_each_table_and_keeps_its_own_text(tmp_path):
    page, texts = tmp_path / "page.md", {name: f"new {name}" for name in sections({})}
    page.write_bytes((ROOT / "docs" / "benchmark.md").read_bytes())
    for name, text in texts.items():
        rewrite(page, f"benchmark-{name}", text)
    written = page.read_text(encoding="utf-8")
    assert all(written.count(f"\n{text}\n") == 1 for text in texts.values())
    assert "## What each method may observe" in written and "| CES, 20 goods |" not in written
