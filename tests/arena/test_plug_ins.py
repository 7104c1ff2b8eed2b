"""A user's method, in `solve`, by hand and in a journal."""

import json
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from watchlearn import InputError, WatchlearnError
from watchlearn.follower import load_model, make_responder
from watchlearn.leader import Spawn, Study, pricing_game, solve
from watchlearn.leader.commands.cli import main
from watchlearn.leader.methods.peers import PEERS
from watchlearn.leader.methods.settings import Given

GAME = pricing_game(["tea", "cake"], start=[2, 2], min_price=1, max_price=8, cost=[1, 2])
GAME_FILE = 'kind = "pricing"\ngoods = 2\n[price]\nstart = 2\nmin = 1\nmax = 8\n[cost]\nlinear = [1, 2]\n'
SOURCE = """
def climb(run, width=0.5):
    price = run.game.start
    while True:
        move = width * run.rng.choice([-1, 1], len(price))
        up, down = yield [run.nearest(price + move), run.nearest(price - move)]
        price += 0.2 * (up.payoff - down.payoff) / (2 * move)
        run.recommend(price)
"""


def buyer(price):
    return 9 - price  # so the best prices are 5 and 5.5


@pytest.fixture
def climb(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    return f"{tmp_path}/mine.py:climb"


def test_a_file_and_a_function_give_the_same_run(climb):
    scope = {}
    exec(SOURCE, scope)
    by_file, passed = (solve(GAME, buyer, method=m, max_rounds=120) for m in (climb, scope["climb"]))
    assert by_file.price == pytest.approx([5, 5.5], abs=1e-3)
    assert (passed.price == by_file.price).all() and passed.rounds == 120
    assert json.loads(json.dumps(passed.as_dict()))["method"] == "climb (a function)"
    assert GAME.start.tolist() == [2, 2]  # though the method adds to it in place


def test_an_entry_point_names_a_method(climb, tmp_path, monkeypatch):
    (info := tmp_path / "climbing-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: climbing\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[watchlearn.methods]\nhill-climb = climbing:climb\n")
    (tmp_path / "climbing.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    assert solve(GAME, buyer, method="hill-climb", max_rounds=120).price == pytest.approx([5, 5.5], abs=1e-3)
    with pytest.raises(InputError, match="did you mean 'hill-climb'"):
        solve(GAME, buyer, method="hillclimb")


def test_rounds_by_hand_go_on_from_the_journal_alone(climb, tmp_path, capsys):
    (tmp_path / "game.toml").write_text(GAME_FILE)
    common = [str(tmp_path / "game.toml"), "--journal", str(tmp_path / "run.jsonl"), "--json"]
    for week in range(4):
        assert main(["ask", *common, *["--method", climb, "--max-rounds", "4"] * (week == 0)]) == 0
        price = np.array(json.loads(capsys.readouterr().out)["price"])
        assert main(["tell", *common, "--action", ",".join(map(str, buyer(price)))]) == 0
        told = json.loads(capsys.readouterr().out)
    assert told["price"] == pytest.approx(solve(GAME, buyer, method=climb, max_rounds=4).price)


def test_a_journal_asks_for_a_function_again(tmp_path):
    def stay(run):
        while True:
            yield run.game.start

    solve(GAME, buyer, method=stay, max_rounds=2, journal=tmp_path / "run.jsonl")
    assert solve(GAME, buyer, method=stay, max_rounds=4, journal=tmp_path / "run.jsonl").rounds == 4
    Given.latest.clear()  # as in a new process
    with pytest.raises(InputError, match="pass it as method= again"):
        Study(GAME, tmp_path / "run.jsonl", max_rounds=6).ask()


def test_the_start_is_recommended_until_the_method_says_otherwise():
    def silent(run):
        yield [3, 3]

    def looks_once(run):
        yield run.game.start
        answer = yield [3, 3]
        assert answer.payoff == 18 and answer.action.tolist() == [6, 6]
        run.recommend([3, 3])

    result = solve(GAME, buyer, method=silent)
    assert (result.status, result.rounds, result.price.tolist()) == ("finished", 1, [2, 2])
    assert solve(GAME, buyer, method=looks_once).gain == 18 - 7


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("yield [2, 2]; 1 / 0", r"before round 2: raised ZeroDivisionError: .* \(bad.py, line 2\)"),
        ("yield [2, 9]", "forbidden price: 9 for cake is outside its limits of 1 to 8"),
        ("yield [2, 2, 2]", "3 entries, but the game has 2"),
        ("yield [2, float('nan')]", "NaN or infinite"),
        ("yield", "posted a NoneType, not a price"),
        ("yield run.recommend('cheap')", "recommended a str"),
        ("return [2, 2]", "is no generator"),
        ("raise SystemExit", "raised SystemExit"),
    ],
)
def test_a_fault_of_the_method_is_named(body, message, tmp_path):
    (tmp_path / "bad.py").write_text(f"def bad(run):\n    {body}\n")
    with pytest.raises(WatchlearnError, match=message):
        solve(GAME, buyer, method=f"{tmp_path}/bad.py:bad")


