"""Each study yields the rows of a table, its heading first."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np

from watchlearn.leader.data.observation import Observation
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

from ..benchmark import markets
from ..benchmark.case import Case, score
from .games import Row, hidden, known

Table: TypeAlias = Iterator[list[str]]
FIRST_SEED = 400


def rounds(rows: list[Row]) -> Table:
    yield ["game", "runs", "budget", "level", "rounds to level", "stops after", "share left"]
    for row in rows:
        seeds = range(FIRST_SEED, FIRST_SEED + row.seeds)
        scores = [score(make(seed), row.budget, seed) for make in row.makers for seed in seeds]
        yield [
            row.name,
            str(len(scores)),
            f"{row.budget:,}",
            _share(row.level),
            _spread([s.rounds_to(row.level) for s in scores]),
            _spread([s.result.rounds for s in scores]),
            f"{_share(np.median(left := [s.shares[-1] for s in scores]))} ({_share(max(left))})",
        ]


def past_sales(case: Case, periods: int, spread: float, seed: int) -> list[Observation]:
    """Rounds at prices that vary about the start, each good in its own way."""
    game, rng, respond = case.game, np.random.default_rng([seed, periods]), case.follower(seed + 10**6)
    prices = game.limits.nearest(game.start * np.exp(spread * rng.normal(size=(periods, game.size))))
    return [observe(game, price, respond(price)) for price in prices]


def history() -> Table:
    return after_history(
        ("20 goods, payoff only", hidden(20, "shared"), 140, (1e-2, 1e-4)),
        ("20 goods, cost known", known(20), 100, (1e-4,)),
    )


def after_history(*games: tuple[str, list[markets.Maker], int, tuple[float, ...]]) -> Table:
    """Each game is a name, its makers, a budget and the levels to reach."""
    pasts = {"no history": (0, 0.0), "prices varied by 1%": (52, 0.01), "by 15%": (52, 0.15)}
    yield ["game", "level", *pasts]
    for name, makers, budget, levels in games:
        cases = [(make(seed), seed) for make in makers for seed in range(FIRST_SEED, FIRST_SEED + 3)]
        runs = [
            [score(case, budget, seed, past_sales(case, *past, seed)) for case, seed in cases]
            for past in pasts.values()
        ]
        for level in levels:
            counts = (np.median([run.rounds_to(level) for run in group]) for group in runs)
            yield [name, _share(level), *(f"{count:.0f}" for count in counts)]


def speed() -> Table:
    yield ["measure", "value"]
    _own_seconds(markets.pricing("ces", 5, FIRST_SEED))  # so that imports are not counted
    for size in (1000, 10_000):
        case = markets.pricing("ces", size, FIRST_SEED)
        yield [
            f"the leader's time a round, {size:,} goods, cost known",
            f"{1000 * _own_seconds(case):.1f} ms",
        ]
    yield ["peak memory of `watchlearn solve --spawn`, 10,000 goods, either process", _peak_memory(case)]
    seconds = _own_seconds(hidden(200, "dense")[0](FIRST_SEED))
    yield ["the leader's time a round, 200 goods, payoff only", f"{1000 * seconds:.1f} ms"]


def _own_seconds(case: Case) -> float:
    game, respond, waited = case.game, case.follower(), 0.0
    began = time.process_time()
    driver = Driver(game, Settings())
    while prices := driver.ask():
        for price in prices:
            asked = time.process_time()
            answer = respond(price)
            waited += time.process_time() - asked
            driver.tell(observe(game, price, answer))
    return (time.process_time() - began - waited) / driver.task.rounds


def _peak_memory(case: Case) -> str:
    cost, buyer = case.game_file["cost"], case.follower_file
    with tempfile.TemporaryDirectory() as folder:
        game, follower = Path(folder, "game.toml"), Path(folder, "follower.toml")
        game.write_text(
            f'kind = "pricing"\ngoods = {case.game.size}\n'
            f"[price]\nstart = {case.game.start.tolist()}\nmin = 0.3\n"
            f"[cost]\nlinear = {cost['linear'].tolist()}\nquadratic = {cost['quadratic'].tolist()}\n"
        )
        follower.write_text("".join(f"{key} = {value!r}\n" for key, value in buyer.items()))
        # A fresh parent, since a child's peak starts from the size of the process that forks it.
        watch = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        solve = [
            sys.executable,
            "-m",
            "watchlearn.leader",
            "solve",
            os.fspath(game),
            "--spawn",
            os.fspath(follower),
        ]
        peak = int(subprocess.check_output([sys.executable, "-c", watch, *solve]))
    return f"{peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB"


def _spread(counts: list[float]) -> str:
    middle, worst = ("never" if np.isinf(c) else f"{c:,.0f}" for c in (np.median(counts), max(counts)))
    return f"{middle} ({worst})"


def _share(share: float) -> str:
    return f"{share:.0e}".replace("e-0", "e-") if share > 1e-9 else "<1e-9"
