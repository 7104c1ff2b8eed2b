import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.runs.market import BEST_PAYOFF, GAME, Recorder, demand, records, search
from watchlearn import FollowerError, InputError
from watchlearn.leader import Study, induce, load_game, pricing_game, read_run, solve
from watchlearn.leader.run.journal import arrays
from watchlearn.leader.run.journal.lines import Mark, seal

VERSION_1 = Path(__file__).with_name("version1.jsonl")


def interrupted(journal, at, **options):
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(GAME, Recorder(fail_at=at), journal=journal, **options)
    return caught.value.result


def refused(journal, message, game=GAME, **options):
    before = journal.read_bytes()
    with pytest.raises(InputError, match=message):
        solve(game, pytest.fail, journal=journal, **options)
    assert journal.read_bytes() == before


def test_a_cut_anywhere_resumes_to_the_same_end(journal):
    with search():
        whole = Recorder()
        expected = solve(GAME, whole, journal=journal, seed=4).as_dict()
        data = journal.read_bytes()
        ends = [i for i, byte in enumerate(data) if byte == ord("\n")]
        for size in sorted({0, 1, 30, *(end + shift for end in ends for shift in (-1, 0, 1))}):
            journal.write_bytes(data[:size])
            answered = sum(b'"answer"' in line and line.endswith(b'"}') for line in data[:size].splitlines())
            rest = Recorder()
            assert solve(GAME, rest, journal=journal, seed=4).as_dict() == expected
            assert rest.prices == whole.prices[answered:]
            assert [seen.price.tolist() for seen in read_run(journal).rounds] == whole.prices
            assert not records(journal, "switch")


@pytest.mark.parametrize("tail", [b'{"type":"answer","rou\n', b"\0" * 900, b'{"type":"po\0\0\0', b"\n\n"])
def test_other_torn_ends_are_repaired(journal, tail):
    with search():
        interrupted(journal, 5)
        whole = journal.read_bytes()
        journal.write_bytes(whole + tail)
        assert solve(GAME, demand, journal=journal).rounds == 12
    assert journal.read_bytes().startswith(whole + b'{"type":"answer","round":5,')


def test_a_changed_byte_anywhere_is_refused(journal):
    with search(batch=1):
        solve(GAME, demand, journal=journal, max_rounds=1)
        data = journal.read_bytes()
        line_ends = [i for i, byte in enumerate(data) if byte == ord("\n")]
        for i in [*range(0, len(data), 29), *(end - back for end in line_ends for back in range(22))]:
            journal.write_bytes(data[:i] + bytes([data[i] ^ 1]) + data[i + 1 :])
            line = data.count(b"\n", 0, i) + 1
            refused(journal, rf"line {line}\b" if i > 22 else "line 1|version")


@pytest.mark.parametrize(
    "edit",
    [
        lambda lines: lines[:4] + lines[5:],
        lambda lines: lines[:4] + lines[3:],
        lambda lines: [*lines[:4], lines[5], lines[4], *lines[6:]],
        lambda lines: [*lines[:4], lines[4][:30] + b"\n", *lines[5:]],
        lambda lines: [*lines[:4], b"\n", *lines[4:]],
    ],
    ids=["missing", "doubled", "swapped", "cut", "empty"],
)
def test_a_misplaced_line_is_refused_and_the_remedy_works(journal, edit):
    with search():
        expected = solve(GAME, demand, journal=journal)
        lines = edit(journal.read_bytes().splitlines(keepends=True))
        journal.write_bytes(b"".join(lines))
        refused(journal, "line 5: is damaged.*first 4 lines")
        journal.write_bytes(b"".join(lines[:4]))
        assert solve(GAME, demand, journal=journal).as_dict() == expected.as_dict()


def test_a_save_from_a_windows_editor_is_no_damage(journal):
    with search():
        interrupted(journal, 5)
        journal.write_bytes(b"\xef\xbb\xbf" + journal.read_bytes().replace(b"\n", b"\r\n"))
        rest = Recorder()
        solve(GAME, rest, journal=journal)
    assert (len(rest.prices), len(read_run(journal).rounds)) == (8, 12)


@pytest.mark.parametrize("text", [b"my notes", b'{"a": 1}\n', b"{}", b"\n", b"\0\0", b"good,price\ntea,3\n"])
def test_a_file_that_is_no_journal_is_left_alone(journal, text):
    journal.write_bytes(text)
    refused(journal, "is not a Watchlearn journal")


def test_a_later_version_asks_for_an_upgrade(journal):
    journal.write_bytes(seal([{"watchlearn_journal": 4}], Mark())[0])
    refused(journal, "version 4.*upgrade")


