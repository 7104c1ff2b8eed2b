"""A payoff-only `auto` run against slow followers: one, four, and four of which one dies in mid-call."""

import argparse
import math
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from tests.processes import follower_process, reserved_address
from watchlearn.leader import Result, solve

from .market import write_market

_REPLICAS = 4
_NOISE = "--answers", "gaussian", "--sigma", 0.01, "--relative"
_NOISY_ROUNDS = 300


def timed_run(
    files: tuple[Path, Path], delay: float, noisy: bool, replicas: int, crash_after: int | None = None
) -> tuple[Result, float]:
    game, buyer = files
    with ExitStack() as stack:
        addresses = [stack.enter_context(reserved_address()) for _ in range(replicas)]
        for address in addresses:
            flags = ["--listen", address, "--delay", delay, *(_NOISE if noisy else ())]
            if crash_after is not None and address == addresses[-1]:
                flags += ["--crash-after", crash_after]
            last, _ = stack.enter_context(follower_process(buyer, *flags, stderr=subprocess.DEVNULL))
        began = time.monotonic()
        result = solve(game, addresses, max_rounds=_NOISY_ROUNDS if noisy else None)
        seconds = time.monotonic() - began
        assert crash_after is None or last.poll() is not None, "the replica did not crash"
    return result, seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--goods", type=int, nargs="*", default=[20, 100, 200], help="with exact answers")
    parser.add_argument("--noisy-goods", type=int, nargs="*", default=[20], help="with 1%% noise")
    parser.add_argument("--delay", type=float, default=0.5, help="the seconds that a round takes")
    args = parser.parse_args()
    print("| goods | answers | rounds | one | four | times sooner | four, one lost | same price and rounds |")
    print("| --- " * 8 + "|")
    failed = False
    for goods, noisy in [(n, False) for n in args.goods] + [(n, True) for n in args.noisy_goods]:
        with tempfile.TemporaryDirectory() as folder:
            files = write_market(Path(folder), goods, hidden_cost=True)
            alone, one = timed_run(files, args.delay, noisy, 1)
            shared, four = timed_run(files, args.delay, noisy, _REPLICAS)
            halfway = math.ceil(alone.rounds / _REPLICAS / 2)
            bereft, three = timed_run(files, args.delay, noisy, _REPLICAS, halfway)
        same = all(r.rounds == alone.rounds and (r.price == alone.price).all() for r in (shared, bereft))
        failed |= not same
        times = f"{one:.0f} s | {four:.0f} s | {one / four:.2f} | {three:.0f} s"
        answers = "1% noise" if noisy else "exact"
        print(f"| {goods} | {answers} | {alone.rounds} | {times} | {'yes' if same else 'NO'} |", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
