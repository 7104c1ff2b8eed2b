"""How often `converged` is wrong where link times are hidden: `python -m scripts.roads.verdicts`.

The grids have few trips, so that many flows sit at corners, where small tolls don't move them.
"""

import argparse

import numpy as np

from scripts.grids import grid

from .trial import Setup, run

LEVEL = 1e-2
PAIRS = 6, 10, 14
ROUNDS = 72  # three for each link


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=60, help="grids with trips; a third as many without")
    parser.add_argument("--first-seed", type=int, default=200, help="the methods were tuned on lower ones")
    args = parser.parse_args()
    print(f"| trips | runs | under {LEVEL:g} | converged | converged above {LEVEL:g} | median share left |")
    print("| --- " * 6 + "|")
    for trips, runs in ((True, args.seeds), (False, args.seeds // 3)):
        shares, claims = [], []
        for seed in range(args.first_seed, args.first_seed + runs):
            case = grid(3, seed, pairs=PAIRS[seed % len(PAIRS)])
            result = run(case, Setup(trips=trips, link_times=False), ROUNDS, seed).result
            shares.append(case.share_left(result.price))
            claims.append(result.status == "converged")
        near, claimed = np.array(shares) <= LEVEL, np.array(claims)
        counts = f"{runs} | {near.sum()} | {claimed.sum()} | {(claimed & ~near).sum()}"
        print(f"| {'known' if trips else 'unknown'} | {counts} | {np.median(shares):.1e} |", flush=True)


if __name__ == "__main__":
    main()
