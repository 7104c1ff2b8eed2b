"""Measure `auto` under the seller's rules, and print the tables of docs/rules.md.

These runs use seeds from 400 up, and the method was tuned on lower ones.
"""

import argparse
import os

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_threads, "1")

from ..manual import show  # noqa: E402
from . import rounds, speed  # noqa: E402


def main() -> None:
    parser, studies = (
        argparse.ArgumentParser("python -m scripts.rules", description=__doc__),
        [*rounds.STUDIES, "speed"],
    )
    parser.add_argument("--only", nargs="+", choices=studies, default=studies)
    parser.add_argument("--seeds", nargs=2, type=int, default=[400, 403], metavar=("FIRST", "BEYOND"))
    parser.add_argument("--each", action="store_true", help="add a row for each run")
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    args = parser.parse_args()
    if names := [name for name in args.only if name != "speed"]:
        show("rules", "rounds", rounds.table(names, range(*args.seeds), args.each), args.write)
    if "speed" in args.only:
        show("rules", "speed", speed.table(), args.write)


if __name__ == "__main__":
    main()
