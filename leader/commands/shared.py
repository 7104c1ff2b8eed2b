"""Flags and output that the commands which play rounds have in common."""

import argparse
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from watchlearn.arrays import Vector
from watchlearn.config import read_toml
from watchlearn.errors import InputError

from ..game import Game
from ..methods.registry import INDUCE, SOLVE
from ..run.result import Result
from ..run.study import Study, was_told
from ..run.terminal import say
from ..words import plain
from . import export
from .display import MOST_ROWS, print_json, result_text

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

_OPTIONS = (
    "method",
    "max_rounds",
    "seed",
    "alpha",
    "epsilon",
    "schedule",
    "answers",
    "trials",
    "parallel",
    "history",
    "workers",
    "scheduler",
)
_TABLE_SUFFIXES = (".csv", ".xlsx", ".tsv", ".txt", "")


def add_game(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", type=Path, help="the game file: what the leader knows")


def add_run_arguments(parser: argparse.ArgumentParser, *, solves: bool, induces: bool) -> None:
    """A command that does both works on a journal, which says which of the two the run does."""
    methods = dict.fromkeys((SOLVE if solves else ()) + (INDUCE if induces else ()))
    add = parser.add_argument_group(
        "the run", "A flag that is left out is taken from the journal."
    ).add_argument
    add(
        "--journal",
        metavar="FILE",
        type=Path,
        required=solves and induces,
        help="record every round here, and continue the run that it holds",
    )
    if induces:
        add("--target", required=not solves, help="the action to induce: numbers such as 0.3,0.6, or a file")
        add("--epsilon", metavar="E", type=float, help="the distance from the target that is close enough")
    if solves:
        add("--alpha", metavar="A", type=float, help="the payoff that may be left, in the payoff's units")
    add("--max-rounds", metavar="N", type=_count, help="the budget, with the rounds already played")
    add("--method", metavar="M", help=f"{', '.join(methods)} or FILE.py:NAME (default: auto)")
    add("--schedule", metavar="S", help="for the paper's methods: practical (default) or paper")
    add("--answers", metavar="KIND", help="declare them exact, biased or noisy (default: auto finds out)")
    usual = "real" if solves and induces else "free"
    add("--trials", metavar="KIND", help=f"real if what trials lose counts, else free (default: {usual})")
    if not (solves and induces):
        add("--parallel", metavar="N", type=_count, help="rounds to keep in flight at once (default: 1)")
    add("--seed", metavar="S", type=int, help="of the method's random choices (default: 0)")
    add(
        "--history",
        metavar="TABLE",
        type=Path,
        help="past sales (period, good, price, quantity), or a journal",
    )


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        metavar="TABLE",
        type=Path,
        help="write the prices to a .csv or .xlsx; tolls also to .geojson",
    )
    parser.add_argument("--all", action="store_true", help=f"show every row, also past {MOST_ROWS}")


def open_study(args: argparse.Namespace) -> Study:
    options = {name: getattr(args, name, None) for name in _OPTIONS}
    target = numbers_or_file("--target", getattr(args, "target", None))
    if args.answers in ("gaussian", "approximate"):
        raise InputError(
            f"--answers: {args.answers!r} is a mode of the follower; give it to `watchlearn-follower serve` "
            "or inside --spawn-flags, and declare exact, biased or noisy here"
        )
    export.check_flags(args)
    study = Study(args.game, args.journal, target=target, progress=True, **options)
    if args.output is not None:
        _check_output(args, study.game, target)
        if export.is_for_till(args):
            export.check_till(args, study.game)
        else:
            _require_replaceable(args.output, study)
    return study


def numbers(flag: str, text: str | None, words: Mapping[str, float] | None = None) -> list[float] | None:
    """`words` may stand for numbers."""
    if text is None:
        return None
    values = []
    for i, part in enumerate(re.split(r"\s*,\s*|\s+", text.strip().strip("[]").strip()), 1):
        try:
            values.append(float((words or {}).get(part.lower(), part)))
        except ValueError:
            raise InputError(
                f"{flag}, entry {i}: {part!r} is not a number; write them like 12,7.5 with decimal points"
            ) from None
    return values


def numbers_or_file(flag: str, text: str | None) -> list[float] | Path | None:
    try:
        return numbers(flag, text)
    except InputError:
        assert text is not None
        if os.path.exists(text) or re.search(r"\.[A-Za-z]+$", text):
            return Path(text)
        raise


