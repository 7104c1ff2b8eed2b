"""A follower with memory sees each round once and in order, whatever happens to calls and processes."""

import subprocess
import time

import numpy as np
import pytest

from tests.processes import FOLLOWER, follower_process, run, serving
from tests.wire.support import calling, chunks, request
from watchlearn.errors import InputError
from watchlearn.follower import load_model, make_responder
from watchlearn.follower.server.memory_file import MemoryFile

BUYER = 'model = "linear"\nintercept = [100, 100]\nslopes = -10\n'
PRICES = list(np.random.default_rng(0).uniform(3, 6, (24, 2)))


def slow(prices):
    """She starts at the best response to the first price, and then closes 30% of the gap a round."""
    actions = [100 - 10 * prices[0]]
    for price in prices[1:]:
        actions.append(0.7 * actions[-1] + 0.3 * (100 - 10 * price))
    return pytest.approx(np.array(actions))


def played(follower, prices, run_id="run"):
    return np.array([answer.action for chunk in chunks(follower, prices, run_id) for answer in chunk])


@pytest.fixture
def file(tmp_path):
    (tmp_path / "slow.toml").write_text(f"{BUYER}[cost]\nlinear = 1\n[memory]\nadjust = 0.3\n")
    return tmp_path / "slow.toml"


def test_lost_and_damaged_replies_never_advance_her_twice(file):
    with serving(file, "--lose-reply", 0.2, "--error", 0.1, "--malformed", 0.1) as address:
        assert played(address, PRICES) == slow(PRICES)
        assert played(address, PRICES[::-1], "another run") == slow(PRICES[::-1])


def test_rounds_that_overtake_each_other_are_played_in_order_and_a_void_one_is_passed_over(file):
    with follower_process(file, stderr=subprocess.PIPE) as (process, address), calling(address) as link:
        link.stub.Respond(request((4, 4)), timeout=60)
        calls = {}
        for number in (3, 2, 1, 7, 6, 5):
            calls[number] = link.stub.Respond.future(request(PRICES[number], "run", number), timeout=60)
            time.sleep(0.02)
        actions = np.array([calls[number].result().action for number in sorted(calls)])
        assert actions == slow([PRICES[number] for number in sorted(calls)])
        assert process.stderr.readline().startswith("round 5 came without round 4")


def test_replicas_share_her_memory_through_a_file_and_one_may_crash(file, tmp_path):
    shared = "--memory-file", tmp_path / "memory.jsonl"
    with serving(file, *shared, "--crash-after", 5) as one, serving(file, *shared) as other:
        assert played([one, other], PRICES) == slow(PRICES)


def test_a_restart_rebuilds_her_memory_from_the_file_and_forgives_a_torn_line(file, tmp_path):
    def started():
        model = load_model({"model": "ces", "weights": [9, 9], "rho": 0.5, "memory": {"adjust": 0.3}})
        return make_responder(model, "fresh", seed=3)

    path, unbroken = tmp_path / "memory.jsonl", started()
    for number, price in enumerate(PRICES[:6], 1):
        expected = unbroken.answer(price, "run", number).action
        for _ in range(2):  # the second is a retry that meets a restarted follower
            assert np.array_equal(MemoryFile(started(), path).answer(price, "run", number).action, expected)
        path.write_bytes(path.read_bytes() + b'["run", 9, [4.')
    path.write_bytes(path.read_bytes() + b"\n")
    with pytest.raises(InputError, match="is damaged at byte"):
        MemoryFile(started(), path)


def test_a_file_that_is_not_her_memory_is_refused_and_left_alone(file, tmp_path):
    responder, before = make_responder(load_model(file)), file.read_bytes()
    with pytest.raises(InputError, match="is no memory file"):
        MemoryFile(responder, file)
    with pytest.raises(InputError, match="can't be written"):
        MemoryFile(responder, tmp_path / "no folder" / "memory.jsonl")
    assert file.read_bytes() == before
    file.write_text(BUYER)
    done = run(*FOLLOWER, "serve", file, "--listen", "127.0.0.1:0", "--memory-file", tmp_path / "new")
    assert done.returncode == 2 and "has no [memory] table" in done.stderr
