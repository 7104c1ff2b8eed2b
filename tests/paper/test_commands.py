"""The paper's methods from the command line, with both sides in their own processes."""

import json

import pytest

from scripts.claims.games import CONTRACT
from tests.processes import serving, watchlearn
from watchlearn.leader import induce


@pytest.fixture(scope="module")
def agent():
    with serving(CONTRACT.follower_path) as address:
        yield address


def test_the_count_is_shown_and_a_target_comes_from_a_file(agent, tmp_path):
    target = tmp_path / "target.csv"
    target.write_text("good,target\ntests,0.6\ncode,0.4\n")
    flags = ("--method", "learn-price-n", "--schedule", "paper", "--epsilon", 0.6, "--json")
    done = watchlearn("induce", CONTRACT.game_path, "--follower", agent, "--target", target, *flags)
    result = json.loads(done.stdout)
    assert f"The paper's schedule takes {result['rounds']} rounds" in done.stderr
    (note,) = result["notes"]  # the summary would print a note on the count a second time
    assert note.startswith("Columns used")
    assert result["action"] == pytest.approx([0.4, 0.6], abs=0.1)


def test_a_schedule_over_the_budget_is_refused_before_any_round(agent, tmp_path):
    flags = ("--method", "opro", "--schedule", "paper", "--alpha", 0.1, "--journal", tmp_path / "run.jsonl")
    done = watchlearn("solve", CONTRACT.game_path, "--follower", agent, *flags)
    assert done.returncode == 2
    assert "over the budget of 200,000" in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_resumed_run_ends_where_a_whole_one_does(agent, tmp_path):
    options = {"method": "learn-te", "epsilon": 1e-6}
    whole = induce(CONTRACT.game_path, agent, [0.4, 0.6], **options)
    for budget in (10, 500):
        run = induce(
            CONTRACT.game_path, agent, [0.4, 0.6], max_rounds=budget, journal=tmp_path / "j", **options
        )
    assert (run.rounds, run.price.tolist()) == (whole.rounds, whole.price.tolist())
    assert run.price == pytest.approx([0.28, 0.42], abs=1e-6)