def test_paths_that_can_hold_no_journal(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in (("", "regular file"), ("pipe", "regular file"), ("no/run", "folder does not")):
        with pytest.raises(InputError, match=message):
            solve(GAME, pytest.fail, journal=tmp_path / name)


@pytest.mark.parametrize(
    ("game", "cause"),
    [
        (GAME | {"goods": ["milk", "cake"]}, "has no good in common"),
        ({"kind": "contract", "goods": GAME["goods"], "value": 9}, "differs from it in kind"),
    ],
)
def test_another_game_is_refused_even_before_a_repair(journal, game, cause):
    interrupted(journal, 3)
    journal.write_bytes(journal.read_bytes() + b'{"type":"ans')
    refused(journal, f"another game.* {cause}", game)


def test_another_target_or_history_is_refused(journal, tmp_path):
    past = [([4, 4], [6, 16])]
    induce(GAME, demand, [5, 9], journal=journal, max_rounds=2, history=past)
    refused(journal, "induces another target")
    with pytest.raises(InputError, match="another target"):
        induce(GAME, pytest.fail, [5, 8], journal=journal)
    with pytest.raises(InputError, match="another history"):
        induce(GAME, pytest.fail, [5, 9], journal=journal, history=past * 2)
    assert induce(GAME, demand, [5, 9], journal=journal, max_rounds=99, history=past).status == "converged"


def test_a_finished_run_plays_nothing_and_writes_nothing(journal):
    first = solve(GAME, demand, journal=journal)
    before = journal.read_bytes()
    assert solve(GAME, pytest.fail, journal=journal).as_dict() == first.as_dict()
    assert read_run(journal).result.as_dict() == first.as_dict()
    assert journal.read_bytes() == before
    assert solve(GAME, pytest.fail, journal=journal, max_rounds=10**6).as_dict() == first.as_dict()


@settings(max_examples=10)
@given(budgets=st.lists(st.integers(1, 25), min_size=2, max_size=5))
def test_budgets_are_replayed_where_they_came_into_force(tmp_path_factory, budgets):
    journal = tmp_path_factory.mktemp("budgets") / "run.jsonl"
    with search():
        follower = Recorder()
        for i, budget in enumerate(budgets, 1):
            result = solve(GAME, follower, journal=journal, max_rounds=budget, seed=3 if i == 1 else None)
            assert (result.status, result.rounds) == ("budget", max(budgets[:i]))
    assert len(follower.prices) == max(budgets)
    assert not records(journal, "switch")


def test_a_lower_budget_holds_back_posted_rounds(journal):
    with search(batch=9):
        interrupted(journal, 3)
        assert solve(GAME, demand, journal=journal, max_rounds=4).rounds == 4
        assert solve(GAME, demand, journal=journal, max_rounds=9).rounds == 9
    assert (len(records(journal, "post")), records(journal, "switch")) == (9, [])


def test_a_later_method_finishes_posted_rounds_and_learns_from_all(journal):
    with search():
        interrupted(journal, 5)
    before, posted = journal.read_bytes(), [record["price"] for record in records(journal, "post")]
    with search(spread=0.3, batch=2):
        rest = Recorder()
        expected = solve(GAME, rest, journal=journal)
        data = journal.read_bytes()
        assert data.startswith(before)
        assert rest.prices[:2] == posted[4:]
        assert expected.rounds == 4 + len(rest.prices) == 12
        assert expected.payoff >= max(seen.payoff for seen in read_run(journal).rounds[:6])
        assert "after round 6" in expected.notes[0]
        for end in [i + 1 for i in range(len(before), len(data)) if data[i] == ord("\n")]:
            journal.write_bytes(data[:end])
            assert solve(GAME, demand, journal=journal).as_dict() == expected.as_dict()
            assert len(records(journal, "switch")) == 1


def test_the_old_recommendation_stands_until_the_new_method_has_a_better_one(journal):
    with search():
        first = solve(GAME, demand, journal=journal)
    with search(spread=0.3):
        assert solve(GAME, pytest.fail, journal=journal).as_dict() == first.as_dict()
        later = solve(GAME, demand, journal=journal, max_rounds=13)
    assert (later.rounds, later.payoff, later.price.tolist()) == (13, first.payoff, first.price.tolist())


def test_a_new_seed_takes_over_and_is_remembered(journal):
    with search():
        solve(GAME, demand, journal=journal, max_rounds=6)
        solve(GAME, demand, journal=journal, max_rounds=9, seed=5)
        assert solve(GAME, demand, journal=journal, max_rounds=12).rounds == 12
    assert [record["settings"]["seed"] for record in records(journal, "switch")] == [5]


def test_other_last_digits_are_not_another_method(journal):
    with search():
        interrupted(journal, 8)
    with search(spread=1 + 1e-14):
        solve(GAME, demand, journal=journal)
    assert not records(journal, "switch")


def test_a_version_1_journal_opens_and_continues(journal):
    shutil.copy(VERSION_1, journal)
    recorded = read_run(journal)
    assert (recorded.game.goods, len(recorded.history), len(recorded.rounds)) == (("tea", "coffee"), 1, 7)
    assert recorded.rounds[0].price.tolist() == [4, 5]
    assert recorded.rounds[1].action == pytest.approx(demand(recorded.rounds[1].price))
    assert (recorded.result.status, recorded.settings.seed) == ("interrupted", 7)
    rest = Recorder()
    result = solve(GAME, rest, journal=journal, max_rounds=200)  # `auto` proposed none of its prices
    assert rest.prices[0] == records(VERSION_1, "post")[-1]["price"]
    assert result.rounds == 7 + len(rest.prices)
    assert result.payoff == pytest.approx(BEST_PAYOFF, rel=1e-2)
    assert journal.read_bytes().startswith(VERSION_1.read_bytes())


def test_prices_are_synced_before_they_are_posted_and_once_a_batch(journal, monkeypatch):
    synced = []
    monkeypatch.setattr("watchlearn.leader.run.journal.store._SYNC_SECONDS", np.inf)
    monkeypatch.setattr(os, "fsync", lambda _: synced.append(records(journal, "post")))

    def follower(price):
        assert price.tolist() in [record["price"] for record in synced[-1]]
        return demand(price)

    with search(batch=6):
        solve(GAME, follower, journal=journal)
    assert [len(posts) for posts in synced] == [0, 6, 12, 12]  # the folder, two batches, the result


def test_a_second_writer_is_refused_and_a_reader_is_not(journal):
    def follower(price):
        refused(journal, "in use by another run")
        read.append(read_run(journal).result)
        return demand(price)

    read = []
    with search():
        solve(GAME, follower, journal=journal, max_rounds=5)
    assert [(result.status, result.rounds) for result in read] == [("running", n) for n in range(5)]
    assert read[-1].payoff == max(seen.payoff for seen in read_run(journal).rounds[:3])


def test_a_failed_follower_leaves_the_best_price_so_far(journal):
    with search(), pytest.raises(FollowerError) as caught:
        solve(GAME, Recorder(8, FollowerError("gone")), journal=journal)
    result = caught.value.result
    assert (result.status, result.reason, result.rounds) == ("interrupted", "gone", 7)
    assert read_run(journal).result.as_dict() == result.as_dict()


def test_a_python_cost_is_not_needed_to_read_and_is_checked_to_resume(journal):
    def game(rate):
        return pricing_game(2, start=3, max_price=9, cost=lambda bundle: rate * bundle.sum() ** 1.2)

    with search():
        result = solve(game(1), demand, journal=journal)
        recorded = read_run(journal)
        assert recorded.result.as_dict() == result.as_dict()
        assert recorded.rounds[3].payoff == game(1).payoff(
            recorded.rounds[3].price, recorded.rounds[3].action
        )
        refused(journal, "resume it from Python", pricing_game(2, start=3, max_price=9))
        assert solve(game(1), demand, journal=journal, max_rounds=15).rounds == 15
        assert not records(journal, "game")
        assert "differs in cost" in solve(game(1.1), demand, journal=journal).notes[0]


ROADS = {
    "links": [{"from": "a", "to": "b"}, {"from": "a", "to": "b"}, {"from": "b", "to": "c"}],
    "trips": [{"from": "a", "to": "c", "volume": 2.5}],
    "nodes": {"a": [0, 0], "b": [1, 0.5], "c": [2, 0]},
    "value_of_time": 0.3,
}


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "tolling", "network": ROADS, "price": {"max": 4}},
        {"kind": "contract", "goods": ["é\n", "\ud800"], "value": 2, "action": {"radius": 1}},
        {
            "kind": "general",
            "goods": 2,
            "follower": "is-paid",
            "price": {"start": -1, "min": -3, "step": 0.5},
        },
        GAME | {"cost": {"cross": [[2, 1], [1, 2]]}, "action": {"rows": [[1, 1]], "limits": [9]}},
        GAME | {"constants": {"beta": 0.5}},
    ],
)
def test_the_journal_holds_the_whole_game(journal, keys):
    def contents(value):
        if hasattr(value, "__dataclass_fields__"):
            return {name: contents(getattr(value, name)) for name in value.__dataclass_fields__}
        return (value.dtype, value.tolist()) if isinstance(value, np.ndarray) else value

    game = load_game(keys)
    with search():
        Study(game, journal).ask()
    assert contents(read_run(journal).game) == contents(game)


def test_numbers_that_json_lacks_survive():
    values = np.array([[1.5, np.inf], [np.nan, -np.inf]])
    text = json.dumps(arrays.write_array(values), allow_nan=False)
    np.testing.assert_array_equal(arrays.read_array(json.loads(text)), values)
