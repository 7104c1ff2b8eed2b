"""`watchlearn ask` and `watchlearn tell`: one round at a time, on a journal."""

import argparse
import shlex
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from watchlearn.errors import InputError
from watchlearn.tables.names import Names

from ..game import Game
from ..run.hand import Entry
from ..run.journal.codec import write_seen
from ..run.result import Result
from ..run.study import latest_entry
from ..run.terminal import say
from ..words import plain, postings, response_word
from . import shared
from .display import asked_text, entry_text, print_json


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
    add("--context", metavar="NAME=VALUES", action="append", help="such as temperature=21 or promo=0,1,0")
    add("--missing", metavar="NAMES", action="append", help="goods not on sale, or links not counted")
    add("--sold-out", metavar="NAMES", action="append", help="goods of which more could have been sold")
    add("--price", metavar="PRICES", help="what was really posted, as numbers, if not the prices from ask")
    add("--round", metavar="N", type=int, help="the round to correct; else, the round that must be waiting")
    add("--correct", action="store_true", help="change the last entry, or that of --round; the rest stays")

    for parser in (ask, tell):
        shared.add_game(parser)
        shared.add_run_arguments(parser, solves=True, induces=True)
        shared.add_output_arguments(parser)


def _ask(args: argparse.Namespace) -> int:
    study = shared.open_study(args)
    price, result = study.ask(), study.result()
    if price is None:
        if not args.json:
            more = "; a larger --max-rounds continues it" if result.status == "budget" else ""
            say(f"The run has ended{more}. These are the recommended {postings(study.game.kind)}.\n")
        return shared.show(args, study.game, result, round=None, recommended_price=result.price.tolist())
    failure = shared.write_output(args, study.game, price, fill_in=True)
    number, response = result.rounds + 1, response_word(study.game.kind)
    if args.json:
        asked = {"price": price.tolist(), "round": number, "recommended_price": result.price.tolist()}
        print_json(result.as_dict() | asked | failure)
    elif args.output is None or failure:
        say(asked_text(study.game, price, number))
        say(f"\nThen record the {response} with `watchlearn tell`.")
    else:
        say(f"Post the {postings(study.game.kind)} in {args.output} in round {number:,}.")
        say(f"Then fill in the {response}, and give the file to `watchlearn tell` as --action.")
    if number == 1 and not args.json:
        _advise(study.game, result)
    return int(failure.get("exit_code", 0))


def _advise(game: Game, result: Result) -> None:
    """Before the first round, while a new start costs nothing."""
    if game.kind == "pricing" and result.method == "auto" and not game.limits.step.any():
        say("note: For whole cents, put step = 0.01 below [price], and begin a new journal.", sys.stderr)


def _tell(args: argparse.Namespace) -> int:
    action = shared.numbers_or_file("--action", args.action)
    if action is None and not args.correct:
        raise InputError("--action: is missing; give what sold, as numbers such as 12,7.5 or as a table")
    if args.output is not None and isinstance(action, Path) and action.resolve() == args.output.resolve():
        raise InputError(f"--output: {args.output} is the table being told; name another")
    study = shared.open_study(args)
    parts: dict[str, Any] = {
        "payoff": args.payoff,
        "latency": shared.numbers("--latency", args.latency),
        "context": shared.context(args.context),
        "missing": _names(study.game, args.missing),
        "sold_out": _names(study.game, args.sold_out),
        "price": shared.numbers("--price", args.price),
        "round": args.round,
    }
    if not isinstance(action, Path) and not args.correct:
        _require_context(study.game, parts["context"] or {})
    result = study.correct(action, **parts) if action is None or args.correct else study.tell(action, **parts)
    entry, game = latest_entry(study), study.game
    result = replace(result, findings=tuple(one for one in result.findings if one.severity != "warning"))
    running, seen = result.status == "running", entry.seen
    if not args.json:
        say(f"Round {entry.round:,} is {'corrected to' if args.correct else 'recorded as'}:\n")
        say(entry_text(game, seen, args.all))
        say(f"\n{'The best so far:' if running else 'The run has ended.'}\n")
    recorded = {"round": entry.round, **write_seen(seen)}
    code = shared.show(args, game, result, recorded=recorded, warnings=entry.doubts)
    if not args.json and running:
        say(f"\nGet the next {postings(game.kind)} with `watchlearn ask`.")
    _warn(args, entry)
    return code


def _require_context(game: Game, given: Collection[str]) -> None:
    """Typed numbers come with no column that could hold it."""
    if absent := [name for name in game.shop.context if name not in given]:
        flags = shlex.join(part for name in absent for part in ("--context", f"{name}=0"))
        raise InputError(
            f"context {absent[0]!r} is absent, and {game.source} declares it; add it as in {flags}, "
            "with one value, or one for each good"
        )


def _names(game: Game, flags: list[str] | None) -> list[str] | None:
    """Each flag is one name, which may hold a comma, or else a list of them. An empty one names nothing."""
    if flags is None:
        return None
    goods = Names(game.goods)
    listed = ([flag] if goods.find(flag) is not None else flag.split(",") for flag in flags)
    return [name.strip() for names in listed for name in names if name.strip()]


def _warn(args: argparse.Namespace, entry: Entry) -> None:
    """Last of all, where it is seen."""
    if not entry.doubts:
        return
    command = shlex.join(["watchlearn", "tell", str(args.game), "--journal", str(args.journal)])
    lines = [
        *(f"warning: {doubt}" for doubt in entry.doubts),
        "It is recorded all the same. If it is a slip, add the right --action, --price or --payoff,",
        "or --missing or --sold-out with the names, to:",
        f"  {command} --correct --round {entry.round}",
    ]
    say("\n" + "\n".join(map(plain, lines)), sys.stderr)
