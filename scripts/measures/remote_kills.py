"""A journalled run whose leader and follower are killed at random, beside an undisturbed one."""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tests.processes import LEADER, address_of, reserved_address, started
from watchlearn.leader import read_run

from .market import write_market
from .witness import Play, read_plays

_KILLS, _ROUNDS_A_KILL, _SECONDS = 100, 100, 1800
_EARLY = 0.25  # the share of kills that don't wait for a new round, and so hit start-up, replay or a retry


class Pair:
    """A leader and a follower, each started again by the same command after a kill."""

    def __init__(self, stack: ExitStack, folder: Path, rounds: int, deadline: float) -> None:
        folder.mkdir()
        game, buyer = write_market(folder, 5)
        self.journal, self.log = folder / "run.jsonl", folder / "plays.log"
        self.log.touch()
        address = stack.enter_context(reserved_address())
        flags = "--journal", self.journal, "--max-rounds", rounds, "--alpha", 1e-12, "--retry-for", 600
        self._commands = {
            "follower": (sys.executable, "-m", "scripts.measures.witness", buyer, address, self.log),
            "leader": (*LEADER, "solve", game, "--follower", address, "--json", *flags),
        }
        self._stack, self._deadline = stack, deadline
        self._running: dict[str, subprocess.Popen[str]] = {}
        began = time.monotonic()
        address_of(self._start("follower"))
        self.start_seconds = time.monotonic() - began
        self._start("leader")

    def _start(self, side: str) -> "subprocess.Popen[str]":
        quiet = {"stderr": subprocess.DEVNULL} if side == "leader" else {}  # its errors are in its JSON too
        self._running[side] = self._stack.enter_context(started(*self._commands[side], **quiet))
        return self._running[side]

    def kill(self, side: str) -> None:
        self._require_running()
        self._running[side].kill()
        self._running[side].wait()
        self._start(side)

    def wait_for_round(self, least: int) -> None:
        """Until the follower begins another round, whose number is at least this."""
        with self.log.open() as log:
            log.seek(0, 2)
            # A line that is being written shows in two pieces, which are passed over.
            while not any(
                int(Play(*words).round) >= least
                for words in map(str.split, log)
                if len(words) == len(Play._fields)
            ):
                self._require_running()
                time.sleep(0.005)

    def finish(self) -> dict[str, Any]:
        leader = self._running["leader"]
        printed, _ = leader.communicate(timeout=self._deadline - time.monotonic())
        if leader.returncode:
            raise RuntimeError(f"the leader ended with code {leader.returncode}: {printed}")
        return json.loads(printed)

    def _require_running(self) -> None:
        if time.monotonic() > self._deadline:
            raise TimeoutError
        for side, process in self._running.items():
            if process.poll() is not None:
                raise RuntimeError(f"the {side} ended by itself, with code {process.returncode}")


def table() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        figures = _soak(Path(folder), time.monotonic() + _SECONDS)
    yield [f"{_KILLS} random `kill -9`s in one journalled, noisy run", "count"]
    yield from ([name, f"{count:,}"] for name, count in figures.items())


def _soak(folder: Path, deadline: float) -> dict[str, int]:
    rounds, draws = _ROUNDS_A_KILL * (_KILLS + 2), random.Random(0)
    sides = draws.choices(("leader", "follower"), k=_KILLS)
    with ExitStack() as stack:
        calm = Pair(stack, folder / "calm", rounds, deadline)
        expected = calm.finish()
    with ExitStack() as stack:
        pair = Pair(stack, folder / "killed", rounds, deadline)
        for k, side in enumerate(sides):
            if draws.random() < _EARLY:
                time.sleep(draws.uniform(0, 1.5 * pair.start_seconds))
            else:
                pair.wait_for_round(draws.randrange(k * _ROUNDS_A_KILL, (k + 1) * _ROUNDS_A_KILL) * 3 // 4)
                time.sleep(draws.uniform(0, 0.02))
            pair.kill(side)
        result = pair.finish()

    plays, wanted = read_plays(pair.log), {(play.round, play.price) for play in read_plays(calm.log)}
    distinct = {play[1:] for play in plays}
    recorded, undisturbed = (read_run(each.journal).rounds for each in (pair, calm))
    kept = sum(
        (a.price == b.price).all() and (a.action == b.action).all()
        for a, b in zip(recorded, undisturbed, strict=False)
    )
    twice = len(plays) - len(set(plays))
    failures = {
        "final prices that differ": sum(
            a != b for a, b in zip(result["price"], expected["price"], strict=True)
        ),
        "rounds lost": len(undisturbed) - int(kept),
        "extra rounds": len(distinct) - len(wanted & {play[1:] for play in distinct}),
        "rounds played twice by one follower process": twice,
    }
    assert not any(failures.values()), failures
    return {
        **{f"kills of the {side}": count for side, count in Counter(sides).items()},
        "rounds, undisturbed": expected["rounds"],
        "rounds, with kills": result["rounds"],
        **failures,
        "rounds in flight that a restarted follower played again": len(plays) - len(distinct) - twice,
    }
