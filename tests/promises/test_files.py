"""The journals, game files and follower files of each release open whole, and their runs go on."""

from pathlib import Path

import pytest

from tests.promises import record
from tests.runs.market import records
from watchlearn.follower import load_model, make_responder
from watchlearn.leader import Study, read_run

RUNS = {  # each journal's game and follower
    "pricing": ("pricing", "pricing"),
    "paper": ("pricing", "pricing"),
    "target": ("pricing", "pricing"),
    "by_hand": ("pricing", "pricing"),
    "shop": ("shop", "pricing"),
    "contract": ("contract", "contract"),
    "general": ("general", "general"),
    "tolling": ("tolling", "tolling"),
}
HAND = record.HAND


def follower(name):
    responder = make_responder(load_model(f"{name}_follower.toml"))
    return lambda price: responder.answer(price, "", 0)


def test_games_and_followers_mean_what_they_meant(released):
    assert {name: record.game(name) for name in released["games"]} == released["games"]
    for name, source in record.followers().items():
        assert record.answer(source) == pytest.approx(released["followers"][name], rel=1e-4), name


def test_each_journal_opens_whole(released):
    for name, then in released["journals"].items():
        now = record.journal(f"{name}.jsonl")
        assert (now["history"], now["rounds"]) == (then["history"], then["rounds"]), name
        assert set(then["result"]["notes"]) <= set(now["result"]["notes"]), name
        assert all(now["result"][key] == value for key, value in then["result"].items() if key != "notes"), (
            name
        )


@pytest.mark.parametrize(
    ("release", "name"),
    [
        *(
            ("9ec7e7d", name)
            for name in ("by_hand", "shop", "contract", "general", "target", "tolling", "misread")
        ),
        *(("5f33481", name) for name in ("weekly", "charged", "noisy")),
    ],
    indirect=["release"],
)
def test_a_journal_reports(name):
    assert record.command(f"report {name}.jsonl")["goods"][0] in Path(f"{name}.html").read_text("utf-8")


@pytest.mark.parametrize("name", RUNS)
def test_a_run_goes_on(released, name):
    (game, model), path = RUNS[name], Path(f"{name}.jsonl")
    before, played = path.read_bytes(), released["journals"][name]["rounds"]
    result = Study(f"{game}.toml", path).run(follower(model), max_rounds=len(played) + 3)
    rounds = record.journal(path)["rounds"]
    assert path.read_bytes().startswith(before)
    assert rounds[: len(played)] == played
    assert len(played) < len(rounds) == result.rounds
    assert not read_run(path).changes


@pytest.mark.parametrize(("name", "best"), [("contract", [20, 25 / 3]), ("target", [5, 7.5])])
def test_a_run_ends_at_the_closed_form(name, best):
    game, model = RUNS[name]
    result = Study(f"{game}.toml", f"{name}.jsonl").run(follower(model), max_rounds=100)
    assert result.price == pytest.approx(best, rel=2e-2)


def test_the_round_that_waits_is_told_and_an_old_one_corrected():
    path = Path("by_hand.jsonl")
    waiting, lines = records(path, "post")[-1], len(records(path))
    asked = record.command(f"ask {HAND} --history history.csv")
    assert (asked["round"], asked["price"]) == (waiting["round"], waiting["price"])
    record.command(f"tell {HAND} --action 8,16 --sold-out tea")
    assert record.command(f"ask {HAND}")["round"] == 4
    record.command(f"tell {HAND} --correct --round 2 --action 6,15")
    run = read_run(path)
    assert [seen.action.tolist() for seen in run.rounds] == [[7, 17], [6, 15], [8, 16]]
    assert (len(run.history), run.settings.trials, run.settings.answers) == (3, "real", "noisy")
    kinds = [line["type"] for line in records(path)]
    assert (kinds.count("version 3"), kinds.index("version 3")) == (
        1,
        lines,
    )  # where the release stops reading


def test_a_finished_run_stays_as_it_is(released):
    before = Path("finished.jsonl").read_bytes()
    for line in ("ask pricing.toml", "solve pricing.toml --spawn pricing_follower.toml"):
        result = record.command(f"{line} --journal finished.jsonl")
        assert result["price"] == released["journals"]["finished"]["result"]["price"]
    assert Path("finished.jsonl").read_bytes() == before


@pytest.mark.parametrize("release", ["5f33481"], indirect=True)
def test_a_weekly_shop_goes_on_with_its_history_by_dates_and_through_a_change():
    waiting = records(Path("weekly.jsonl"), "post")[-1]
    asked = record.command(f"ask {record.WEEKLY} --history past_weeks.csv")
    assert (asked["round"], asked["price"], asked["answers"]) == (3, waiting["price"], "noisy")
    assert not any(one["code"] == "changed" for one in asked["findings"])
    record.command(f"tell {record.WEEKLY} --action week3.csv")
    Path("weekly.csv").write_text(Path("weekly.csv").read_text() + "03,cake,3.99,1.5,2,9,drinks\n")
    assert len(record.command(f"ask {record.WEEKLY}")["price"]) == 3
    run = read_run("weekly.jsonl")
    assert [str(seen.date) for seen in run.rounds] == ["None", "None", "2026-03-02"]
    assert run.rounds[0].missing.tolist() == [False, True, True] and run.rounds[1].sold_out[0]


@pytest.mark.parametrize("release", ["5f33481"], indirect=True)
@pytest.mark.parametrize(
    ("name", "game", "model"), [("noisy", "pricing", "pricing"), ("charged", "charged", "tolling")]
)
def test_a_noisy_run_and_one_with_charges_go_on(released, name, game, model):
    then = released["journals"][name]
    result = Study(f"{game}.toml", f"{name}.jsonl").run(follower(model), max_rounds=len(then["rounds"]) + 2)
    assert result.rounds > len(then["rounds"]) and result.answers == then["result"]["answers"]


@pytest.mark.parametrize("release", ["9ec7e7d"], indirect=True)
def test_a_false_gain_is_doubted_and_ends_with_its_method():
    old = read_run("false_gain.jsonl").result
    assert old.gain_interval[0] > 0 and "earlier release" in old.cautions[0]
    new = Study(record.AT_ITS_BEST, "false_gain.jsonl", max_rounds=30, seed=1).result()
    assert new.gain != old.gain and "earlier release" not in " ".join(new.notes)
