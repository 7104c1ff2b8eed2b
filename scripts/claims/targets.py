"""Rounds to induce a target: a hundred goods, and the optimal flow on Sioux Falls."""

import itertools
import math
import os
import sys
from pathlib import Path

import numpy as np

from scripts.grids import real_network
from tests.play import play
from watchlearn.arrays import Vector
from watchlearn.follower import Model, make_responder
from watchlearn.leader import Game, load_game

from .findings import Findings, Table, median
from .games import FAMILIES, market

_HEADER = ["follower", "method", "exact: rounds", "exact: hits", "noisy: rounds", "noisy: hits"]


def measure(quick: bool) -> Findings:
    table = Table("Steering", _HEADER)
    for family in FAMILIES[:: 3 if quick else 1]:
        markets = [market(family, seed, 100) for seed in range(1 if quick else 10)]
        exact = [_steer(*each, 1e-6, "auto", 0.0, seed) for seed, each in enumerate(markets)]
        noisy = [
            _steer(game, model, target, 0.02 * math.hypot(*target), "auto", 0.1, seed)
            for seed, (game, model, target) in enumerate(markets)
        ]
        table.add(family, "`auto`", *_counts(exact), *_counts(noisy))
    if not quick:
        _sioux_falls(table)
    return Findings([table])


def _sioux_falls(table: Table) -> None:
    if not (folder := os.environ.get("WATCHLEARN_TNTP")):
        print("Sioux Falls is left out: set WATCHLEARN_TNTP to a copy of the networks", file=sys.stderr)
        return
    case = real_network(Path(folder), "SiouxFalls")
    game, target = load_game(case.game), case.optimal_flow
    for method, timed in (("auto", True), ("auto", False), ("learn-te", False)):
        model, length = case.model(link_times=timed), math.hypot(*target)
        exact = [_steer(game, model, target, 1e-3 * length, method, 0.0, 0)]
        noisy = [_steer(game, model, target, 1e-2 * length, method, 0.02, seed) for seed in range(10 * timed)]
        table.add(
            "Sioux Falls" + ", flows only" * (not timed), f"`{method}`", *_counts(exact), *_counts(noisy)
        )


def _steer(
    game: Game, model: Model, target: Vector, epsilon: float, method: str, noise: float, seed: int
) -> tuple[int, bool]:
    """The rounds, and whether the exact response to the price found is within ε."""
    rounds = itertools.count()
    responder = make_responder(model)
    if noise:
        responder = make_responder(model, "gaussian", sigma=noise, seed=seed, relative=True)
    settings = {"method": method, "target": target, "epsilon": epsilon}
    found = play(game, lambda price: responder.answer(price, "run", next(rounds)), **settings)
    return found.rounds, bool(np.linalg.norm(model.best_response(found.price) - target) <= epsilon)


def _counts(ends: list[tuple[int, bool]]) -> tuple[object, str]:
    if not ends:
        return "", ""
    return median(count for count, _ in ends), f"{sum(hit for _, hit in ends)}/{len(ends)}"
