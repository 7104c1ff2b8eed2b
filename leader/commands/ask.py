"""`watchlearn ask`: the prices of the coming round, or of several, from a journal."""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from watchlearn.errors import InputError
from watchlearn.workers import add_parallel_arguments

from ..game import Game
from ..run.asking import Asked
from ..run.result import Result
from ..run.study import open_rounds
from ..run.terminal import say
from ..words import plain, postings, response_word
from . import export, shared
from .display import asked_text, print_json


def register(subparsers: shared.Subparsers) -> None:
    job = "give the prices to post in the next round"
    ask = subparsers.add_parser("ask", help=job, description=job.capitalize() + ".")
    ask.set_defaults(run=_ask)
    add = ask.add_argument_group("the coming round").add_argument
    add("--date", metavar="DAY", help="its first day, such as 2026-01-31")
    add("--context", metavar="NAME=VALUES", action="append", help="such as temperature=21 or promo=0,1,0")
    add("--plan", metavar="TABLE", type=Path, help="by good: its context, and a price for this round alone")
    add("--count", metavar="N", type=int, default=1, help="rounds to keep open, to be told in any order")
    shared.add_game(ask)
    shared.add_run_arguments(ask, solves=True, induces=True)
    shared.add_output_arguments(ask)
    export.add_arguments(ask)
    add_parallel_arguments(ask)


def _ask(args: argparse.Namespace) -> int:
    if args.count > 1 and args.output is not None:
        raise InputError("--output: holds one round's prices; leave out --count, or use --json")
    study = shared.open_study(args)
    context: Any = shared.context(args.context)
    study.ask_several(args.count, date=args.date, context=context, plan=args.plan)
    game, result, (rounds, moved) = study.game, study.result(), open_rounds(study, args.count)
    advice = {"recommended_price": result.price.tolist(), "open": [_as_dict(game, one) for one in rounds]}
    if not rounds:
        if not args.json:
            more = "; a larger --max-rounds continues it" if result.status == "budget" else ""
            say(f"The run has ended{more}. These are the recommended {postings(game.kind)}.\n")
        return shared.show(args, game, result, round=None, **advice)
    first = rounds[0]
    failure = shared.write_output(args, game, first.price, fill_in=True)
    if args.json:
        print_json(result.as_dict() | _as_dict(game, first) | advice | {"moved": moved} | failure)
    else:
        _show(
            game,
            rounds,
            result.max_rounds,
            moved,
            None if "error" in failure else args.output,
            not export.is_special(args),
        )
        _remark(game, result, len(rounds) < args.count)
    return int(failure.get("exit_code", 0))


def _as_dict(game: Game, asked: Asked) -> dict[str, Any]:
    trials, pinned = ([game.goods[i] for i in np.flatnonzero(mask)] for mask in (asked.trial, asked.pinned))
    date = asked.date and asked.date.isoformat()
    return {
        "round": asked.round,
        "price": asked.price.tolist(),
        "date": date,
        "trials": trials,
        "pinned": pinned,
    }


def _show(
    game: Game, rounds: list[Asked], budget: int | None, moved: list[str], output: Path | None, to_fill: bool
) -> None:
    response, first = response_word(game.kind), rounds[0]
    if output is None:
        say("\n\n".join(asked_text(game, asked, budget) for asked in rounds))
    else:
        say(f"Post the {postings(game.kind)} in {output} in {game.shop.round or 'round'} {first.round:,}.")
        if first.trial.any():
            say(f"Of these {game.size:,}, {first.trial.sum():,} are trials, and differ from the advice.")
    if moved:
        say("\n" + "\n".join(map(plain, moved)))
    if output is None or not to_fill:
        which = ", each with its --round or its dates" * (len(rounds) > 1)
        say(f"\nThen record the {response} with `watchlearn tell`{which}.")
    else:
        say(f"Then fill in the {response}, and give the file to `watchlearn tell` as --action.")


def _remark(game: Game, result: Result, fewer: bool) -> None:
    if fewer:
        say("note: Further rounds depend on these answers, or lie beyond the budget.", sys.stderr)
    if (
        not result.rounds
        and game.kind == "pricing"
        and result.method == "auto"
        and not game.limits.step.any()
    ):
        say("note: For whole cents, put step = 0.01 below [price].", sys.stderr)
