"""Many `watchlearn solve` processes on one noisy follower."""

import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from tests.processes import LEADER, follower_process, started

from .market import write_market
from .usage import cpu_seconds, megabytes

_LEADERS, _ROUNDS, _SECONDS = 16, 1_000_000, 1800
_FLAT = 1.05  # the most that the follower's memory may grow in the second half


def table() -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        figures = _soak(Path(folder), time.monotonic() + _SECONDS)
    yield [f"{_LEADERS} `solve` processes on one follower", "figure"]
    yield from map(list, figures.items())


def _soak(folder: Path, deadline: float) -> dict[str, object]:
    """Leaders share a seed in pairs, which must end at one price."""
    game, buyer = write_market(folder, 5)
    noise = "--answers", "gaussian", "--sigma", 0.05, "--relative"
    flags = "--json", "--max-rounds", _ROUNDS // _LEADERS, "--alpha", 1e-12
    with ExitStack() as stack:
        follower, address = stack.enter_context(follower_process(buyer, *noise, stderr=subprocess.PIPE))
        running = [
            stack.enter_context(
                started(*LEADER, "solve", game, "--follower", address, *flags, "--seed", k // 2)
            )
            for k in range(_LEADERS)
        ]
        samples, leader_peak = [(cpu_seconds(follower.pid), megabytes(follower.pid))], 0.0
        while alive := [leader for leader in running if leader.poll() is None]:
            if time.monotonic() > deadline:
                raise TimeoutError
            leader_peak = max(leader_peak, *(megabytes(leader.pid) for leader in alive))
            time.sleep(0.2)
            samples.append((cpu_seconds(follower.pid), megabytes(follower.pid)))
        results = [json.loads(leader.communicate()[0]) for leader in running]
        if errors := [result["error"] for result in results if "error" in result]:
            raise RuntimeError(errors[0])
        follower.terminate()
        assert follower.stderr
        played = int(follower.stderr.read().split()[-2])  # stopped after playing N rounds

    # The follower's CPU time stands in for the rounds played so far, which only it knows.
    first, last = samples[0][0], samples[-1][0]
    quarters = [max(size for cpu, size in samples if cpu - first <= (last - first) * k / 4) for k in range(5)]
    received = sum(result["rounds"] for result in results)
    twins = zip(results[::2], results[1::2], strict=False)
    failures = {
        "rounds lost or played twice": played - received,
        "pairs of leaders with one seed and two prices": sum(a["price"] != b["price"] for a, b in twins),
    }
    assert received == _ROUNDS and not any(failures.values()), failures
    assert quarters[4] <= _FLAT * quarters[2], f"the follower keeps growing: {quarters}"
    sizes = ", ".join(f"{size:.0f}" for size in quarters)
    return {
        "rounds that the follower played": f"{played:,}",
        **failures,
        "the follower's peak memory at the start and after each quarter": f"{sizes} MB",
        "the largest leader's peak memory": f"{leader_peak:.0f} MB",
    }
