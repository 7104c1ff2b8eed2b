"""A long step shows its time on a terminal."""

import io
import re
import sys
import threading
import time

from tests.runs.market import GAME, demand, use_method
from watchlearn.leader import solve
from watchlearn.leader.methods.base import post
from watchlearn.leader.run import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, pattern):
        deadline = time.monotonic() + 30
        while not re.search(pattern, self.getvalue()):
            assert time.monotonic() < deadline, self.getvalue()
            time.sleep(0.005)


def test_the_clock_runs_while_the_follower_or_the_method_works(monkeypatch):
    terminal, threads = Terminal(), threading.active_count()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "_LONG_SECONDS", 0.01)
    monkeypatch.setattr(progress, "_TICK_SECONDS", 0.01)

    def steps(task):
        while True:
            yield from post(task.game.start)
            terminal.wait_for(r"\r0:\d\d learning from the rounds")

    def follower(price):
        terminal.wait_for(r"\r0:\d\d waiting for the follower's answer to round 1")
        return demand(price)

    with use_method(steps):
        solve(GAME, follower, max_rounds=1, progress=True)
    assert re.search(r"\r +\r$", terminal.getvalue())
    assert threading.active_count() <= threads
