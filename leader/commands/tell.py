"""`watchlearn tell`: record, correct or void rounds in a journal."""

import argparse
import shlex
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from watchlearn.errors import InputError
from watchlearn.tables.names import Names
from watchlearn.workers import add_parallel_arguments

from ..game import Game
from ..run.journal.codec import write_seen
from ..run.result import Result
from ..run.study import SLIP, Study, latest_entries, planned_context
from ..run.terminal import say
from ..run.told import Entry
from ..words import plain, postings
from . import export, shared
from .display import entry_text


def register(subparsers: shared.Subparsers) -> None:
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
    add("--date", metavar="DAY", help="its first day, such as 2026-01-31, where no table gives it")
    add("--round", metavar="N", type=int, help="which of the open rounds, or the one to correct or void")
    add("--correct", action="store_true", help="change the entry that --round or the dates name, or the last")
    add("--void", action="store_true", help="the round counts against the budget, and teaches nothing")
    add(
        "--failed",
        action="store_true",
        help="the follower had no answer at these prices, or the shop was shut",
    )
    shared.add_game(tell)
    shared.add_run_arguments(tell, solves=True, induces=True)
    shared.add_output_arguments(tell)
    export.add_arguments(tell)
    add_parallel_arguments(tell)


def _tell(args: argparse.Namespace) -> int:
    action = shared.numbers_or_file("--action", args.action)
    _require_one_job(args, action)
    study = shared.open_study(args)
    result = study.void(args.round) if args.void else _enter(args, study, action)
    entries, game = latest_entries(study), study.game
    warnings = [warning for entry in entries for warning in entry.warnings]
    result = replace(result, findings=tuple(one for one in result.findings if one.code != SLIP))
    running = result.status == "running"
    if not args.json:
        say("\n\n".join(_recorded_text(game, entry, args.all) for entry in entries))
        say("" if running else "\nThe run has ended.\n")
    recorded = [{"round": entry.round, **write_seen(entry.seen)} for entry in entries]
    code = shared.show(args, game, result, recorded=recorded[-1], all_recorded=recorded, warnings=warnings)
    if not args.json and running:
        say(f"\nGet the next {postings(game.kind)} with `watchlearn ask`.")
    _warn(args, entries)
    return code


def _require_one_job(args: argparse.Namespace, action: list[float] | Path | None) -> None:
    figures = ("action", "payoff", "latency", "context", "missing", "sold_out")
    for flag, others in (("void", (*figures, "price", "date", "failed", "correct")), ("failed", figures)):
        given = [name for name in others if getattr(args, name) not in (None, False)]
        if getattr(args, flag) and given:
            raise InputError(f"--{flag}: can't go with --{given[0].replace('_', '-')}; leave out one of them")
    if action is None and not (args.correct or args.void or args.failed):
        raise InputError("--action: is missing; give what sold, as numbers such as 12,7.5 or as a table")
    if args.output is not None and isinstance(action, Path) and action.resolve() == args.output.resolve():
        raise InputError(f"--output: {args.output} is the table being told; name another")


def _enter(args: argparse.Namespace, study: Study, action: list[float] | Path | None) -> Result:
    game = study.game
    parts: dict[str, Any] = {
        "payoff": args.payoff,
        "latency": shared.numbers("--latency", args.latency),
        "context": shared.context(args.context),
        "missing": _names(game, args.missing),
        "sold_out": _names(game, args.sold_out),
        "price": shared.numbers("--price", args.price),
        "round": args.round,
        "date": args.date,
    }
    if args.failed:
        action, parts["missing"] = [0.0] * game.size, list(range(game.size))
    elif not isinstance(action, Path) and not args.correct:
        _require_context(game, [*(parts["context"] or {}), *planned_context(study, args.round)])
    return study.correct(action, **parts) if action is None or args.correct else study.tell(action, **parts)


def _recorded_text(game: Game, entry: Entry, everything: bool) -> str:
    seen = entry.seen
    name = f"{(game.shop.round or 'round').capitalize()} {entry.round:,}" + f" ({seen.date})" * bool(
        seen.date
    )
    if seen.state == "void":
        return f"{name} is void: it counts against the budget, and teaches nothing."
    if seen.state == "failed":
        return f"{name} is recorded as failed. If these {postings(game.kind)} fail again, they are avoided."
    name += f", with {seen.part:.0%} of its days," * (seen.part < 1)
    verb = "corrected to" if entry.corrects else "recorded as"
    return f"{name} is {verb}:\n\n{entry_text(game, seen, everything)}"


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


def _warn(args: argparse.Namespace, entries: list[Entry]) -> None:
    """Last of all, where it is seen."""
    doubted = [entry for entry in entries if entry.warnings]
    if not doubted:
        return
    command = shlex.join(["watchlearn", "tell", str(args.game), "--journal", str(args.journal)])
    lines = [
        *(
            f"warning: {f'Round {entry.round}: ' * (len(entries) > 1)}{warning}"
            for entry in doubted
            for warning in entry.warnings
        ),
        "It is recorded all the same. If it is a slip, add the right --action, --price or --payoff,",
        "or --missing or --sold-out with the names, to:",
        f"  {command} --correct --round {doubted[0].round}",
    ]
    say("\n" + "\n".join(map(plain, lines)), sys.stderr)
