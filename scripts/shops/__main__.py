"""Measure `auto` on noisy answers, and print the tables of docs/shops.md.

`replay`, `replay-memory` and `well-run` need WATCHLEARN_JUICE. All of it takes about 20 minutes of one core.
"""

import argparse
import os

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_threads, "1")

from ..manual import show  # noqa: E402
from ..prices.studies import rounds  # noqa: E402
from . import scenarios, simulators  # noqa: E402
from .studies import Study  # noqa: E402

_STUDIES = {
    "memory": lambda study: study.lasting(scenarios.MEMORY),
    "replay-memory": lambda study: study.lasting(scenarios.REPLAY_WITH_MEMORY),
    "replay": lambda study: study.gains(scenarios.REPLAY),
    "well-run": lambda study: study.harm(scenarios.WELL_RUN),
    "made-up": lambda study: study.gains(scenarios.MADE_UP),
    "simulators": lambda _: rounds(simulators.ROWS),
    "coverage": lambda study: simulators.coverage(study.most),
    "history": lambda _: simulators.history(),
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m scripts.shops", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(_STUDIES), default=list(_STUDIES))
    parser.add_argument("--tuning", action="store_true", help="shops and seeds that are never reported")
    parser.add_argument("--runs", type=int, help="of each shop, and for coverage")
    parser.add_argument("--refit", type=int, default=Study.refit, help="weeks between fits; a shop has 1")
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    asked = parser.parse_args()
    for name in asked.only:
        show("shops", name, _STUDIES[name](Study(asked.tuning, asked.runs, asked.refit)), asked.write)


if __name__ == "__main__":
    main()
