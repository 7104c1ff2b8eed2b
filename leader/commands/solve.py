"""`watchlearn solve` and `watchlearn induce`."""

import argparse
import sys
from typing import TYPE_CHECKING

from watchlearn.errors import WatchlearnError

from ..run.study import Study, run_once
from ..run.terminal import say
from ..words import plain
from . import shared
from .connect import add_follower_arguments, follower_from
from .signals import Signalled

if TYPE_CHECKING:
    from ..remote import Connection, Follower


def register(subparsers: shared.Subparsers) -> None:
    for name, job in (
        ("solve", "find the prices, tolls or contract with the best payoff"),
        ("induce", "find the prices at which the follower plays a target"),
    ):
        parser = subparsers.add_parser(name, help=job, description=job.capitalize() + ".")
        shared.add_game(parser)
        shared.add_run_arguments(parser, solves=name == "solve", induces=name == "induce")
        add_follower_arguments(parser)
        shared.add_output_arguments(parser)
        parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    return play(args, shared.open_study(args), *follower_from(args))


def play(
    args: argparse.Namespace, study: Study, follower: "Follower", connection: "Connection | None"
) -> int:
    """Run and show the result, which after an early end is the best so far."""
    try:
        result = run_once(study, follower, connection)
    except (WatchlearnError, Signalled) as error:
        best = getattr(error, "result", None)
        if best is None or (not best.rounds and isinstance(error, WatchlearnError)):
            raise
        if args.journal is None:
            resume = "This run can't be resumed; next time add --journal FILE."
        else:
            resume = f"To resume, run the same command again: {args.journal} holds the rounds so far."
        try:
            if best.rounds or args.json:
                shared.show(
                    args, study.game, best, error=str(error), exit_code=error.exit_code, resume=resume
                )
        finally:
            lines = [*f"watchlearn: {error}".split("\n"), resume]
            say("\n".join(map(plain, lines)), sys.stderr)
        return error.exit_code
    code = shared.show(args, study.game, result)
    if result.status == "budget" and args.journal is not None and not args.json:
        say("\nA larger --max-rounds continues this run.")
    return code
