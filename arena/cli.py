"""The `watchlearn-arena` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from watchlearn.errors import InputError, WatchlearnError
from watchlearn.leader.commands.signals import Signalled, raising
from watchlearn.leader.run.terminal import say
from watchlearn.leader.words import plain
from watchlearn.parallel import executor
from watchlearn.workers import add_parallel_arguments

if TYPE_CHECKING:
    from watchlearn.config import Section

    from .folder import Folder
    from .results import Results

_MOST_ROWS, _MOST_REASONS = 80, 5


def main(argv: Sequence[str] | None = None) -> int:
    for threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(threads, "1")  # as in a worker, so that one worker and many give equal digits
    args = _parser().parse_args(argv)
    try:
        with raising():
            args.command(args)
        return 0
    except Signalled as signalled:
        message, code = f"{signalled}; the same command goes on from here", signalled.exit_code
    except WatchlearnError as error:
        message, code = str(error), error.exit_code
    say("watchlearn-arena: " + "\n".join(map(plain, message.split("\n"))), sys.stderr)
    return code


def _run(args: argparse.Namespace) -> None:
    from .folder import open_folder
    from .results import Results
    from .study import read_study

    if args.write is not None and (args.case or args.first_seed is not None):
        raise InputError("--write: takes only the whole study on its own seeds; drop --case and --first-seed")
    study = read_study(_open(args), args.case)
    if _is_only_checked(args, study.name, len(study.runs)):
        return
    with executor(args.workers, args.scheduler) as pool, open_folder(_output(args, study.name)) as folder:
        _publish(args, Results(study, folder.play(study.runs, pool)), folder)


def _worst(args: argparse.Namespace) -> None:
    from . import worst
    from .folder import open_folder

    study, hunts = worst.read_hunts(_open(args))
    aims = list(dict.fromkeys(args.aim or ("harm", "claim")))
    if args.keep < 1:
        raise InputError(f"--keep: is {args.keep}; give 1 or more")
    budget = worst.search_budget(hunts, args.runs, aims, args.keep)
    if _is_only_checked(args, study.name, args.runs):
        return
    with executor(args.workers, args.scheduler) as pool, open_folder(_output(args, study.name)) as folder:
        tried = {hunt: worst.search(hunt, budget, aims, folder, pool) for hunt in hunts}
        results, files = worst.confirm(study, tried, aims, args.keep, folder, pool)
        _publish(args, results, folder)
        say(f"The followers are in {plain(str(files[0].parent))}." if files else "No follower did any harm.")


def _is_only_checked(args: argparse.Namespace, name: str, runs: int) -> bool:
    from .manual import require_markers

    if args.write is not None:
        require_markers(args.write, name)
    if args.check:
        say(f"{plain(args.study)} can be played. It has {runs:,} runs.")
    return bool(args.check)


def _publish(args: argparse.Namespace, results: "Results", folder: "Folder") -> None:
    from watchlearn.tables.writer import write_table

    from .manual import rewrite
    from .results import markdown

    write_table(folder.path / "results.csv", *results.table())
    folder.write("summary.md", table := markdown(*results.summary()))
    if args.write is not None:
        rewrite(args.write, results.study.name, table)
    _show(results)
    if not args.no_page:
        from .page import write_page

        say(f"\nThe page is {plain(str(write_page(results, folder)))}.")


def _show(results: "Results") -> None:
    from .results import aligned

    header, rows = results.summary()
    say("\n".join(aligned([*map(plain, header)], [[*map(plain, row)] for row in rows[:_MOST_ROWS]])))
    if len(rows) > _MOST_ROWS:
        say(f"... and {len(rows) - _MOST_ROWS:,} more rows, which summary.md has.")
    reasons = {run.method: outcome.reason for run, outcome in reversed(results.failures)}
    for method, reason in list(reasons.items())[:_MOST_REASONS]:
        say(plain(f"A run of {method} failed: {reason}"), sys.stderr)


def _open(args: argparse.Namespace) -> "Section":
    from .study import open_study

    file = open_study(args.study)
    data = {**file.data, "in_process": True} if args.in_process else file.data
    if args.first_seed is not None:
        if args.first_seed < 0:
            raise InputError(f"--first-seed: is {args.first_seed}; give 0 or more")
        first = {"first_seed": args.first_seed}
        cases = [{**case.data, **first} for case in file.sections("case", required=False)]
        data = {**data, **first, **({"case": cases} if cases else {})}
    return replace(file, data=data)


def _output(args: argparse.Namespace, name: str) -> Path:
    return Path(args.output or f"arena-{name}")


def _parser() -> argparse.ArgumentParser:
    bundled = ", ".join(sorted(path.stem for path in Path(__file__).with_name("studies").glob("*.toml")))
    parser = argparse.ArgumentParser(
        prog="watchlearn-arena",
        description="Play any methods against any followers, and score them by the truth.",
        epilog="Try `watchlearn-arena demo` first.",
        allow_abbrev=False,
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, job: str) -> argparse.ArgumentParser:
        own = commands.add_parser(
            name, help=job, description=f"{job[0].upper()}{job[1:]}.", allow_abbrev=False
        )
        add = own.add_argument
        if name != "demo":
            add("study", metavar="STUDY", help=f"a study file, or a bundled study: {bundled}")
            add("--check", action="store_true", help="check the study, and play nothing")
            add("--no-page", action="store_true", help="write no page and no figures")
            add("--write", type=Path, metavar="FILE.md", help="put the summary between its markers there")
            add("--first-seed", type=int, metavar="N", help="count the seeds from N, as for tuning")
        add("--output", metavar="DIR", help="keep the runs and the page here (default: arena-NAME)")
        add("--in-process", action="store_true", help="play each run in one process: quicker, and the same")
        add_parallel_arguments(own)
        return own

    command("demo", "run a small study, for a first page").set_defaults(
        command=_run, study="demo", write=None, check=False, no_page=False, case="", first_seed=None
    )
    run = command("run", "run a study, or go on with one")
    run.add_argument("--case", default="", metavar="TEXT", help="play only the cases with this in the name")
    run.set_defaults(command=_run)
    worst = command("worst", "search the study's [ranges] for the followers that are worst for a method")
    add = worst.add_argument
    add(
        "--runs", type=int, default=200, metavar="N", help="the budget, confirmations included (default: 200)"
    )
    add(
        "--aim",
        action="append",
        choices=("harm", "claim", "regret"),
        help="bad advice, a false claim or costly trials; may be repeated (default: harm and claim)",
    )
    add("--keep", type=int, default=2, metavar="K", help="followers to confirm for each aim (default: 2)")
    worst.set_defaults(command=_worst)
    return parser
