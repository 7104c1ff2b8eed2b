"""What serving a Python function costs a round, by the command and by `serve`. It needs Linux's /proc."""

import argparse
import sys
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np

from tests.processes import address_of, started
from watchlearn.leader import pricing_game
from watchlearn.leader.remote import Transport, connect

from .remote.usage import cpu_seconds

GOODS = 20
SCRIPT = f"""
def sales(price):
    return 1000 / price**2

if __name__ == "__main__":
    from watchlearn.follower import serve
    serve(sales, {GOODS}, listen="127.0.0.1:0")
"""
COMMAND = f"-m watchlearn.follower serve --function market.py:sales --size {GOODS} --listen 127.0.0.1:0"
ROUNDS = {1: 500, 20: 4000, 1000: 10_000}  # for each size of batch


def timed(transport: Transport, follower: int, batch: int) -> tuple[float, float]:
    """Microseconds a round: on the clock, and of the CPU of the leader and all the follower's processes."""
    children = Path(f"/proc/{follower}/task/{follower}/children").read_text().split()

    def used() -> tuple[float, float]:
        return time.perf_counter(), time.process_time() + sum(
            map(cpu_seconds, [follower, *map(int, children)])
        )

    run_id, prices, before = uuid.uuid4().hex, [np.full(GOODS, 2.0)] * batch, used()
    for first in range(1, ROUNDS[batch], batch):
        list(transport.respond(prices, run_id, first))
    clock, cpu = 1e6 * np.subtract(used(), before) / ROUNDS[batch]
    return clock, cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="the follower's, to compare another release")
    python = parser.parse_args().python
    print("| served by | rounds in a batch | µs a round | CPU µs a round |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "market.py").write_text(SCRIPT)
        for name, words in (("`--function`", COMMAND.split()), ("`serve`", ["market.py"])):
            with (
                started(python, *words, cwd=folder) as process,
                connect(
                    pricing_game(GOODS, start=2, cost=1), address_of(process), needs_payoff=False
                ) as link,
            ):
                for batch in ROUNDS:
                    clock, cpu = np.median([timed(link, process.pid, batch) for _ in range(3)], axis=0)
                    print(f"| {name} | {batch:,} | {clock:,.0f} | {cpu:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
