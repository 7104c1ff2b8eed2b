"""How large and how slow the report of a large run is. Prints the table in docs/report.md."""

import tempfile
import time
from pathlib import Path

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.leader import pricing_game, read_run, solve
from watchlearn.leader.report.page import render


def play(goods: int, rounds: int, noise: float, journal: Path) -> None:
    rng = np.random.default_rng(0)
    scale = rng.uniform(1, 6, goods)

    def demand(price: Vector) -> Vector:
        return 100 * np.exp(-price / scale) + rng.normal(0, noise, goods)

    game = pricing_game(goods, start=4, min_price=0.5, max_price=20, cost=scale / 2)
    solve(game, demand, max_rounds=rounds, journal=journal)


def main() -> None:
    print("| goods | rounds | journal | page | time |\n| --- | --- | --- | --- | --- |")
    for goods, rounds, noise in ((1000, 100, 0.0), (10_000, 100, 0.0), (5, 100_000, 30.0)):
        with tempfile.TemporaryDirectory() as folder:
            journal = Path(folder) / "run.jsonl"
            play(goods, rounds, noise, journal)
            began = time.process_time()
            run = read_run(journal)
            page = len(render(run).encode())
            seconds = time.process_time() - began
            sizes = f"{journal.stat().st_size / 1e6:.1f} MB | {page / 1e6:.2f} MB"
            print(f"| {goods:,} | {len(run.rounds):,} | {sizes} | {seconds:.1f} s |", flush=True)


if __name__ == "__main__":
    main()
