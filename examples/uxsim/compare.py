"""Learn tolls for a town in UXsim, with Watchlearn and with SciPy's COBYQA.

pip install -r examples/uxsim/requirements.txt
python examples/uxsim/compare.py [TOWN ...] [--seeds 2] [--fixed]
"""

import argparse
import itertools
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from towns import TOWNS, Town

from watchlearn.leader import solve

ROUNDS = 40
HIGHEST_TOLL, FIRST_STEP = 600, 100  # seconds; hints that COBYQA gets and Watchlearn doesn't
JUDGING_SEEDS = range(900_000, 900_006)  # no run sees these
SCAN = range(100, 321, 20)  # one toll on all bottlenecks, so that "best" rests on more than the rivals

Follower = Callable[[np.ndarray], tuple[np.ndarray, float, np.ndarray]]


def follower(town: Town, seed: int, fixed: bool) -> Follower:
    """With new random numbers in each round, or with `fixed` the same."""
    seeds = itertools.count(1000 * seed, 0 if fixed else 1)
    return lambda toll: town.respond(toll, next(seeds))


def spread(town: Town, tollable: list[str] | None) -> np.ndarray:
    """A row for each road that may be tolled, with a 1 in its place."""
    return np.eye(len(town.roads))[[not tollable or road.name in tollable for road in town.roads]]


def watchlearn(town: Town, tollable: list[str] | None, respond: Follower, seed: int) -> np.ndarray:
    return solve(town.game(tollable), respond, max_rounds=ROUNDS, seed=seed).price


def cobyqa(town: Town, tollable: list[str] | None, respond: Follower, seed: int) -> np.ndarray:
    rows = spread(town, tollable)
    found = minimize(
        lambda levels: -respond(levels @ rows)[1],
        np.zeros(len(rows)),
        method="COBYQA",
        bounds=[(0, HIGHEST_TOLL)] * len(rows),
        options={"maxfev": ROUNDS, "initial_tr_radius": FIRST_STEP, "final_tr_radius": 1},
    )
    return found.x @ rows


def compare(name: str, seeds: range, fixed: bool) -> None:
    """Share left is judged against the least total that either method or the scan found."""
    town = TOWNS[name]

    def total(toll: np.ndarray, seeds: range = JUDGING_SEEDS) -> float:
        return -float(np.mean([town.respond(toll, seed)[1] for seed in seeds]))

    even = spread(town, town.bottlenecks).sum(axis=0)
    start, best = (
        total(0 * even),
        total(min((level * even for level in SCAN), key=lambda t: total(t, range(1)))),
    )
    for label, tollable in (("bottlenecks", town.bottlenecks), ("all", None)):
        reached = [
            [total(method(town, tollable, follower(town, seed, fixed), seed)) for seed in seeds]
            for method in (watchlearn, cobyqa)
        ]
        best = min(best, np.min(reached))
        cells = [", ".join(f"{(each - best) / (start - best):.2f}" for each in row) for row in reached]
        count = len(spread(town, tollable))
        print(f"| {name} | {label} ({count}) | {1 - best / start:.0%} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("towns", nargs="*", metavar="TOWN", help=", ".join(TOWNS))
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--fixed", action="store_true", help="use the same random numbers in every round")
    args = parser.parse_args()
    if unknown := set(args.towns) - set(TOWNS):
        parser.error(f"no town is called {min(unknown)!r}; choose from {', '.join(TOWNS)}")
    print("| town | tolls on | best saving | Watchlearn | COBYQA |\n" + "| --- " * 5 + "|")
    for name in args.towns or TOWNS:
        compare(name, range(1, args.seeds + 1), args.fixed)


if __name__ == "__main__":
    main()
