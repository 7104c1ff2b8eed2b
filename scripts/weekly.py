"""How long `tell` and `ask` take in week 52, for one store and for a chain with two years of history.

The journal's first 51 weeks are written by a stand-in that posts random trials, which spares 51 fits. Each
command then runs in a fresh process, with the real method.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np

from watchlearn import Answer
from watchlearn.arrays import Vector
from watchlearn.leader import load_game, read_run, solve
from watchlearn.leader.methods.base import Inexact, Method, Policy, Steps, Task, at_once

SHOPS = {"store": (1, 50), "chain": (100, 100)}
HISTORY, WEEK = 104, 52
GAME = 'kind = "pricing"\ngoods = "goods.csv"\ncontext = ["promo"]\nprice = { step = 0.01 }\n'


class Shop:
    """Poisson sales with constant elasticities, a season, promotions and a few gaps."""

    def __init__(self, stores: int, goods: int) -> None:
        self._rng = rng = np.random.default_rng(0)
        self.rows = [
            (f"good {i}", f"store {j}", f"aisle {i // 10}") for j in range(stores) for i in range(goods)
        ]
        self.start = np.tile(rng.uniform(2, 9, goods).round(2), stores)
        self._elasticity = np.tile(rng.uniform(-3.5, -1.8, goods), stores)
        self._level = rng.lognormal(4, 0.7, len(self.rows))
        self._week = 0

    def trial(self) -> Vector:
        return (self.start * self._rng.uniform(0.93, 1.07, len(self.rows))).round(2)

    def __call__(self, price: Vector) -> Answer:
        self._week += 1
        promo, missing = self._rng.random((2, len(price))) < [[0.1], [0.01]]
        lift = np.exp(0.2 * np.sin(2 * np.pi * self._week / 52) + 0.4 * promo)
        sold = self._rng.poisson(self._level * lift * (price / self.start) ** self._elasticity)
        return Answer(sold.astype(float), context={"promo": promo.astype(float)}, missing=missing)


def _write(shop: Shop, folder: Path) -> None:
    """The game, the journal with the last week waiting, and that week's sales."""
    rows = (
        f"{','.join(row)},{p},{0.6 * p:.2f},{p / 2:.2f},{2 * p}\n"
        for row, p in zip(shop.rows, shop.start, strict=True)
    )
    (folder / "goods.csv").write_text("good,store,category,price,cost,min_price,max_price\n" + "".join(rows))
    (folder / "game.toml").write_text(GAME)

    def steps(task: Task) -> Steps[Policy]:
        task.inexact = Inexact("noisy", "the answers are declared noisy")
        return at_once(lambda _: [shop.trial()])

    def until_the_last_week(price: Vector) -> Answer:
        if next(weeks) < WEEK:
            return shop(price)
        sold = shop(price)
        lines = zip(shop.rows, sold.action, np.ravel(sold.context["promo"]), strict=True)
        table = "".join(f"{row[0]},{row[1]},{quantity:g},{promo:g}\n" for row, quantity, promo in lines)
        (folder / "week.csv").write_text("good,store,quantity,promo\n" + table)
        raise KeyboardInterrupt

    weeks = iter(range(1, WEEK + 1))
    history = [(price := shop.trial(), shop(price)) for _ in range(HISTORY)]
    options = {"history": history, "trials": "real", "answers": "noisy", "journal": folder / "run.jsonl"}
    stand_in = Method(steps, lambda game: 2 * WEEK)
    with mock.patch("watchlearn.leader.methods.auto.AUTO", stand_in), suppress(KeyboardInterrupt):
        solve(load_game(folder / "game.toml"), until_the_last_week, **options)


def _command(folder: Path, *words: str) -> str:
    """Its seconds on the clock and of CPU, and its peak memory."""
    line = [sys.executable, "-P", "-m", "watchlearn.leader", *words, "game.toml", "--journal", "run.jsonl"]
    began = time.monotonic()
    with subprocess.Popen(line, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{words[0]} failed")
    seconds = time.monotonic() - began
    return f"{seconds:.1f} | {usage.ru_utime + usage.ru_stime:.1f} | {usage.ru_maxrss / 1024:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", nargs="+", choices=SHOPS, default=list(SHOPS))
    parser.add_argument("--journal-only", action="store_true", help="time reading it, and run no command")
    args = parser.parse_args()
    print("| stores × goods | journal, MB | CPU s to read it | command | seconds | CPU seconds | peak MB |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for stores, goods in map(SHOPS.__getitem__, args.shops):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            _write(Shop(stores, goods), folder)
            began = time.process_time()
            read_run(folder / "run.jsonl")
            size, reading = (folder / "run.jsonl").stat().st_size / 2**20, time.process_time() - began
            row = f"| {stores} × {goods} | {size:.1f} | {reading:.2f} |"
            if args.journal_only:
                print(row)
                continue
            for words in (("tell", "--action", "week.csv"), ("ask",)):
                print(f"{row} `{words[0]}` | {_command(folder, *words)} |", flush=True)


if __name__ == "__main__":
    main()
