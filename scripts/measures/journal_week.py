"""How long `tell` and `ask` take in week 52, for one store and for a chain with two years of history.

The journal's first 51 weeks are written by a stand-in that posts random trials, which spares 51 fits. Each
command then runs in a fresh process, with the real method.
"""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np

from watchlearn import Answer
from watchlearn.arrays import Vector
from watchlearn.leader import load_game, solve
from watchlearn.leader.methods.base import Inexact, Method, Policy, Steps, Task, at_once

from .usage import watchlearn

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


def table() -> Iterator[list[str]]:
    yield ["stores × goods", "`tell`, CPU seconds", "`ask`, CPU seconds", "peak MB"]
    run = "game.toml", "--journal", "run.jsonl"
    for stores, goods in ((1, 50), (100, 100)):
        with tempfile.TemporaryDirectory() as name:
            _write(Shop(stores, goods), folder := Path(name))
            tell, ask = (
                watchlearn(folder, "tell", *run, "--action", "week.csv"),
                watchlearn(folder, "ask", *run),
            )
        peak = max(tell.megabytes, ask.megabytes)
        yield [f"{stores} × {goods}", f"{tell.cpu_seconds:.1f}", f"{ask.cpu_seconds:.1f}", f"{peak:,.0f}"]
