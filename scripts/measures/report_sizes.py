"""How large and how slow the report of a large run is."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.leader import Study, pricing_game, read_run, solve
from watchlearn.leader.report.page import render

from ..shops.made_up import Plan, made_up


def play(goods: int, rounds: int, noise: float, journal: Path) -> None:
    rng = np.random.default_rng(0)
    scale = rng.uniform(1, 6, goods)

    def demand(price: Vector) -> Vector:
        return 100 * np.exp(-price / scale) + rng.normal(0, noise, goods)

    game = pricing_game(goods, start=4, min_price=0.5, max_price=20, cost=scale / 2)
    solve(game, demand, max_rounds=rounds, journal=journal)


def chain(journal: Path) -> None:
    """Two years of history and one round, since a whole run would take far longer than its report."""
    shop = made_up(Plan(goods=100, stores=100, history=104, promotions=0.1, season=0.2), 0)
    study = Study(shop.game, journal, history=shop.history(), answers="noisy")
    study.tell(shop.sell(study.ask(), 0))


def table() -> Iterator[list[str]]:
    yield ["prices", "rounds, with history", "page, MB", "CPU seconds"]
    exact = [partial(play, goods, 100, 0.0) for goods in (1000, 10_000)]
    for record in (*exact, chain, partial(play, 5, 100_000, 30.0)):
        with tempfile.TemporaryDirectory() as folder:
            journal = Path(folder) / "run.jsonl"
            record(journal)
            began = time.process_time()
            run = read_run(journal)
            page = len(render(run).encode())
            seconds = time.process_time() - began
        yield [
            f"{run.game.size:,}",
            f"{len(run.history) + len(run.rounds):,}",
            f"{page / 1e6:.2f}",
            f"{seconds:.1f}",
        ]