def context(flags: list[str] | None) -> dict[str, list[float] | None] | None:
    if flags is None:
        return None
    from watchlearn.tables.table import FLAGS

    given = {}
    for flag in flags:
        name, _, values = map(str.strip, flag.rpartition("="))
        if not name or name in given:
            cause = f"{name} is given twice" if name else f"{flag!r} has no name"
            raise InputError(f"--context: {cause}; write each once, as in --context temperature=21")
        given[name] = numbers(f"--context {name}", values, FLAGS)
    return given


def show(args: argparse.Namespace, game: Game, result: Result, **more: Any) -> int:
    """Print a result and write its table. Returns the exit code."""
    more = write_output(args, game, result.price, effects=_effects(game, result)) | more
    if args.json:
        print_json(result.as_dict() | more)
    else:
        say(result_text(game, result, args.all))
    return int(more.get("exit_code", 0))


def _effects(game: Game, result: Result) -> dict[str, Vector | None] | None:
    if game.network is None:
        return None
    paying = result.action if result.paying is None else result.paying
    return {
        "revenue": None if paying is None else result.price * paying,
        "toll_before": result.start_price,
        "flow_before": result.start_action,
        "flow_after": result.action,
        "time_before": result.start_latency,
        "time_after": result.latency,
    }


def write_output(
    args: argparse.Namespace,
    game: Game,
    price: Vector,
    fill_in: bool = False,
    effects: Mapping[str, Vector | None] | None = None,
) -> dict[str, Any]:
    """A table that can't be written must not cost the result, so its error is returned as JSON fields."""
    if args.output is None:
        return {}
    from ..data.export.prices import write_prices

    try:
        if export.is_special(args):
            return export.write_special(args, game, price)
        write_prices(args.output, game, price, fill_in=fill_in, effects=effects)
    except InputError as error:
        say(f"watchlearn: {plain(str(error))}", sys.stderr)
        return {"error": str(error), "exit_code": error.exit_code}
    return {}


def _count(text: str) -> int:
    """Also as people write large ones: 20,000 or 1e5."""
    if re.fullmatch(r"-?\d{1,18}|\d{1,3}([,_]\d{3}){1,5}", text.strip()):
        return int(text.replace(",", ""))
    if re.fullmatch(r"\d{1,3}[eE]\d", text):
        return int(float(text))
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")


def _check_output(args: argparse.Namespace, game: Game, target: object) -> None:
    """Before the first round, so that a slip of the hand costs neither a run nor one of its files."""
    output: Path = args.output
    if output.is_dir() or not output.absolute().parent.is_dir():
        raise InputError(f"--output: {output} can't be written; name a file in a folder that exists")
    file = read_toml(args.game)
    named = [file.data.get("goods"), file.data.get("shelf_prices"), *file.section("network").data.values()]
    inputs = [args.game, args.journal, args.history, target, getattr(args, "spawn", None)]
    inputs += [file.folder / name for name in named if isinstance(name, str)]
    if any(isinstance(path, str | Path) and Path(path).resolve() == output.resolve() for path in inputs):
        raise InputError(f"--output: {output} is one of this run's own files; name another")
    from ..data.export.tolls import MAP_SUFFIXES, on_map

    if game.network and output.suffix.lower() in MAP_SUFFIXES:
        if flaw := on_map(game):
            say(f"watchlearn: --output: {flaw}", sys.stderr)
    elif output.suffix.lower() not in _TABLE_SUFFIXES:
        endings = ".csv, .xlsx or .geojson" if game.network else ".csv or .xlsx"
        raise InputError(f"--output: {output} would be a table; end its name in {endings}")


def _require_replaceable(output: Path, study: Study) -> None:
    """Only an export is replaced, and none that holds the only copy of what a person typed."""
    if not output.is_file() or not output.stat().st_size:
        return
    from ..data.export.prices import exported
    from ..data.sales.table import read_rounds

    state = exported(output, study.game)
    if state is None:
        raise InputError(
            f"--output: {output} exists, and is not a table that Watchlearn wrote for this game; "
            "name another file, or delete it first"
        )
    if state == "blank":
        return
    try:
        sold = read_rounds(output, study.game, given=study.game.shop.context)[-1].action
    except InputError:
        sold = None
    if sold is None or not was_told(study, sold):
        raise InputError(
            f"--output: {output} is filled in and not yet told; "
            "give it to `watchlearn tell` as --action, name another file, or delete it first"
        )
