"""Context, missing and sold-out entries, from each way in to the journal and back."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.runs.market import GAME, GAME_FILE, demand, records, search
from watchlearn import Answer, FollowerError, InputError
from watchlearn.leader import Study, load_game, read_run, solve
from watchlearn.leader.commands.cli import main
from watchlearn.leader.data.observation import differences
from watchlearn.leader.data.observe import observe
from watchlearn.leader.run.journal import codec
from watchlearn.messages import to_answer, to_response
from watchlearn.v1.follower_pb2 import RespondResponse

SHOP = GAME | {"context": ["promo", "heat"]}
CONTEXT = {"promo": [0, 1], "heat": 21.5}
ROADS = {"kind": "tolling", "network": {"links": [{"from": "a", "to": "b"}] * 2}, "price": {"max": 4}}
HAND = ("game.toml", "--journal", "run.jsonl")


@pytest.fixture(autouse=True)
def any_method():
    with search(batch=1):
        yield


def conditions(seen):
    masks = (None if mask is None else mask.tolist() for mask in (seen.missing, seen.sold_out))
    return seen.action.tolist(), {name: values.tolist() for name, values in seen.context.items()}, *masks


AS_TOLD = ([0, 4], {"promo": [0, 1], "heat": [21.5]}, [True, False], [False, True])
masks = st.lists(st.booleans(), min_size=2, max_size=2).map(np.array)
values = st.lists(st.floats(-1e50, 1e50), min_size=1, max_size=2)


@given(missing=masks, sold_out=masks, promo=values, heat=values)
def test_the_wire_and_the_journal_lose_nothing(missing, sold_out, promo, heat):
    game = load_game(SHOP)
    answer = Answer(np.array([3.0, 0.1]), None, None, {"promo": promo, "heat": heat}, missing, sold_out)
    seen = observe(game, game.start, answer)
    sent = RespondResponse.FromString(to_response(answer).SerializeToString())
    assert not differences(seen, observe(game, game.start, to_answer(sent)))
    assert not differences(seen, codec.read_seen(codec.write_seen(seen)))


@pytest.mark.parametrize(
    ("missing", "sold_out"),
    [([0], (1,)), (np.array([0]), np.array([1.0])), ([True, False], np.ones(2, bool)), ({0}, 1)],
)
def test_a_function_reports_them_in_any_form(journal, missing, sold_out):
    answer = Answer([math.nan, 4], context=CONTEXT, missing=missing, sold_out=sold_out)
    solve(SHOP, lambda price: answer, journal=journal, max_rounds=1)
    (seen,) = read_run(journal).rounds
    assert conditions(seen) == AS_TOLD
    assert seen.payoff == pytest.approx(4 * (seen.price[1] - 2))


FLAWS = [
    ({"context": {"promo": 1, "Heat": 3}}, "'heat' is absent.*'Heat'"),
    ({"context": CONTEXT | {"promo": [1, 0, 0]}}, "'promo' has 3 values"),
    ({"context": CONTEXT | {"promo": [1, math.inf]}}, r"'promo' 2 \(coffee\) is inf"),
    ({"context": CONTEXT | {"heat": "warm"}}, "context 'heat'"),
    ({"context": CONTEXT, "missing": [2]}, "missing.* position 2"),
    ({"context": CONTEXT, "sold_out": [-1]}, "position -1 in sold_out"),
    ({"context": CONTEXT, "sold_out": [True]}, "mask of 1 entries"),
    ({"context": CONTEXT, "missing": [0.5]}, "other than positions"),
]


@pytest.mark.parametrize(("parts", "message"), FLAWS)
def test_a_flaw_is_named_and_changes_nothing(journal, parts, message):
    study, answer = Study(SHOP, journal), Answer([3, 4], **parts)
    study.ask()
    before = journal.read_bytes()
    with pytest.raises(InputError, match=message):
        study.tell([3, 4], **parts)
    assert journal.read_bytes() == before
    with pytest.raises(InputError, match=f"history, round 1.*{message}"):
        Study(SHOP, history=[([3, 3], answer)])
    with pytest.raises(FollowerError, match=f"round 1.*{message}"):
        study.run(lambda price: answer)
    assert not records(journal, "answer")


def test_undeclared_context_gets_one_note(journal):
    result = solve(GAME, lambda price: Answer(demand(price), context={"rain": math.nan}), journal=journal)
    assert sum("'rain' is ignored" in note for note in result.notes) == 1
    assert not read_run(journal).rounds[0].context


def test_history_from_python_and_from_a_journal(journal, tmp_path):
    past = Answer([None, 4], context=CONTEXT, missing=[0], sold_out=[1])
    Study(SHOP, journal, history=[([3, 3], past)]).ask()
    Study(SHOP, tmp_path / "next", history=journal).ask()
    assert conditions(read_run(tmp_path / "next").history[0]) == AS_TOLD
    assert "'heat', 'promo' is ignored" in Study(GAME, history=journal).result().notes[0]


def test_told_by_name_and_corrected_in_part(journal):
    study = Study(SHOP, journal)
    study.ask()
    context = {"promo": {"coffee": 1}, "heat": 12.5}
    study.tell({"coffee": 4}, context=context, missing="tea", sold_out=["Coffee"])
    study.correct(context={"heat": 21.5})
    assert conditions(read_run(journal).rounds[0]) == AS_TOLD
    study.correct([0, 5], sold_out=[])
    assert conditions(read_run(journal).rounds[0]) == ([0, 5], AS_TOLD[1], [True, False], None)
    study.correct([2, 5])
    assert conditions(read_run(journal).rounds[0]) == ([2, 5], AS_TOLD[1], None, None)


def test_keywords_add_to_an_answer(journal):
    study = Study(SHOP, journal)
    study.ask()
    study.tell(
        Answer([9, 4], context=CONTEXT | {"heat": 0}, missing=[0]),
        context={"heat": 21.5},
        missing=[],
        sold_out=1,
    )
    assert conditions(read_run(journal).rounds[0]) == AS_TOLD


def test_the_flags_of_tell(command, folder, journal):
    (folder / "game.toml").write_text('context = ["promo", "heat"]\n' + GAME_FILE)
    command("ask", *HAND)
    tell = ("tell", *HAND, "--action", "nan,4", "--context", "promo=0,1", "--context", "heat=21.5")
    assert "did you mean 'tea'" in command(*tell, "--missing", "tee", code=2)["error"]
    assert "name it as missing" in command(*tell, code=2)["error"]
    recorded = command(*tell, "--missing", "tea", "--sold-out", "tea, coffee")["recorded"]
    assert (recorded["missing"], recorded["sold_out"], recorded["context"]["heat"]) == ([0], [1], [21.5])
    assert conditions(read_run(journal).rounds[0]) == AS_TOLD
    assert "sold_out" not in command("tell", *HAND, "--correct", "--sold-out", "")["recorded"]


def test_a_table_is_told_with_flags_and_says_how_it_was_read(command, folder, journal):
    (folder / "game.toml").write_text('context = ["promo", "heat"]\n' + GAME_FILE)
    (folder / "week.csv").write_text("good,quantity,promo,sold_out,shelf\ntea,,0,,A\ncoffee,4,1,yes,B\n")
    command("ask", *HAND)
    told = command("tell", *HAND, "--action", "week.csv", "--context", "heat=21.5")
    assert conditions(read_run(journal).rounds[0]) == AS_TOLD
    assert "shelf" in " ".join(told["notes"]) and "not on sale: tea" in told["warnings"][0].replace("'", "")


def test_history_says_how_it_was_read_and_what_looks_wrong(folder, capsys):
    rows = "".join(
        f"{week},tea,{310 if week == 3 else 3},7,A\n{week},coffee,3.5,17,B\n" for week in range(1, 6)
    )
    (folder / "past.csv").write_text("period,good,price,quantity,shelf\n" + rows)
    for _ in range(2):
        assert main(["ask", *HAND, "--history", "past.csv"]) == 0
        shown = capsys.readouterr().err
        assert (shown.count("shelf"), shown.count("310")) == (1, 1)
    for history in ("past.csv", [(seen.price, seen.action) for seen in read_run("run.jsonl").history]):
        assert "310" in " ".join(solve(GAME, demand, history=history, max_rounds=1).notes)


def test_roads_with_counts_on_some_links_have_no_payoff_and_go_on(journal):
    answer = Answer([1, math.nan], latency=[2, 3], missing=[1])
    assert solve(ROADS, lambda toll: answer, journal=journal, max_rounds=2).given_up is None
    study = Study(ROADS, journal, max_rounds=3)
    study.ask()
    assert study.tell([2, 0], latency=[2, math.nan], missing=[1]).rounds == 3
    assert all(math.isnan(seen.payoff) for seen in read_run(journal).rounds)


def test_notes_on_a_network_and_from_a_spawned_follower_reach_the_result(monkeypatch):
    monkeypatch.setattr("watchlearn.leader.remote.local.CallableTransport.notes", ["Both say so.", "Hers."])
    game = replace(load_game(ROADS), notes=("Both say so.",))
    notes = solve(game, lambda toll: ([1, 1], -5), max_rounds=1).notes
    assert notes[-2:] == ("Both say so.", "Hers.")


def test_trials_are_real_by_hand_and_free_in_solve_and_remembered(command, journal, tmp_path):
    command("ask", *HAND)
    solve(GAME, demand, journal=journal, max_rounds=2)
    assert read_run(journal).settings.trials == "real"
    assert not records(journal, "switch")
    command("ask", *HAND, "--trials", "free", "--max-rounds", 5)
    command("ask", *HAND)
    assert read_run(journal).settings.trials == "free"
    study = Study(GAME, tmp_path / "other")
    study.result()
    study.run(demand)
    assert read_run(tmp_path / "other").settings.trials == "free"
    assert "did you mean 'real'" in command("ask", *HAND, "--trials", "rael", code=2)["error"]


def test_typed_context_has_a_flag_as_its_remedy_and_may_be_a_word(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "game.toml").write_text('context = ["promo"]\n' + GAME_FILE)
    assert main(["ask", *HAND]) == 0
    assert main(["tell", *HAND, "--action", "3,4"]) == 2
    assert "--context promo=0" in capsys.readouterr().err
    assert main(["tell", *HAND, "--action", "3,4", "--context", "promo=No,yes"]) == 0
    assert read_run("run.jsonl").rounds[0].context["promo"].tolist() == [0, 1]


@pytest.mark.parametrize("gap", ["missing", "sold_out"])
def test_a_good_that_was_never_measured_is_named(gap):
    result = solve(GAME, lambda price: Answer(demand(price), **{gap: [1]}), max_rounds=3)
    assert f"sold out so far: {result.goods[1]}." in " ".join(result.notes)
    gaps = iter([[1], [0], [1]])
    result = solve(GAME, lambda price: Answer(demand(price), **{gap: next(gaps)}), max_rounds=3)
    assert "sold out so far" not in " ".join(result.notes)
