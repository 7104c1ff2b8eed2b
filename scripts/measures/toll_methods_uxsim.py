"""Tolls for three towns in UXsim, by Watchlearn and by SciPy's COBYQA.

The arena would need many runs of the simulator for the truth of each round. Here only the result has them.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize

from examples.uxsim.towns import TOWNS, Town
from watchlearn.arrays import Matrix, Vector
from watchlearn.leader import solve

SEED = 300  # Watchlearn was tuned on lower ones
_ROUNDS = 40
_HIGHEST_TOLL, _FIRST_STEP = 600, 100  # seconds; hints that COBYQA gets and Watchlearn doesn't
_SCAN = range(100, 321, 20)  # one toll on all bottlenecks, so that "best" rests on more than the rivals

Simulator = Callable[[Vector, int], Any]


def follower(respond: Simulator, fixed: bool = False) -> Callable[[Vector], Any]:
    """With new random numbers in each round, or with `fixed` the same."""
    seeds = itertools.count(1000 * SEED, 0 if fixed else 1)
    return lambda toll: respond(toll, next(seeds))


def judged(respond: Simulator, toll: Vector, seeds: int) -> float:
    """The mean total, on seeds that no run sees."""
    return -float(np.mean([respond(toll, 900_000 + seed)[1] for seed in range(seeds)]))


def cobyqa(
    drivers: Callable[[Vector], Any], rows: Matrix, rounds: int, highest: float, step: float
) -> Vector:
    """Each of the `rows` holds the tolls of one level."""
    found = minimize(
        lambda levels: -drivers(levels @ rows)[1],
        np.zeros(len(rows)),
        method="COBYQA",
        bounds=[(0, highest)] * len(rows),
        options={"maxfev": rounds, "initial_tr_radius": step, "final_tr_radius": step / 100},
    )
    return found.x @ rows


def _rows(town: Town, tollable: list[str] | None) -> Matrix:
    return np.eye(len(town.roads))[[not tollable or road.name in tollable for road in town.roads]]


def table() -> Iterator[list[str]]:
    yield ["town", "links", "best saving", "runs of each", "Watchlearn", "COBYQA"]
    for name, town in TOWNS.items():
        respond, totals = town.respond, []
        for tollable, fixed in itertools.product((town.bottlenecks, None), (False, True)):
            ours = solve(town.game(tollable), follower(respond, fixed), max_rounds=_ROUNDS, seed=SEED).price
            rows = _rows(town, tollable)
            theirs = cobyqa(follower(respond, fixed), rows, _ROUNDS, _HIGHEST_TOLL, _FIRST_STEP)
            totals.append([judged(respond, toll, 8) for toll in (ours, theirs)])
        even = _rows(town, town.bottlenecks).sum(axis=0)
        scanned = min((level * even for level in _SCAN), key=lambda toll: judged(respond, toll, 1))
        start, best = judged(respond, 0 * even, 8), min(judged(respond, scanned, 8), np.min(totals))
        left = (np.transpose(totals) - best) / (start - best)
        cells = [f"{np.median(shares):.2f} ({shares.max():.2f})" for shares in left]
        yield [name, str(len(town.roads)), f"{1 - best / start:.0%}", str(len(totals)), *cells]
