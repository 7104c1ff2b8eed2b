"""The figures of docs/periods.md: `python -m scripts.roads.periods [--only NAME ...] [--write]`.

Sioux Falls needs WATCHLEARN_TNTP. The method was tuned on seeds below 100.
"""

import argparse
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from scripts.grids import tntp_folder
from scripts.manual import show
from scripts.roads.bottlenecks import Bottleneck, with_noise
from scripts.roads.cordons import City
from watchlearn.leader import solve

HEADING = ["drivers", "noise", "budget", "runs", "share left: median", "worst", "converged", "worst of those"]
# The kind of drivers, their noise, the budget and the number of runs.
STUDIES = {
    "bottleneck": [
        ("plain", 0.0, 12, 8),
        ("breakdown", 0.0, 12, 4),
        ("shifts", 0.0, 12, 4),
        ("plain", 0.02, 30, 4),
    ],
    "city": [("Sioux Falls", 0.0, 15, 2)],
}


def measured(kind: str, noise: float, budget: int, runs: int) -> Iterator[list[str]]:
    left, statuses = [], []
    for seed in range(100, 100 + runs):
        truth: Any = (
            City(tntp_folder() / "SiouxFalls", seed) if kind == "Sioux Falls" else Bottleneck.draw(seed, kind)
        )
        result = solve(truth.game(), with_noise(truth, noise, seed), max_rounds=budget, seed=seed)
        start, reached = (truth(toll)[1] for toll in (result.start_price, result.price))
        best = max(truth.best(result.price), reached)
        left.append((best - reached) / (best - start))
        statuses.append(result.status)
    claimed = [share for share, status in zip(left, statuses, strict=True) if status == "converged"]
    shares = [f"{share:.2g}" for share in (np.median(left), max(left))]
    yield [
        kind,
        f"{noise:.0%}",
        str(budget),
        str(runs),
        *shares,
        str(len(claimed)),
        f"{max(claimed):.2g}" if claimed else "–",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    args = parser.parse_args()
    for name in args.only:
        show("periods", name, chain([HEADING], *(measured(*row) for row in STUDIES[name])), args.write)


if __name__ == "__main__":
    main()
