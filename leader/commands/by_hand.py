"""`watchlearn ask` and `watchlearn tell`: one round at a time, on a journal."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from watchlearn.errors import InputError

from ..display import asked_text, postings, print_json, say
from ..game import Game
from ..result import Result
from ..study import Study, told_before
from . import shared


def register(subparsers: shared.Subparsers) -> None:
    job = "give the prices to post in the next round"
    ask = subparsers.add_parser("ask", help=job, description=job.capitalize() + ".")
    ask.set_defaults(run=_ask)

    job = "record what the prices from ask brought"
    tell = subparsers.add_parser("tell", help=job, description=job.capitalize() + ".")
    tell.set_defaults(run=_tell)
    add = tell.add_argument_group("the round").add_argument
    add("--action", help="sales, contributions or flows: numbers such as 12,7.5, or a table by name")
    add("--payoff", metavar="X", type=float, help="the leader's payoff, where the game can't work it out")
    add("--latency", metavar="TIMES", help="each link's travel time without its toll, as numbers")
    add("--price", metavar="PRICES", help="what was really posted, as numbers, if not the prices from ask")
    add("--round", metavar="N", type=int, help="refuse the entry unless it is for this round")
    add("--correct", action="store_true", help="change the last entry; what is not given stays")

    for parser in (ask, tell):
        shared.add_game(parser)
        shared.add_run_arguments(parser, solves=True, induces=True)
        shared.add_output_arguments(parser)


def _ask(args: argparse.Namespace) -> int:
    study = shared.open_study(args)
    _protect_filled_table(args, study)
    price, result = study.ask(), study.result()
    if price is None:
        if not args.json:
            more = "; a larger --max-rounds continues it" if result.status == "budget" else ""
            say(f"The run has ended{more}. These are the recommended {postings(study.game)}.\n")
        return shared.show(args, study.game, result, round=None, recommended_price=result.price.tolist())
    failure = shared.write_output(args, study.game, price, fill_in=True)
    number = result.rounds + 1
    if args.json:
        asked = {"price": price.tolist(), "round": number, "recommended_price": result.price.tolist()}
        print_json(result.as_dict() | asked | failure)
    elif args.output is None or failure:
        say(asked_text(study.game, price, number))
        say("\nThen record the response with `watchlearn tell`.")
    else:
        say(f"Post the {postings(study.game)} in {args.output} in round {number:,}.")
        say("Then fill in the response, and give the file to `watchlearn tell` as --action.")
    if number == 1 and not args.json:
        _advise(study.game, result)
    return int(failure.get("exit_code", 0))


def _advise(game: Game, result: Result) -> None:
    """Before the first round, while a new start costs nothing."""
    if game.kind != "pricing" or result.method != "auto":
        return
    if not game.limits.step.any():
        say("note: For whole cents, put step = 0.01 below [price], and begin a new journal.", sys.stderr)
    if result.answers == "exact":
        say("note: If sales vary by chance, ask with --answers noisy; it saves rounds.", sys.stderr)


def _protect_filled_table(args: argparse.Namespace, study: Study) -> None:
    """Asking a second time must not wipe the numbers that were typed into the first table."""
    if args.output is None or not args.output.is_file():
        return
    from watchlearn.tables import Column, read_table

    from ..sales_table import read_sales

    waits, last = told_before(study)
    filled = False
    with suppress(InputError):
        column = Column("quantity", ("flow",))
        filled = waits and column.name in read_table(args.output, [column], [column.name], names_matter=False)
        if filled and last is not None and np.array_equal(read_sales(args.output, study.game).action, last):
            return
    if filled:
        raise InputError(
            f"--output: {args.output} is filled in and not yet told; "
            "give it to `watchlearn tell` as --action, or name another file"
        )


def _tell(args: argparse.Namespace) -> int:
    action = shared.numbers_or_file("--action", args.action)
    if action is None and not args.correct:
        raise InputError("--action: is missing; give what sold, as numbers such as 12,7.5 or as a table")
    if args.output is not None and isinstance(action, Path) and action.resolve() == args.output.resolve():
        raise InputError(f"--output: {args.output} is the table being told; name another")
    study = shared.open_study(args)
    latency, price = shared.numbers("--latency", args.latency), shared.numbers("--price", args.price)
    if action is None or args.correct:
        result = study.correct(action, payoff=args.payoff, latency=latency, price=price, round=args.round)
    else:
        result = study.tell(action, payoff=args.payoff, latency=latency, price=price, round=args.round)
    if not args.json:
        running = result.status == "running"
        done = f"Round {result.rounds:,} is {'corrected' if args.correct else 'recorded'}."
        say(f"{done} {'The best so far:' if running else 'The run has ended.'}\n")
    code = shared.show(args, study.game, result)
    if not args.json and result.status == "running":
        say(f"\nGet the next {postings(study.game)} with `watchlearn ask`.")
    return code
