"""Rounds a second between two processes, in single calls and in batches."""

import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tests.processes import address_of, started
from watchlearn.arrays import Vector
from watchlearn.leader import load_game
from watchlearn.leader.remote import Transport, connect

from .market import write_market
from .usage import cpu_seconds

GOODS, TRIALS = 20, 5
ROUNDS = {1: 1000, 20: 5000, 1000: 10_000}  # for each size of batch
_SCRIPT = f"""
def sales(price):
    return 1000 / price**2

if __name__ == "__main__":
    from watchlearn.follower import serve
    serve(sales, {GOODS}, listen="127.0.0.1:0")
"""
_SERVE = "-m watchlearn.follower serve --listen 127.0.0.1:0"
FOLLOWERS = {
    "a CES buyer": f"{_SERVE} follower.toml",
    "the same, with noise": f"{_SERVE} follower.toml --answers gaussian --sigma 0.01",
    "a function, by `--function`": f"{_SERVE} --function market.py:sales --size {GOODS}",
    "a function, by `serve`": "market.py",
}


def _timed(transport: Transport, follower: int, prices: list[Vector], batch: int) -> tuple[float, float]:
    """Seconds a round: on the clock, and of both sides' CPU."""
    run_id, clock, cpu = uuid.uuid4().hex, time.perf_counter(), time.process_time() + cpu_seconds(follower)
    for first in range(0, len(prices), batch):
        list(transport.respond(prices[first : first + batch], run_id, first + 1))
    cpu = time.process_time() + cpu_seconds(follower) - cpu
    return (time.perf_counter() - clock) / len(prices), cpu / len(prices)


def table() -> Iterator[list[str]]:
    yield ["follower", "rounds in a batch", "rounds a second", "times single calls", "CPU µs a round"]
    with tempfile.TemporaryDirectory() as folder:
        game = load_game(write_market(Path(folder), GOODS)[0])
        Path(folder, "market.py").write_text(_SCRIPT)
        prices = list(game.start * np.random.default_rng(0).uniform(0.8, 1.2, (ROUNDS[1000], GOODS)))
        for name, words in FOLLOWERS.items():
            with (
                started(sys.executable, *words.split(), cwd=folder) as process,
                connect(game, address_of(process), needs_payoff=True) as transport,
            ):
                trials = [
                    [_timed(transport, process.pid, prices[:count], batch) for batch, count in ROUNDS.items()]
                    for _ in range(TRIALS)
                ]
            medians = np.median(trials, axis=0)
            for batch, (seconds, cpu) in zip(ROUNDS, medians, strict=True):
                sooner = medians[0, 0] / seconds
                yield [name, f"{batch:,}", f"{1 / seconds:,.0f}", f"{sooner:.1f}", f"{cpu * 1e6:,.0f}"]
