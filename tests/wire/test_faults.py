"""Each fault, from a follower in another process, against the leader's client."""

import json
import subprocess

import numpy as np
import pytest

from tests.processes import reserved_address, watchlearn
from tests.wire import counting as special
from tests.wire.support import (
    calling,
    chunks,
    counting,
    once_each,
    play,
    prices,
    refusal,
    request,
    write_files,
)
from watchlearn import FollowerError, InputError
from watchlearn.follower import FunctionModel, make_responder
from watchlearn.follower.faults import CRASH_EXIT_CODE, Faults, FaultyResponder
from watchlearn.leader import Spawn, pricing_game, read_run, solve


def test_no_round_is_lost_or_played_twice_under_all_passing_faults():
    flags = "--hang", 0.03, "--error", 0.15, "--lose-reply", 0.15, "--malformed", 0.03, "--delay", 0.001
    with counting(*flags, "--seed", 1) as (_, address):
        answers = play(address, 200, timeout=0.5)
    assert [first for first, _ in answers] == sorted(count for _, count in answers) == list(range(1, 201))


def test_a_hang_ends_at_the_deadline_and_the_retries_at_their_time():
    pattern = r"round 1: .* deadline of 0.2 s after 0.3 s.*raise --timeout"
    with counting("--hang", 1) as (_, address), pytest.raises(FollowerError, match=pattern):
        play(address, 1, timeout=0.2, retry_for=0.3)


def test_a_lasting_error_status_is_named():
    flags = "--error", 1, "--error-status", "internal"
    with counting(*flags) as (_, address), pytest.raises(FollowerError, match=r"6 attempts \(INTERNAL"):
        play(address, 1)


def test_a_reply_is_lost_after_the_work_was_done():
    with counting("--lose-reply", 1, stderr=subprocess.PIPE) as (process, address):
        with calling(address) as link:
            for n in (1, 1, 2):
                assert refusal(link.stub.Respond, request(run_id="a", round=n))[0] == "UNAVAILABLE"
        process.terminate()
        assert "playing 2 rounds" in process.stderr.read()


def test_a_round_slower_than_the_deadline_is_played_once():
    with counting("--delay", 0.5) as (_, address):
        assert play(address, 2, timeout=0.2) == once_each(2)


def test_slow_rounds_come_back_one_by_one():
    with counting("--delay", 0.11) as (_, address):
        assert [len(chunk) for chunk in chunks(address, prices(5), timeout=2)] == [1] * 5


def test_a_follower_that_crashes_and_restarts_is_picked_up_again():
    with reserved_address() as address:
        with counting("--crash-after", 1, "--listen", address) as (process, _):
            answered = chunks(address, prices(20))
            assert len(next(answered)) == 1
            with calling(address) as link:
                assert refusal(link.stub.Respond, request())[0] == "UNAVAILABLE"
            assert process.wait(30) == CRASH_EXIT_CODE
        with counting("--listen", address):
            rest = [answer.action.tolist() for chunk in answered for answer in chunk]
    assert rest == [[n + 1, n] for n in range(1, 20)]


def test_malformed_answers_end_in_exit_3_with_the_round_and_what_came(tmp_path):
    game, follower = write_files(tmp_path)
    done = watchlearn("solve", game, "--spawn", follower, "--spawn-flags", "--malformed 1", "--json")
    assert done.returncode == json.loads(done.stdout)["exit_code"] == 3
    assert "round 1:" in done.stderr and "6 attempts: action" in done.stderr


def test_the_rounds_before_a_refused_one_are_handed_over():
    posted, got = prices(30), []
    posted[19][0] = special.REFUSES
    with counting() as (_, address), pytest.raises(FollowerError, match=r"round 20: .*price 1 is negative"):
        for chunk in chunks(address, posted):
            got += [answer.action.tolist() for answer in chunk]
    assert got == once_each(19)


def test_outliers_are_rare_wild_seeded_and_the_same_in_every_run():
    truth = np.arange(1, 1001)
    with counting("--outliers", 0.05, "--seed", 3) as (_, address):
        first, retried, other = (np.array(play(address, 1000, run))[:, 0] / truth for run in "aab")
    assert (first == retried).all() and (first == other).all()
    wild = np.abs(np.log10(first[first != 1]))
    assert 30 <= len(wild) <= 70 and (wild >= 1).all() and (wild <= 2).all()
    reseeded = FaultyResponder(make_responder(FunctionModel(abs, 1)), Faults(outliers=0.05), seed=4)
    assert [reseeded.answer(np.ones(1), "a", n).action[0] != 1 for n in truth] != list(first != 1)


def test_auto_withstands_outliers(tmp_path):
    # With v = Σ weight·√x a good sells (weight / 2p)², so its best price is twice its cost.
    weight, cost = np.linspace(2, 4, 10), np.linspace(0.8, 1.6, 10)
    (tmp_path / "buyer.toml").write_text(f'model = "ces"\nweights = {weight.tolist()}\nrho = 0.5\n')
    game = pricing_game(10, start=6.0, min_price=0.5, max_price=20, cost=cost)
    flags = "--outliers", 0.02, "--seed", 14  # the very first answer is wild
    result = solve(game, Spawn(tmp_path / "buyer.toml", *flags), max_rounds=300, journal=tmp_path / "run")
    actions = [(seen.action, (weight / 2 / seen.price) ** 2) for seen in read_run(tmp_path / "run").rounds]
    assert not all(np.allclose(*pair) for pair in actions)
    start, reached, best = ((p - cost) @ (weight / 2 / p) ** 2 for p in (game.start, result.price, 2 * cost))
    assert best - reached < 1e-2 * (best - start)


def test_concurrent_runs_share_no_noise():
    with counting("--answers", "gaussian", "--sigma", 1) as (_, address):
        alone = np.array(play(address, 20, "alone"))[:, 0]
        left, right = chunks(address, prices(20), "left"), chunks(address, prices(20), "right")
        first = next(left)
        next(right)
        mixed = [answer.action[0] for chunk in (first, *left) for answer in chunk]
        right.close()
    assert mixed == list(alone) and 0.5 < np.std(alone - np.arange(1, 21)) < 2


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"lose_reply": 2}, "--lose-reply: is 2; give a share"),
        ({"hang": float("nan")}, "--hang: is nan"),
        ({"delay": -1}, "--delay"),
        ({"crash_after": 1.5}, "--crash-after"),
        ({"error_status": "INTERNL"}, "did you mean 'INTERNAL'"),
    ],
)
def test_bad_faults(fault, words):
    with pytest.raises(InputError, match=words):
        Faults(**fault)
