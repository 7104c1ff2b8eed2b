"""Many `watchlearn solve` processes on one noisy follower."""

import json
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from tests.processes import LEADER, follower_process, started
from watchlearn.follower.server.memory import MAX_ROUNDS

from .market import write_market
from .usage import cpu_seconds, megabytes

_FLAT = 1.05  # the most that the follower's memory may grow in the second half


def soak_crowd(folder: Path, leaders: int, rounds: int, deadline: float) -> tuple[dict[str, object], bool]:
    """The figures, and whether they pass. Leaders share a seed in pairs, which must end at one price."""
    game, buyer = write_market(folder, 5)
    noise = "--answers", "gaussian", "--sigma", 0.05, "--relative"
    flags = "--json", "--max-rounds", rounds // leaders, "--alpha", 1e-12
    with ExitStack() as stack:
        follower, address = stack.enter_context(follower_process(buyer, *noise, stderr=subprocess.PIPE))
        running = [
            stack.enter_context(
                started(*LEADER, "solve", game, "--follower", address, *flags, "--seed", k // 2)
            )
            for k in range(leaders)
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
    figures = {
        "leaders": leaders,
        "rounds that the follower played": played,
        **failures,
        "follower's peak MB, at the start and after each quarter": ", ".join(f"{mb:.0f}" for mb in quarters),
        "largest leader's peak MB": round(leader_peak),
    }
    complete = received == rounds // leaders * leaders
    still_filling = rounds < 4 * MAX_ROUNDS  # the follower's memory of answers
    flat = still_filling or quarters[4] <= _FLAT * quarters[2]
    return figures, complete and flat and not any(failures.values())
