"""The share that `auto` leaves on 10 goods in 300 rounds, when some of the answers are wild."""

import argparse
from dataclasses import replace
from itertools import product

import numpy as np

from scripts.benchmark.buyers import FAMILIES
from scripts.benchmark.case import score
from scripts.benchmark.markets import hide_cost, pricing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="for each family of buyers, from 1000 up")
    parser.add_argument("--outliers", type=float, nargs="+", default=[0.02], metavar="SHARE")
    args = parser.parse_args()
    print("| outliers | own cost | median rounds | median share left | worst | runs over 1e-2 |")
    print("| --- " * 6 + "|")
    # Which rounds are wild depends on the seed alone, so no two runs share one.
    runs = list(enumerate(list(FAMILIES) * args.seeds, 1000))
    for outliers, cost in product(args.outliers, ("known", "hidden")):
        rounds, shares = [], []
        for seed, family in runs:
            case = pricing(family, 10, seed)
            case = replace(case if cost == "known" else hide_cost(case), outliers=outliers)
            result = score(case, 300, seed).result
            rounds.append(result.rounds)
            shares.append(case.share_left(result.price))
        over = f"{sum(share > 1e-2 for share in shares)} of {len(runs)}"
        left = f"{np.median(shares):.0e} | {max(shares):.0e} | {over}"
        print(f"| {outliers:.0%} | {cost} | {np.median(rounds):.0f} | {left} |", flush=True)


if __name__ == "__main__":
    main()
