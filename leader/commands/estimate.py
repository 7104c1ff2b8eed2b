"""`watchlearn estimate`: elasticities and advice from past sales."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from watchlearn.errors import InputError
from watchlearn.workers import Workers, add_parallel_arguments

from ..run.progress import Progress
from ..run.terminal import say
from . import export, shared
from .display import MOST_ROWS, print_json


def register(subparsers: shared.Subparsers) -> None:
    job = "give elasticities and advice from past sales, without playing a round"
    parser = subparsers.add_parser("estimate", help=job, description=job.capitalize() + ".")
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add("game", metavar="GAME", type=Path, help="the game file, or a journal, which holds its own game")
    add("--history", metavar="TABLE", type=Path, help="past sales, or a journal")
    add("--journal", metavar="FILE", type=Path, help="a run's history and rounds; it is only read")
    add("--what-if", metavar="PRICES", help="also predict at these: numbers such as 3.2,4.5, or a table")
    add("--context", metavar="NAME=VALUES", action="append", help="for --what-if, such as promo=0,1,0")
    add("--output", metavar="FILE", type=Path, help="write a table (.csv or .xlsx), or a page (.html)")
    add("--all", action="store_true", help=f"show every store, cross elasticity, and row past {MOST_ROWS}")
    export.add_arguments(parser)
    add_parallel_arguments(parser)


def _run(args: argparse.Namespace) -> int:
    from ..run.estimate.api import read_evidence
    from ..run.estimate.summary import READING, summarise
    from .estimate_output import require_replaceable, write_estimate
    from .estimate_text import estimate_text, what_if_text

    prices = shared.numbers_or_file("--what-if", args.what_if)
    context: Any = shared.context(args.context)
    if context and prices is None:
        raise InputError("--context: says under which conditions to predict; give --what-if too")
    export.check_flags(args)
    if args.output is not None and not export.is_for_till(args):
        require_replaceable(args.output, prices)
    progress = Progress(True)
    workers = Workers(args.workers, args.scheduler, progress.counted)
    workers.check()
    with workers.active():
        with progress.showing("reading the files"):
            fitted, notes, slips = read_evidence(args.game, args.history, args.journal)
        with progress.showing("estimating"):
            found = summarise(fitted, notes, slips)
    predicted = None if prices is None else found.what_if(prices, context)
    written = {}
    if export.is_for_till(args):
        export.check_till(args, fitted.game)
    if export.is_special(args):
        if found.price is None:
            raise InputError("--output: there are no new prices without costs; fill in unit_cost")
        written = export.write_special(args, fitted.game, found.price)
    elif args.output is not None:
        # A page is passed on to others, who need no account of the files.
        kept = tuple(one for one in found.findings if one.code != READING)
        write_estimate(args.output, fitted, replace(found, findings=kept))
    if args.json:
        print_json(found.as_dict() | {"what_if": predicted and predicted.as_dict()} | written)
        return 0
    say(estimate_text(fitted, found, args.all))
    if predicted is not None:
        say("\n" + what_if_text(fitted, predicted, args.all))
    if args.output is not None:
        say(f"\nWrote {args.output}.")
    return 0
