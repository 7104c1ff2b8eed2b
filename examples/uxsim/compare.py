"""Learn tolls for a town in UXsim, with Watchlearn and with SciPy's COBYQA.

pip install -r examples/uxsim/requirements.txt
python examples/uxsim/compare.py [TOWN ...] [--seeds 2]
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
JUDGING_SEEDS = range(900_000, 900_012)  # no run sees these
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


def compare(name: str, seeds: range) -> None:
    """Share left is judged against the least total that either method or the scan found."""
    town = TOWNS[name]

    def total(toll: np.ndarray, seeds: range = JUDGING_SEEDS) -> float:
        return -float(np.mean([town.respond(toll, seed)[1] for seed in seeds]))

    reached = {}
    for tollable, fixed in itertools.product((town.bottlenecks, None), (False, True)):
        label = f"{len(tollable or town.roads)} of {len(town.roads)} | {'fixed' if fixed else 'fresh'}"
        reached[label] = [
            [total(method(town, tollable, follower(town, seed, fixed), seed)) for seed in seeds]
            for method in (watchlearn, cobyqa)
        ]
    even = spread(town, town.bottlenecks).sum(axis=0)
    scanned = min((level * even for level in SCAN), key=lambda toll: total(toll, range(1)))
    start, best = total(0 * even), min(total(scanned), np.min(list(reached.values())))
    for label, rows in reached.items():
        cells = [", ".join(f"{(each - best) / (start - best):.2f}" for each in row) for row in rows]
        print(f"| {name} | {1 - best / start:.0%} | {label} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("towns", nargs="*", metavar="TOWN", help=", ".join(TOWNS))
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=300, help="Watchlearn was tuned on lower ones")
    args = parser.parse_args()
    if unknown := set(args.towns) - set(TOWNS):
        parser.error(f"no town is called {min(unknown)!r}; choose from {', '.join(TOWNS)}")
    print(
        "| town | best saving | links tolled | random numbers | Watchlearn | COBYQA |\n" + "| --- " * 6 + "|"
    )
    for name in args.towns or TOWNS:
        compare(name, range(args.first_seed, args.first_seed + args.seeds))


if __name__ == "__main__":
    main()
