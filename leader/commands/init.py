"""`watchlearn init`: a game file and a table of goods, from an export of sales."""

import argparse
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from watchlearn.errors import InputError, suggest

from ..run.terminal import say
from ..words import plain
from . import shared
from .display import print_json


def register(subparsers: shared.Subparsers) -> None:
    job = "write a game file and a table of goods from an export of sales"
    parser = subparsers.add_parser("init", help=job, description=job.capitalize() + ".")
    parser.add_argument(
        "sales", type=Path, metavar="SALES", help="receipt lines, or totals by period and good"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path(),
        metavar="FOLDER",
        help="for game.toml and goods.csv (default: here)",
    )
    parser.add_argument("--round", choices=("day", "week", "month"), help="how long each price stays posted")
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=TITLE",
        help="the export's title for one of our columns, such as good=Artikel; may be repeated",
    )
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from ..data.sales.draft import draft_game
    from ..data.sales.starter import require_room, starter

    require_room(args.output)
    try:
        draft = draft_game(args.sales, _titles(args.column), args.round)
    except InputError as error:
        raise InputError(_for_flags(str(error))) from None
    files = starter(draft, guessed_round=args.round is None)
    game, goods = files.write(args.output)
    notes, guesses = list(draft.notes), files.guesses
    if args.json:
        paths = {"game": str(game), "goods_table": str(goods), "goods": draft.goods, "stores": draft.stores}
        read = {"round": draft.round, "context": draft.context, "notes": [*notes, *guesses]}
        print_json(paths | {"price": draft.price.tolist()} | read)
        return 0
    for note in notes:
        say(plain(note))
    say("\n" + plain(f"Wrote {game} and {goods}, with these guesses. Change any that is wrong."))
    for guess in guesses:
        say(plain(f"- {guess}"))
    costs = "Fill in" if np.isnan(draft.cost).any() else "Check"
    say(f"\n{costs} unit_cost in {plain(str(goods))}: what one more unit costs you. Then run:")
    say("  " + plain(shlex.join(["watchlearn", "estimate", str(game), "--history", str(args.sales)])))
    return 0


def _titles(given: Sequence[str]) -> dict[str, str]:
    from ..data.sales.preview import COLUMNS

    titles, names = {}, [column.name for column in COLUMNS]
    for pair in given:
        ours, equals, theirs = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(
                f"--column: {pair!r} has no =; give ours and the export's title, as good=Artikel"
            )
        if ours not in names:
            raise InputError(f"--column: {ours!r} is none of our columns; {suggest(ours, names)}")
        titles[ours] = theirs
    return titles


def _for_flags(message: str) -> str:
    """There is no game file yet to put a remedy in."""
    message = re.sub(
        r'put (\w+) = (".*?") below \[columns\]( in the game file)?', r"add --column \1=\2", message
    )
    message = message.replace("name that column below [columns]", "name that column with --column")
    return re.sub(r"put round = .* in the game file", "add --round day, week or month", message)
