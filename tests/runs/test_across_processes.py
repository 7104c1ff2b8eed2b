"""A leader in its own process is killed, signalled and starved of disk, and never loses a round."""

import json
import os
import pty
import signal
import subprocess
import termios
import threading
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from tests.processes import LEADER, run, serving, started, watchlearn
from tests.runs.market import GAME, demand, records, search
from tests.wire.support import foreign
from watchlearn.leader import read_run, solve
from watchlearn.v1.follower_pb2 import RespondBatchResponse, RespondResponse
from watchlearn.v1.follower_pb2_grpc import FollowerServicer

BUDGET = 30
SOLVE = ("solve", "game.toml", "--journal", "run.jsonl", "--answers", "noisy", "--max-rounds", BUDGET)


class Witness(FollowerServicer):
    """Draws fresh noise for each round that is new to her, so one extra round changes all later answers."""

    def __init__(self):
        self.rounds, self.stop_at = {}, None
        self.reached, self.released = threading.Event(), threading.Event()
        self._rng, self._lock = np.random.default_rng(5), threading.Lock()

    def Respond(self, request, context):
        key, price = (request.run_id, request.round), list(request.price)
        with self._lock:
            if key not in self.rounds:
                self.rounds[key] = price, demand(np.array(price)) + self._rng.normal(0, 0.1, 2)
        assert self.rounds[key][0] == price
        if request.round == self.stop_at:
            self.reached.set()
            self.released.wait(100)
        return RespondResponse(action=self.rounds[key][1])

    def RespondBatch(self, request, context):
        return RespondBatchResponse(responses=[self.Respond(one, context) for one in request.requests])

    @property
    def prices(self):
        return [price for price, _ in self.rounds.values()]

    @contextmanager
    def holding(self, round, *command, **options):
        """A leader's process, once this round is played and before its answer is sent."""
        self.stop_at, self.reached, self.released = round, threading.Event(), threading.Event()
        try:
            with started(*LEADER, *command, **{"stderr": subprocess.PIPE, **options}) as leader:
                assert self.reached.wait(100)
                yield leader
        finally:
            self.release()

    def release(self):
        self.stop_at = None
        self.released.set()


@pytest.fixture
def market(folder):
    """A witness, and the command that plays against her."""
    witness = Witness()
    with foreign(witness) as address:
        yield witness, (*SOLVE, "--follower", address)


@pytest.fixture(scope="module")
def undisturbed():
    """The result, and every price that the follower saw."""
    witness = Witness()
    with foreign(witness) as address:
        return solve(GAME, address, answers="noisy", max_rounds=BUDGET).as_dict(), witness.prices


def test_kill_9_changes_nothing(market, undisturbed, command, journal):
    witness, words = market
    for round in (1, 12, BUDGET):
        with witness.holding(round, *words) as leader:
            assert records(journal, "post")[round - 1]["price"] == witness.prices[round - 1]
            leader.kill()
            assert leader.wait(60) == -signal.SIGKILL
        assert len(read_run(journal).rounds) < round
        with journal.open("ab") as file:
            file.write(b'{"type":"answer","rou')
    assert (command(*words), witness.prices) == undisturbed


@pytest.mark.parametrize(("number", "name"), [(signal.SIGINT, "Ctrl-C"), (signal.SIGTERM, "SIGTERM")])
def test_a_signal_ends_cleanly_and_frees_the_journal(market, undisturbed, command, journal, number, name):
    witness, words = market
    with witness.holding(20, *words, "--json") as leader:
        before = journal.read_bytes()
        assert "in use by another run" in command(*words, code=2)["error"]
        assert "in use" in command("ask", "game.toml", "--journal", journal, code=2)["error"]
        assert journal.read_bytes() == before
        leader.send_signal(number)
        output, errors = leader.communicate(timeout=60)
    best = json.loads(output)
    assert (leader.returncode, best["status"]) == (128 + number, "interrupted")
    assert errors == f"watchlearn: stopped by {name}\n{best['resume']}\n"
    assert "run the same command again" in errors
    recorded = read_run(journal)
    assert (best["rounds"], best["price"]) == (len(recorded.rounds), recorded.result.price.tolist())
    assert (command(*words), witness.prices) == undisturbed


def test_a_full_disk_ends_cleanly(market, undisturbed, command, journal):
    witness, words = market
    done = run("bash", "-c", 'ulimit -f 6; exec "$@"', "bash", *LEADER, *words)
    assert done.returncode == 2
    assert done.stderr.startswith("watchlearn: run.jsonl: can't be written (File too large); free some space")
    assert "run the same command again" in done.stderr
    assert "new price" in done.stdout and "interrupted" in done.stdout
    assert 0 < len(witness.prices) <= len(records(journal, "post")) < BUDGET
    assert (command(*words), witness.prices) == undisturbed


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_result_that_its_file_cannot_take_goes_to_standard_error(folder):
    with open("/dev/full", "w") as full:
        words = [*LEADER, "ask", "game.toml", "--journal", "run.jsonl"]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True, timeout=100)
    assert done.returncode == 2
    assert "coffee" in done.stderr and "standard output: can't be written" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_larger_budget_continues_under_a_method_with_other_prices(folder, journal, command):
    with serving("follower.toml") as address:
        words = ("solve", "game.toml", "--journal", journal, "--follower", address)
        with search():
            assert command(*words, "--max-rounds", 5)["status"] == "budget"
        before, rounds = journal.read_bytes(), read_run(journal).rounds
        done = watchlearn(*words, "--max-rounds", 200, "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"]) == (0, "converged")
    assert result["price"] == pytest.approx([5.5, 7], rel=1e-2)
    assert "goes on after round 5" in done.stderr and "serve as history" in result["notes"][0]
    assert journal.read_bytes().startswith(before)
    later = read_run(journal).rounds
    assert [seen.price.tolist() for seen in later[:5]] == [seen.price.tolist() for seen in rounds]
    assert len(later) == result["rounds"] > 5


def test_a_terminal_gets_progress_and_text_that_fits(market):
    witness, words = market
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 60))
    shown = b""
    with witness.holding(1, *words, stdout=terminal, stderr=terminal) as leader:
        os.close(terminal)
        assert b"waiting for the follower" in os.read(screen, 4096)
        witness.release()
        with suppress(OSError):  # Linux reports the end of a terminal as an error
            while data := os.read(screen, 4096):
                shown += data
        assert leader.wait(60) == 0
    os.close(screen)
    first_line, _, result = shown.decode().partition("\r\n")
    progress = first_line.rpartition("\r")[0]
    assert progress.startswith("\rround 1") and "\n" not in progress
    assert not progress.split("\r")[-1].strip()
    assert "95%" in result
    assert max(map(len, result.splitlines())) <= 60
