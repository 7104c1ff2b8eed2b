"""Run `auto` again, print it beside its peers' stored results, and rewrite the manual's tables and plot.

Names may be cut short: `auto` stands for both of its variants, and `all` for every name. The real networks
need WATCHLEARN_TNTP, a copy of TransportationNetworks.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from watchlearn import InputError
from watchlearn.arena.manual import rewrite
from watchlearn.leader.methods.registry import find_plug_in

from .games import GAMES, TNTP, Entry
from .methods import METHODS
from .outcome import RESULTS, Outcome, lacking, read_study, write_study
from .plots import draw
from .runs import record
from .tables import sections
from .tuning import owns_settings, settings_for, tune

_ROOT = Path(__file__).parents[2]


def main() -> int:
    parser = argparse.ArgumentParser("python -m scripts.benchmark", description=__doc__)
    names: dict[str, Any] = {"nargs": "*", "metavar": "NAME"}
    parser.add_argument("--games", **names, default=["all"], help=f"run only these: {', '.join(GAMES)}")
    parser.add_argument("--methods", **names, default=["auto"], help=f"run these: {', '.join(METHODS)}")
    parser.add_argument("--tune", action="store_true", help="first choose those peers' settings again")
    parser.add_argument(
        "--results", type=Path, default=RESULTS, metavar="FILE", help="keep results here; the docs stay"
    )
    given = parser.parse_args()

    def pick(flag: str, known: Iterable[str]) -> list[str]:
        wanted, known = getattr(given, flag), list(known)
        if "all" in wanted:
            return known
        for word in wanted:
            if not any(name.startswith(word) for name in known):
                parser.error(f"--{flag}: {word!r} is unknown; choose from {', '.join(known)}")
        cut = tuple(word for word in wanted if word not in known)
        return [name for name in known if name in wanted or name.startswith(cut)]

    games, methods = [GAMES[name] for name in pick("games", GAMES)], pick("methods", METHODS)
    try:
        for name in methods:
            find_plug_in(METHODS[name].name)
    except InputError as error:
        parser.error(f"{error}, or choose --methods")
    real = [entry.name for entry in games if entry.real]
    if real and methods and not Path(os.environ.get(TNTP, ""), "SiouxFalls").is_dir():
        parser.error(f"{real[0]} needs {TNTP} to name a copy of TransportationNetworks; or choose --games")

    for entry in games:
        _play(entry, [name for name in entry.methods if name in methods], given.tune, given.results)
    return _report(given.results)


def _play(entry: Entry, methods: list[str], retune: bool, file: Path) -> None:
    case = cache(entry.case)
    for name in methods:
        if settings_for(entry, name) is None or (retune and owns_settings(entry, name)):
            tune(entry, name)
            _say(f"{entry.name}, {name}: tuned to {settings_for(entry, name)}")
        records = []
        # A method without random choices would play the same run again on a real network.
        for seed in entry.seeds[:1] if entry.real and not METHODS[name].random else entry.seeds:
            found = record(name, case(seed), entry.budget, entry.cap, seed, settings_for(entry, name))
            records.append(found)
            _say(
                f"{entry.name}, {name}, seed {seed}: {found.ended} after {found.rounds} rounds and "
                f"{found.seconds:.1f} s, with {found.left:.1e} left; rounds to each level: {found.rounds_to}"
                + f"; {found.reason}"
                * (found.ended == "failed")
            )
        study = read_study(file)
        outcome = Outcome.of(records, entry.terms(case(entry.seeds[0])), _commit())
        write_study(file, study | {entry.name: study.get(entry.name, {}) | {name: outcome}})


def _report(file: Path) -> int:
    study = read_study(file)
    texts = sections(study)
    print("\n\n".join(f"## {name}\n\n{text}" for name, text in texts.items()))
    if file != RESULTS:
        _say(f"The results are in {file}, and the docs stay as they are.")
    elif gaps := lacking(study):
        _say(f"The docs stay as they are: {gaps[0]}.")
    else:
        rewrite(_ROOT / "README.md", "benchmark-headline", texts["headline"])
        for name, text in texts.items():
            rewrite(_ROOT / "docs" / "benchmark.md", f"benchmark-{name}", text)
        draw(study, _ROOT / "docs" / "img" / "benchmark.png")
        _say("Rewrote the marked tables of docs/benchmark.md and README.md, and docs/img/benchmark.png.")
    failed = [f"{game} {name}" for game in study for name, outcome in study[game].items() if outcome.failed]
    if failed:
        _say(f"Some runs failed: {', '.join(failed)}.")
    return 1 if failed else 0


@cache
def _commit() -> str:
    asked = subprocess.run(["git", "rev-parse", "--short", "HEAD"], cwd=_ROOT, capture_output=True, text=True)
    return asked.stdout.strip()


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        _say("Stopped. The results so far are kept; name the rest with --games.")
        sys.exit(130)
