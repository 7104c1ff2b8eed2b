"""`watchlearn report`: a journal as one HTML page."""

import argparse
import os
from pathlib import Path

from watchlearn.errors import InputError

from ..run.journal import read_run
from ..run.terminal import say
from .display import print_json


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "report",
        help="turn a journal into one HTML page",
        description="Turn a journal, finished or not, into one HTML page that works offline.",
    )
    parser.add_argument("journal", type=Path, metavar="JOURNAL", help="the journal of a run")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE.html",
        help="the page (default: the journal's name, as .html)",
    )
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from watchlearn.tables import write_file

    from ..report.page import render

    run = read_run(args.journal)
    output: Path = args.output or args.journal.with_suffix(".html")
    _require_harmless(output, args.journal)
    write_file(output, render(run).encode(errors="replace"))
    if args.json:
        print_json({**run.result.as_dict(), "report": str(output)})
    else:
        say(f"Wrote {output}; open it in a browser.")
    return 0


def _require_harmless(output: Path, journal: Path) -> None:
    """A slip in --output must not cost a journal, a game file, a table or another page."""
    if not os.path.isfile(output):
        return
    if output.samefile(journal):
        raise InputError(f"{output}: is the journal itself; give --output another name, ending in .html")
    from ..report.markup import is_report

    if output.stat().st_size and not is_report(output):
        raise InputError(
            f"{output}: exists and would be replaced, and is no report of Watchlearn's; "
            "give --output another name that ends in .html"
        )
