"""`watchlearn demo`: `solve` on files that ship with the package."""

import argparse
import shlex
from pathlib import Path

from watchlearn.errors import InputError, suggest

from ..run.terminal import say
from . import shared
from .solve import play

_FOLDER = Path(__file__).parents[1] / "demos"
_STORIES = {
    "pricing": "A café knows its costs, and not what its customers will pay. It sees only what sells.",
    "contract": "A firm pays an agent by the unit for four tasks, and can't see what the effort costs her.",
    "tolling": "A town tolls its roads to cut travel time. It sees flows and times, and no capacities.",
}


def register(subparsers: shared.Subparsers) -> None:
    job = "solve a small game against a follower in another process"
    parser = subparsers.add_parser("demo", help=job, description=job.capitalize() + ".")
    parser.add_argument(
        "name", metavar="NAME", nargs="?", default="pricing", help="pricing (default), contract or tolling"
    )
    shared.add_run_arguments(parser, solves=True, induces=False)
    shared.add_output_arguments(parser)
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from ..remote import Spawn

    if args.name not in _STORIES:
        raise InputError(f"demo: {args.name!r} is unknown; {suggest(args.name, _STORIES)}")
    args.game, args.spawn = _FOLDER / f"{args.name}.toml", _FOLDER / f"{args.name}_follower.toml"
    study = shared.open_study(args)
    if not args.json:
        say(_STORIES[args.name] + "\n")
    code = play(args, study, Spawn(args.spawn), None)
    if not args.json and not code:
        game, follower = shlex.quote(str(args.game)), shlex.quote(str(args.spawn))
        say(f"\nCopy these two files to make a game of your own:\n  watchlearn solve {game} \\")
        say(f"    --spawn {follower}")
    return code
