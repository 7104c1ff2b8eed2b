"""The claims that need more than a study of the arena: each part writes its table in docs/claims.md."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path

from watchlearn.arena.manual import rewrite

from . import adversaries, counts, noise, rounds, statements, targets
from .findings import Findings

_DOCS = Path(__file__).parents[2] / "docs"
PARTS: dict[str, Callable[[bool], Findings]] = {
    "counts": counts.measure,
    "rounds": rounds.measure,
    "printed-loop": adversaries.printed_loop,
    "adversaries": adversaries.measure,
    "failures": noise.failures,
    "ellipsoids": noise.ellipsoids,
    "undeclared": noise.undeclared,
    "statements": statements.measure,
    "targets": targets.measure,
}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.claims", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="the subset that the tests run; the docs stay")
    args = parser.parse_args(argv)
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"{min(unknown)!r} is no part; use some of {', '.join(PARTS)}")
    for part in args.parts or PARTS:
        began = sum(os.times()[:4])
        found = PARTS[part](args.quick)
        print(f"{part}: {sum(os.times()[:4]) - began:.0f} CPU seconds", file=sys.stderr)
        print(*(table.markdown() for table in found.tables), sep="\n", flush=True)
        if not args.quick:
            from . import plots

            rewrite(_DOCS / "claims.md", f"claims-{part}", found.tables[0].markdown())
            if part in plots.PLOTS:
                plots.draw(part, found.series, _DOCS / "img")


if __name__ == "__main__":
    main()
