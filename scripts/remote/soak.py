"""Random kills of either side, then many leaders on one follower. Exits 1 on a lost round or a leak."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .crowd import soak_crowd
from .kills import soak_kills


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("kills", "crowd"))
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="of the kills")
    parser.add_argument("--leaders", type=int, default=16)
    parser.add_argument("--rounds", type=int, default=1_000_000, help="of all leaders together")
    parser.add_argument("--minutes", type=float, default=30, help="the most that each part may take")
    args = parser.parse_args()
    parts = {
        "kills": lambda folder, deadline: soak_kills(folder, args.kills, args.seed, deadline),
        "crowd": lambda folder, deadline: soak_crowd(folder, args.leaders, args.rounds, deadline),
    }
    failed = False
    for name in [args.only] if args.only else parts:
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            try:
                figures, passed = parts[name](Path(folder), began + 60 * args.minutes)
            except (TimeoutError, subprocess.TimeoutExpired):
                figures, passed = {"error": f"not done after {args.minutes:g} minutes"}, False
            except RuntimeError as error:
                figures, passed = {"error": error}, False
        verdict = "passed" if passed else "FAILED"
        print(f"| {name} | {verdict} in {time.monotonic() - began:.0f} s |\n| --- | --- |")
        print(*(f"| {what} | {value} |" for what, value in figures.items()), "", sep="\n", flush=True)
        failed |= not passed
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
