"""Rounds to induce a target: two CES goods, a hundred goods, and the optimal flow on Sioux Falls."""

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
from watchlearn.leader.methods.settings import Settings

from .findings import Findings, Table, median
from .games import CES, FAMILIES, interior_target, market
from .solving import paper_count
from .stage import staged

_COUNTS = ["runs", "within ε", "median rounds", "most rounds"]


def measure(quick: bool) -> Findings:
    seeds = range(1 if quick else 10)
    paper = Table("Inducing with two CES goods", ["method", "ε", *_COUNTS, "paper's count", "verdict"])
    with staged(CES) as stage:
        for method, epsilon in (("learn-price", 1e-2), ("learn-lead", 1e-2), ("learn-pe", 1e-6)):
            targets = [interior_target(seed) for seed in range(2 * len(seeds))]
            runs = stage.play([Settings(method, target=target, epsilon=epsilon) for target in targets])
            ends = [(r.rounds, CES.error(r.price, t) <= epsilon) for r, t in zip(runs, targets, strict=True)]
            count = paper_count(CES, method, epsilon=epsilon)
            paper.add(f"`{method}`", epsilon, *_counts(ends), count, holds=all(hit for _, hit in ends))
    steering = Table("Steering", ["follower", "method", "noise", "ε", *_COUNTS])
    for noise, family in itertools.product((0.0, 0.1), FAMILIES):
        ends = []
        for seed in seeds:
            game, model, target = market(family, seed, 100)
            epsilon = 0.02 * math.hypot(*target) if noise else 1e-6
            ends.append(_steer(game, model, target, epsilon, "auto", noise, seed))
        shown = ("10%", "2%") if noise else ("none", 1e-6)
        steering.add(f"100 goods, {family}", "`auto`", *shown, *_counts(ends))
    if not quick:
        _sioux_falls(steering)
    return Findings([paper, steering])


def _sioux_falls(table: Table) -> None:
    if not (folder := os.environ.get("WATCHLEARN_TNTP")):
        print("Sioux Falls is left out: set WATCHLEARN_TNTP to a copy of the networks", file=sys.stderr)
        return
    case = real_network(Path(folder), "SiouxFalls")
    game, target = load_game(case.game), case.optimal_flow
    for name, method, noise, share in (
        ("Sioux Falls", "auto", 0.0, 1e-3),
        ("Sioux Falls, flows only", "auto", 0.0, 1e-3),
        ("Sioux Falls, flows only", "learn-te", 0.0, 1e-3),
        ("Sioux Falls", "auto", 0.02, 1e-2),
    ):
        model, epsilon = case.model(link_times="only" not in name), share * math.hypot(*target)
        ends = [_steer(game, model, target, epsilon, method, noise, s) for s in range(10 if noise else 1)]
        table.add(name, f"`{method}`", f"{noise:.0%}" if noise else "none", f"{share:.1%}", *_counts(ends))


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


def _counts(ends: list[tuple[int, bool]]) -> tuple[int, int, int, int]:
    rounds = [count for count, _ in ends]
    return len(ends), sum(hit for _, hit in ends), median(rounds), max(rounds)
