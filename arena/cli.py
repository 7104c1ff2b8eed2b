"""The `watchlearn-arena` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from watchlearn.errors import WatchlearnError
from watchlearn.leader.commands.signals import Signalled, raising
from watchlearn.leader.run.terminal import say
from watchlearn.leader.words import plain
from watchlearn.parallel import add_parallel_arguments, executor

if TYPE_CHECKING:
    from watchlearn.config import Section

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
    from watchlearn.tables.writer import write_table

    from .folder import open_folder
    from .manual import require_markers, rewrite
    from .results import Results, markdown, require_columns
    from .study import read_study

    file = _open(args)
    study = read_study(file)
    require_columns(study, file.source)
    if args.write is not None:
        require_markers(args.write, study.name)
    if args.check:
        say(f"{plain(args.study)} can be run. It has {len(study.runs):,} runs.")
        return
    with executor(args.workers, args.scheduler) as pool, open_folder(_output(args, study.name)) as folder:
        results = Results(study, folder.play(study.runs, pool))
        write_table(folder.path / "results.csv", *results.table())
        folder.write("summary.md", table := markdown(*results.summary()))
        if args.write is not None:
            rewrite(args.write, study.name, table)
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
    return replace(file, data={**file.data, "in_process": True}) if args.in_process else file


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
        add("--output", metavar="DIR", help="keep the runs and the page here (default: arena-NAME)")
        add("--in-process", action="store_true", help="play each run in one process: quicker, and the same")
        add_parallel_arguments(own)
        return own

    command("demo", "run a small study, for a first page").set_defaults(
        command=_run, study="demo", write=None, check=False, no_page=False
    )
    run = command("run", "run a study, or go on with one")
    run.add_argument("--check", action="store_true", help="check the study, and play nothing")
    run.add_argument("--no-page", action="store_true", help="write only results.csv and summary.md")
    run.add_argument(
        "--write", type=Path, metavar="FILE.md", help="put the summary between its markers there"
    )
    run.set_defaults(command=_run)
    return parser
