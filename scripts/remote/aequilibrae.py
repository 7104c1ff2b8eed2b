"""Tolls learned from the AequilibraE example, and judged at an exact equilibrium."""

import argparse
import time
from pathlib import Path

from scripts.grids import real_network, tntp_folder
from tests.processes import address_of, started
from watchlearn.leader import solve

EXAMPLE = Path(__file__).parents[2] / "examples" / "aequilibrae" / "follower.py"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="an interpreter that has the example's requirements")
    parser.add_argument("networks", nargs="*", default=["SiouxFalls"], help="folders under $WATCHLEARN_TNTP")
    parser.add_argument("--gaps", type=float, nargs="+", default=[1e-4], help="at which AequilibraE stops")
    parser.add_argument("--max-rounds", type=int, default=30)
    args = parser.parse_args()
    print("| network | relative gap | rounds | share left | status | seconds |\n" + "| --- " * 6 + "|")
    for name in args.networks:
        case = real_network(tntp_folder(), name)
        files = case.follower["links"], case.follower["trips"]
        for gap in args.gaps:
            with started(args.python, EXAMPLE, *files, "--port", 0, "--gap", gap) as process:
                address = address_of(process)
                began = time.monotonic()
                result = solve(case.game, address, max_rounds=args.max_rounds)
                seconds = time.monotonic() - began
            found = f"{result.rounds} | {case.share_left(result.price):.1e} | {result.status}"
            print(f"| {name} | {gap:.0e} | {found} | {seconds:.0f} |", flush=True)


if __name__ == "__main__":
    main()
