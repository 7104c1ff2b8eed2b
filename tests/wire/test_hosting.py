"""A user's code works served as it does in process, and its failures cost one round."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from tests.processes import FOLLOWER, address_of, follower_process, run, started
from tests.wire.support import calling, chunks, dead_end, request
from watchlearn import InputError
from watchlearn.follower import serve
from watchlearn.follower.server.hosted import HangLimit
from watchlearn.v1.follower_pb2 import RespondBatchRequest

SIMULATOR = Path(__file__).with_name("simulator.py")
POOL, CRASHES, HANGS, SPINS, LEAVES_CHILDREN = (
    -1,
    -2,
    -3,
    -4,
    -5,
)  # as there; importing it would open its files


@contextmanager
def by_command(folder):
    flags = "--function", f"{SIMULATOR}:respond", "--size", 2, "--round-limit", 2
    with follower_process(*flags, cwd=folder, stderr=subprocess.PIPE) as served:
        yield served


@contextmanager
def by_script(folder):
    with started(sys.executable, "-P", SIMULATOR, cwd=folder, stderr=subprocess.PIPE) as process:
        yield process, address_of(process)


def counts(address, firsts):
    answered = chunks(address, [np.array([first, 0.0]) for first in firsts])
    return [answer.action[1] for chunk in answered for answer in chunk]


def soon(condition):
    end = time.monotonic() + 30
    while not condition() and time.monotonic() < end:
        time.sleep(0.02)
    return condition()


def has_ended(pid):
    return run("ps", "-o", "stat=", "-p", pid).stdout.strip()[:1] in ("", "Z")


def refuses(address):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(address.rpartition(":")[2]))) != 0


@pytest.mark.parametrize("served", [by_command, by_script])
def test_pools_databases_and_signal_handlers_work_and_a_hang_costs_one_round(served, tmp_path):
    hang = SPINS if served is by_command else HANGS
    with served(tmp_path) as (process, address):
        assert counts(address, [1, POOL, POOL, POOL, hang, 2]) == [1, 2, 3, 4, 6, 7]
        process.terminate()
        process.wait(30)
        printed, log = process.communicate(timeout=30)
    assert process.returncode == 0 and (tmp_path / "closed").exists()
    assert "round 5 has run for" in log and "stopped after playing 6 rounds" in log
    assert printed == ("" if served is by_command else "the closure saw 7\n")


def test_a_crash_within_a_batch_costs_that_round_alone_and_leaves_no_child(tmp_path):
    with by_command(tmp_path) as (process, address):
        assert counts(address, [*range(1, 30), CRASHES, 1, 2]) == [*range(1, 30), 31, 32, 33]
        assert "round 30: the model's process ended (Killed" in process.stderr.readline()
        pids = process.stdout.readline().split()
        assert len(pids) == 3 and soon(lambda: all(map(has_ended, pids)))


@pytest.mark.parametrize("served", [by_command, by_script])
def test_nothing_outlives_a_killed_server(served, tmp_path):
    with served(tmp_path) as (process, address), calling(address) as link:
        call = link.stub.Respond.future(request((LEAVES_CHILDREN, 0)), timeout=60)
        pids = process.stdout.readline().split()
        assert pids and not any(map(has_ended, pids))
        process.kill()
        assert soon(lambda: all(map(has_ended, pids)) and refuses(address))
        assert call.code().name == "UNAVAILABLE"


def test_replies_too_large_for_the_outbox_come_through():
    flags = "--function", "numpy:negative", "--size", 50_000
    batch = RespondBatchRequest(requests=[request([n] * 50_000, "run", n) for n in range(7)])
    with follower_process(*flags) as (_, address), calling(address) as link:
        replies = link.stub.RespondBatch(batch, timeout=60).responses
    assert [set(reply.action) for reply in replies] == [{-n} for n in range(7)]


def test_a_slow_round_is_given_longer_than_its_deadline_and_than_its_last_attempt():
    limit = HangLimit(None, delay=0)
    assert (limit.seconds(0.1), limit.seconds(30)) == (5, 45)
    limit.abandoned(45)
    assert limit.seconds(30) == 135
    limit.answered(20)
    assert limit.seconds(30) == 60


def test_a_script_that_exits_while_it_is_loaded_is_bad_input(tmp_path):
    (tmp_path / "script.py").write_text("import os; os._exit(4)")
    done = run(*FOLLOWER, "serve", "--function", "script.py:f", "--listen", "127.0.0.1:0", cwd=tmp_path)
    assert done.returncode == 2 and "script.py:f: ended the process while it was loaded (exit" in done.stderr


def test_serve_raises_the_errors_of_its_server():
    with dead_end(listening=True) as taken, pytest.raises(InputError, match="the port is in use"):
        serve(abs, 1, listen=taken)
    with pytest.raises(InputError, match="--round-limit: is 0"):
        serve(abs, 1, listen="127.0.0.1:0", round_limit=0)
