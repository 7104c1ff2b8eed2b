import math
import re
import subprocess
import sys
from pathlib import Path

from scripts.benchmark.games import GAMES
from scripts.benchmark.outcome import Outcome
from scripts.benchmark.page import rewrite
from scripts.benchmark.referee import Record
from scripts.benchmark.tables import sections

ROOT = Path(__file__).parents[2]


def benchmark(cache, *flags):
    command = [sys.executable, "-m", "scripts.benchmark", "--cache", cache, "--games", "ces-2", *flags]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=150)


def outcome(coarse, fine, ended="reached", left=1e-5):
    return Outcome([Record(ended, 70, [coarse, fine], left, 5.0, 0.1, [[1], [1.0]], 8.0)])


def test_the_command_caches_runs_and_refreshes_one_method(tmp_path):
    first = benchmark(tmp_path, "--methods", "auto-informed", "l-bfgs-b")
    assert first.returncode == 0, first.stderr
    assert re.search(r"\| CES, 2 goods \| \d+ / \d+ \| \d+ / \d+ \|", first.stdout)
    assert "The docs stay as they are" in first.stderr
    again = benchmark(tmp_path, "--methods", "auto-informed", "l-bfgs-b", "--refresh", "auto")
    assert again.stderr.count("auto-informed, seed") == GAMES["ces-2"].runs
    assert "l-bfgs-b, seed" not in again.stderr


def test_tables_show_losses_ratios_and_caps():
    field = {
        "auto-payoff": outcome(10, 60),
        "cobyqa": outcome(40, 50),
        "optuna": outcome(math.inf, math.inf, "capped", 0.3),
    }
    texts = sections({"ces-20": field})
    assert "| CES, 20 goods | 10 / 60 | 40 / 50 | (0.3) †70 | 0.25 / 1.2 |" in texts["markets"]
    assert "| CES, 20 goods | payoff only | rounds to 1e-4: 60, COBYQA 50 |" in texts["losses"]
    assert "in 0 of 1 games" in texts["losses"]


def test_the_manual_has_a_place_for_each_table_and_keeps_its_own_text(tmp_path):
    page, texts = tmp_path / "page.md", {name: f"new {name}" for name in sections({})}
    page.write_bytes((ROOT / "docs" / "benchmark.md").read_bytes())
    rewrite(page, texts)
    written = page.read_text(encoding="utf-8")
    assert all(written.count(f"\n{text}\n") == 1 for text in texts.values())
    assert "## What each method may observe" in written and "| CES, 20 goods |" not in written
