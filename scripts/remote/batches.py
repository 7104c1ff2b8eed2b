"""Rounds a second between two processes, in single calls and in batches."""

import argparse
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np

from tests.processes import follower_process
from watchlearn.arrays import Vector
from watchlearn.leader import load_game
from watchlearn.leader.remote import Transport, connect

from .market import write_market
from .usage import cpu_seconds

MODES = {"exact": (), "gaussian": ("--answers", "gaussian", "--sigma", 0.01)}


def timed(transport: Transport, follower: int, prices: list[Vector], batch: int) -> tuple[float, float]:
    """Seconds a round: on the clock, and of both processes' CPU."""
    run_id, answered = uuid.uuid4().hex, 0
    clock, cpu = time.perf_counter(), time.process_time() + cpu_seconds(follower)
    while answered < len(prices):
        answered += sum(
            map(len, transport.respond(prices[answered : answered + batch], run_id, answered + 1))
        )
    cpu = time.process_time() + cpu_seconds(follower) - cpu
    return (time.perf_counter() - clock) / answered, cpu / answered


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--goods", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=10_000, help="in batches; a tenth as many singly")
    parser.add_argument("--repeats", type=int, default=5, help="the table has their medians")
    args = parser.parse_args()
    print("| answers | rounds in a batch | rounds a second | times single calls | CPU µs a round |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        game_file, buyer = write_market(Path(folder), args.goods)
        game = load_game(game_file)
        prices = list(game.start * np.random.default_rng(0).uniform(0.8, 1.2, (args.rounds, args.goods)))
        work = {1: prices[: args.rounds // 10], 20: prices[: args.rounds // 2], 1000: prices}
        for mode, flags in MODES.items():
            with (
                follower_process(buyer, *flags) as (process, address),
                connect(game, address, needs_payoff=True) as transport,
            ):
                timed(transport, process.pid, prices[:100], 100)  # connects
                trials = [
                    [timed(transport, process.pid, posted, batch) for batch, posted in work.items()]
                    for _ in range(args.repeats)
                ]
            medians = np.median(trials, axis=0)
            for batch, (seconds, cpu) in zip(work, medians, strict=True):
                gain = medians[0, 0] / seconds
                print(
                    f"| {mode} | {batch:,} | {1 / seconds:,.0f} | {gain:.1f} | {cpu * 1e6:,.0f} |", flush=True
                )


if __name__ == "__main__":
    main()
