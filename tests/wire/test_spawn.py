"""Spawned followers, and Python functions as followers."""

import os
import select
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tests.processes import started, watchlearn
from tests.wire import counting as special
from tests.wire.support import GAME, calling, counting, request, write_files
from watchlearn import FollowerError, InputError
from watchlearn.follower import cli
from watchlearn.leader.remote import Spawn, connect
from watchlearn.leader.remote.spawn import spawned

LEADER = """
import sys, time
from watchlearn.leader.remote.spawn import Spawn, spawned
with spawned(Spawn(sys.argv[1])) as child:
    print(child.process.pid, flush=True)
    time.sleep(100)
"""


@pytest.mark.skipif(not hasattr(os, "pidfd_open"), reason="needs Linux to watch a grandchild")
def test_a_spawned_follower_dies_with_a_killed_leader(tmp_path):
    with started(sys.executable, "-P", "-c", LEADER, write_files(tmp_path)[1]) as leader:
        follower = os.pidfd_open(int(leader.stdout.readline()))
    try:
        assert select.select([follower], [], [], 30)[0]
    finally:
        os.close(follower)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the follower first finishes its computation")
def test_it_dies_even_in_the_middle_of_compiled_code():
    with counting() as (process, address), calling(address) as link:
        call = link.stub.Respond.future(request((special.SPINS, 0)), timeout=60)
        assert process.stdout.readline() == "spinning\n"
        time.sleep(0.1)
        process.stdin.close()
        assert process.wait(10) == -signal.SIGIO
        assert call.code().name == "UNAVAILABLE"


def test_it_ignores_the_leaders_folder_and_token_and_is_gone_after_an_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WATCHLEARN_TOKEN", "meant-for-another-follower")
    (tmp_path / "numpy.py").write_text("raise SystemExit('the working folder is on the import path')")
    with (
        pytest.raises(FollowerError, match="payoff is missing"),
        spawned(Spawn(write_files(tmp_path)[1])) as child,
    ):
        monkeypatch.delenv("WATCHLEARN_TOKEN")
        with connect(GAME, child.address, needs_payoff=True) as transport:
            list(transport.respond([GAME.start], "run", 1))
    assert child.process.returncode is not None


def test_a_bad_follower_file_is_exit_2(tmp_path):
    game, file = write_files(tmp_path)
    file.write_text(file.read_text().replace("rho", "rhoo"))
    done = watchlearn("solve", game, "--spawn", file)
    assert done.returncode == 2
    assert done.stderr == f"watchlearn: {file}, rhoo: unknown key; did you mean 'rho'?\n"


def test_files_that_do_not_fit_are_bad_input_and_a_crash_is_not_waited_for(tmp_path):
    spawn = Spawn(write_files(tmp_path)[1], "--crash-after", 0)
    with connect(GAME, spawn, needs_payoff=False) as transport:
        with pytest.raises(InputError, match="price has 3 entries, but this follower takes 2"):
            list(transport.respond([np.ones(3)], "run", 1))
        with pytest.raises(FollowerError, match=r"(?s)ended with code 70.*as --crash-after asks"):
            list(transport.respond([np.ones(2)], "run", 1))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "give either FOLLOWER_FILE or --function"),
        ("follower.toml --function shop.py:sales", "give either"),
        ("follower.toml --size 3", "takes 2 prices"),
        ("--function shop.py", "write FILE.py:NAME"),
        ("--function absent.py:sales", "absent.py is not a file"),
        ("--function absent:sales", "No module named 'absent'"),
        ("--function shop.py:sale --size 2", "did you mean 'sales'"),
        ("--function broken.py:sales", "broken.py, line 2: can't be imported (NameError"),
        ("--function shop.py:sales", "size: is missing"),
        ("--function shop.py:sales --size 1000001", "at most 1000000"),
        ("--function shop.py:sales --size 2 --answers approximate --zeta 1", "needs a utility"),
        ("follower.toml --listen 50051", "write HOST:PORT"),
    ],
)
def test_bad_serve_commands(tmp_path, monkeypatch, capfd, flags, words):
    write_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    Path("shop.py").write_text("print('loading')\ndef sales(price): return price")
    Path("broken.py").write_text("\nsales = undefined")
    assert cli.main(["serve", "--listen", "127.0.0.1:0", *flags.split()]) == 2
    printed = capfd.readouterr()
    assert printed.out == "" and words in printed.err
