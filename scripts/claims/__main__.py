"""Measure the paper's claims: tables go to standard output, and plots to docs/img/."""

import argparse
import json
import os
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from . import adversaries, noise, practical, printed, rounds, statements, targets
from .findings import Findings, Table

PARTS: dict[str, Callable[[bool], Findings]] = {
    "inducing": printed.inducing,
    "solving": printed.solving,
    "rounds": rounds.measure,
    "practical": practical.measure,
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
    parser.add_argument("--quick", action="store_true", help="the subset that the tests run; no plots")
    parser.add_argument(
        "--cache", type=Path, metavar="FOLDER", help="keep finished parts here and reuse them"
    )
    parser.add_argument(
        "--plots", type=Path, metavar="FOLDER", default=Path(__file__).parents[2] / "docs/img"
    )
    args = parser.parse_args(argv)
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"{min(unknown)!r} is no part; use some of {', '.join(PARTS)}")
    for part in args.parts or PARTS:
        began = sum(os.times()[:4])
        found = _findings(part, args.quick, args.cache)
        print(f"{part}: {sum(os.times()[:4]) - began:.0f} CPU seconds", file=sys.stderr)
        print(*(table.markdown() for table in found.tables), sep="\n", flush=True)
        if not args.quick:
            from . import plots

            if part in plots.PLOTS:
                plots.draw(part, found.series, args.plots)


def _findings(part: str, quick: bool, cache: Path | None) -> Findings:
    if cache is None:
        return PARTS[part](quick)
    file = cache / f"{part}{'-quick' if quick else ''}.json"
    if not file.exists():
        cache.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(asdict(PARTS[part](quick))))
    kept = json.loads(file.read_text())
    return Findings([Table(**table) for table in kept["tables"]], kept["series"])


if __name__ == "__main__":
    main()