@pytest.mark.parametrize("peer", PEERS)
def test_each_peer_finds_most_of_the_gain(peer):
    pytest.importorskip(PEERS[peer][2] or "numpy")
    game = pricing_game(2, start=[4, 4.5], min_price=1, max_price=8, cost=[1, 2])
    result = solve(game, buyer, method=peer, max_rounds=30 if peer == "optuna" else 150)
    assert np.sum((result.price - [5, 5.5]) ** 2) < 0.3 * 2  # the loss, which is 2 at the start


def test_a_peer_whose_library_is_missing_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "cma", None)
    with pytest.raises(InputError, match=r"watchlearn\[bench\]"):
        solve(GAME, buyer, method="cma-es")


BUYER = {"model": "quadratic", "linear": [9, 9], "quadratic": 1}  # who loses ‖error‖²/2
AGENT = {"model": "quadratic-agent", "linear": [0, 0], "quadratic": 1}


@given(st.sampled_from([BUYER, AGENT]), st.floats(1e-4, 0.5), st.floats(0, 6.28), st.floats(1e-9, 1e9))
def test_an_adversary_errs_her_way_and_never_beyond_zeta(file, zeta, angle, length):
    way, model, price = np.array([np.cos(angle), np.sin(angle)]), load_model(file), np.array([4.0, 5.0])
    responder = make_responder(model, "approximate", zeta, adversary=lambda turn: length * way)
    error = responder.answer(price, "run", 1).action - model.best_response(price)
    assert error @ error / 2 <= zeta * (1 + 1e-9)
    assert error == pytest.approx(way * np.sqrt(2 * zeta), abs=0.002)


def test_an_adversary_sees_the_earlier_rounds_of_her_own_run_alone():
    def contrary(turn):
        return turn.past[-1].price - turn.price if turn.past else None

    responder = make_responder(load_model(BUYER), "approximate", 0.5, adversary=contrary)
    played = [("a", 1, [2, 2]), ("b", 1, [3, 2]), ("a", 2, [2, 3])]
    actions = [responder.answer(np.array(price, float), run, number).action for run, number, price in played]
    assert np.array(actions) == pytest.approx(np.array([[7, 7], [6, 7], [7, 5]]), abs=0.002)


def test_an_adversary_in_a_file_is_served_and_studied(arena):
    (arena.folder / "foe.py").write_text("def less(turn): return [-1, 0]\ndef lost(turn): return [1, 2, 3]\n")
    flags = "--answers", "approximate", "--zeta", 0.5, "--adversary", f"{arena.folder}/foe.py:less"
    result = solve(GAME, Spawn(arena.folder / "buyer.toml", *flags), method="spsa", max_rounds=2)
    assert result.start_payoff == pytest.approx(6, abs=0.002)
    study = """methods = ["mine.py:fixed"]\nseeds = 1
        serve = { answers = "approximate", zeta = 0.5, adversary = ["foe.py:less", "foe.py:lost"] }"""
    less, lost = arena.run(study)
    assert float(less["gain"]) == pytest.approx(10, abs=0.01) and less["covered"] == "false"
    assert lost["status"] == "failed" and "must return a direction of 2" in lost["reason"]
