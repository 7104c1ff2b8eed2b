"""The share that `auto` leaves on 10 goods in 300 rounds, when 2% of the answers are wild."""

import argparse
from dataclasses import replace

import numpy as np

from scripts.benchmark.buyers import FAMILIES
from scripts.benchmark.case import score
from scripts.benchmark.markets import hide_cost, pricing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="for each family of buyers, from 1000 up")
    args = parser.parse_args()
    print("| own cost | runs | median rounds | median share left | worst | runs over 1e-2 |")
    print("| --- " * 6 + "|")
    for known in (True, False):
        rounds, shares = [], []
        for k, family in enumerate(FAMILIES):
            # Which rounds are wild depends on the seed alone, so no two runs share one.
            for seed in range(1000 + k * args.seeds, 1000 + (k + 1) * args.seeds):
                case = pricing(family, 10, seed)
                case = replace(case if known else hide_cost(case), outliers=0.02)
                result = score(case, 300, seed).result
                rounds.append(result.rounds)
                shares.append(case.share_left(result.price))
        left = f"{np.median(shares):.0e} | {max(shares):.0e} | {sum(share > 1e-2 for share in shares)}"
        print(
            f"| {'known' if known else 'hidden'} | {len(shares)} | {np.median(rounds):.0f} | {left} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
