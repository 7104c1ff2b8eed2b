"""A payoff-only `auto` run against slow followers: one, four, and four of which one dies in mid-call."""

import math
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from tests.processes import follower_process, reserved_address
from watchlearn.leader import Result, solve

from .market import write_market

_REPLICAS = 4
_NOISE = "--answers", "gaussian", "--sigma", 0.01, "--relative"
_NOISY_ROUNDS = 300
_DELAY = 0.5


def timed_run(
    files: tuple[Path, Path], noisy: bool, replicas: int, crash_after: int | None = None
) -> tuple[Result, float]:
    game, buyer = files
    with ExitStack() as stack:
        addresses = [stack.enter_context(reserved_address()) for _ in range(replicas)]
        for address in addresses:
            flags = ["--listen", address, "--delay", _DELAY, *(_NOISE if noisy else ())]
            if crash_after is not None and address == addresses[-1]:
                flags += ["--crash-after", crash_after]
            last, _ = stack.enter_context(follower_process(buyer, *flags, stderr=subprocess.DEVNULL))
        began = time.monotonic()
        result = solve(game, addresses, max_rounds=_NOISY_ROUNDS if noisy else None)
        seconds = time.monotonic() - began
        assert crash_after is None or last.poll() is not None, "the replica did not crash"
    return result, seconds


def table() -> Iterator[list[object]]:
    yield ["goods", "answers", "rounds", "one replica", "four", "times sooner", "four, one lost"]
    for goods, noisy in ((20, False), (100, False), (200, False), (20, True)):
        with tempfile.TemporaryDirectory() as folder:
            files = write_market(Path(folder), goods, hidden_cost=True)
            alone, one = timed_run(files, noisy, 1)
            shared, four = timed_run(files, noisy, _REPLICAS)
            bereft, three = timed_run(files, noisy, _REPLICAS, math.ceil(alone.rounds / _REPLICAS / 2))
        assert all(r.rounds == alone.rounds and (r.price == alone.price).all() for r in (shared, bereft))
        times = f"{one:.0f} s", f"{four:.0f} s", f"{one / four:.1f}", f"{three:.0f} s"
        yield [goods, "1% noise" if noisy else "exact", alone.rounds, *times]
