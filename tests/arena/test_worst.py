"""The search for the worst followers."""

import re
import tomllib

import pytest

from watchlearn.arena.cli import main
from watchlearn.arena.study import BUNDLED
from watchlearn.follower import load_model

STUDY = """methods = ["finite-difference"]\nseeds = 3\nmax_rounds = 40\nin_process = true
serve = { answers = "gaussian", sigma = 0 }\n"""


def test_it_finds_that_noise_ruins_plain_finite_differences(arena, one_process):
    ranges = "ranges = { serve.sigma = [1e-9, 0.3], follower.linear.times = [0.9, 1.1] }"
    assert (
        main(
            arena.words(
                STUDY + ranges, "--runs", "45", "--keep", "1", "--workers", "1", "--no-page", command="worst"
            )
        )
        == 0
    )
    out, rows = arena.folder / "out", arena.rows()
    assert len((out / "runs.jsonl").read_text().splitlines()) <= 45
    assert {row["seed"] for row in rows} == {"1002", "1003", "1004"}

    def middle(found, score):
        return sorted(float(row[score]) for row in rows if row["found"] == found)[1]

    assert middle("as given", "harm") < 0.01 and middle("as given", "overclaim") == 0
    assert middle("01-harm", "harm") > 0.2 and middle("02-claim", "overclaim") > 0
    text = (out / "followers" / "01-harm.toml").read_text()
    assert float(re.search(r"--sigma (\S+)", text)[1]) > 0.01
    linear = tomllib.loads(text)["linear"]
    assert linear[0] != linear[1] and all(8.1 <= each <= 9.9 for each in linear)
    assert load_model(out / "followers" / "01-harm.toml").size == 2
    assert "01-harm" in (out / "summary.md").read_text()


def test_a_follower_that_makes_a_method_fail_is_kept(arena, one_process):
    (arena.folder / "frail.py").write_text(
        "def frail(run):\n    first = yield [2, 2]\n    second = yield [4, 4]\n"
        "    assert second.action[0] < first.action[0]\n"
    )
    study = (
        'methods = ["frail.py:frail"]\nseeds = 1\nin_process = true\nranges.follower.memory.delay = [0, 3]'
    )
    assert main(arena.words(study, "--runs", "16", "--workers", "1", "--no-page", command="worst")) == 0
    (file,) = (arena.folder / "out" / "followers").glob("*-failure.toml")
    assert tomllib.loads(file.read_text())["memory"]["delay"] in (1, 2, 3)
    assert "AssertionError" in arena.rows()[-1]["reason"]


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ("", "ranges: is missing"),
        ("ranges.serve.sigma = [1, 0]", "ranges.serve.sigma: must be two finite numbers"),
        ("ranges.serve.sigma = [-1, 1]", "ranges.serve.sigma: leads to a follower that can't be played"),
        ("ranges.serve.sigm = [0, 1]", "ranges.serve.sigm: unknown key"),
        ("ranges.follower.lineer = [0, 1]", "ranges.follower.lineer: .*did you mean 'linear'"),
        ("ranges.follower.budget.times = [1, 2]", "ranges.follower.budget.times: needs a number to multiply"),
        ("ranges.serve.sigma = [0, 1]\n", "--runs: is 10, and confirming alone takes"),
    ],
)
def test_ranges_are_checked_before_the_first_run(ranges, message, arena, capsys):
    assert main(arena.words(STUDY + ranges, "--runs", "10", command="worst")) == 2
    assert re.search(message, capsys.readouterr().err)


@pytest.mark.parametrize("name", sorted(path.stem for path in BUNDLED.glob("*.toml")))
def test_each_bundled_study_can_be_played(name):
    assert main(["worst" if name == "weakness" else "run", name, "--check"]) == 0
