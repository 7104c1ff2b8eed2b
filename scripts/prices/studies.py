"""Each study yields the rows of a table, its heading first."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import TypeAlias

import numpy as np

from watchlearn.arena.referee import play
from watchlearn.arena.run import Following, Leading, Run, Scoring
from watchlearn.arena.score import Outcome, level_column
from watchlearn.config import Section
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

from ..benchmark import markets
from ..benchmark.case import Case, Score, score
from .games import Row, hidden, known

Table: TypeAlias = Iterator[list[str]]
FIRST_SEED = 400


def outcomes(row: Row) -> list[Outcome]:
    """Of `auto` in the arena, which finds the best payoff itself where a memory changes it."""
    found = []
    for make, seed in product(row.makers, range(FIRST_SEED, FIRST_SEED + row.seeds)):
        case = make(seed)
        follower = Section(case.follower_file, "the follower") if type(case) is Case else case.model
        leading = Leading(Section(case.game_file, "the game"), "auto", {}, seed, row.budget)
        following = Following(follower, {**case.mode, "outliers": case.outliers}, seed)
        scoring = Scoring((row.level,), best=None if np.isnan(case.best) else case.best)
        found.append(play(Run("auto", {}, leading, following, scoring, 600, in_process=True)))
    return found


def rounds(rows: list[Row], claims: bool = False) -> Table:
    titles = ["game", "runs", "budget", "level", "rounds to level", "stops after", "share left"]
    yield titles + ["claims that hold"] * claims
    for row in rows:
        runs = outcomes(row)
        left = [run.scores["share_left"] for run in runs]
        covered = [run.scores["covered"] for run in runs if "covered" in run.scores]
        yield [
            *(row.name, str(len(runs)), f"{row.budget:,}", _share(row.level)),
            _spread([run.scores.get(level_column(row.level), np.inf) for run in runs]),
            _spread([run.rounds for run in runs]),
            f"{_share(np.median(left))} ({_share(max(left))})",
            *[f"{sum(covered)} of {len(covered)}"] * claims,
        ]


def waves() -> Table:
    yield ["game", "level", "rounds, one at a time", "waves of 4"]
    for name, makers in (("cost known", known(20)), ("payoff only", hidden(20, "shared"))):
        shares = [[_by_wave(make(FIRST_SEED), width) for make in makers] for width in (1, 4)]
        for level in (1e-2, 1e-4):
            counts = (np.median([run.rounds_to(level) for run in runs]) for runs in shares)
            yield [f"20 goods, {name}", _share(level), *(f"{count:.0f}" for count in counts)]


def _by_wave(case: Case, width: int) -> Score:
    driver, respond, shares = Driver(case.game, Settings(parallel=width)), case.follower(), []
    while prices := driver.ask(width):
        for price in prices:
            driver.tell(observe(case.game, price, respond(price)))
        shares.append(case.share_left(driver.result().price))
    return Score(driver.result(), shares)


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
