"""Play `auto` again, print it beside its peers' stored results, and rewrite the manual's tables and plot.

The real networks need WATCHLEARN_TNTP, a copy of TransportationNetworks.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from watchlearn import InputError
from watchlearn.arena.manual import rewrite

from ..grids import tntp_folder
from ..manual import ROOT, markers
from .games import AUTO, GAMES
from .methods import METHODS
from .outcome import RESULTS, Outcome, lacking, read_study, write_study
from .plots import draw
from .runs import outcomes
from .tables import sections
from .tuning import settings_for, tune


def main() -> int:
    parser = argparse.ArgumentParser("python -m scripts.benchmark", description=__doc__)
    for flag, known, usual in (("--games", GAMES, GAMES), ("--methods", METHODS, AUTO)):
        parser.add_argument(
            flag, nargs="*", choices=known, default=usual, metavar="NAME", help=", ".join(known)
        )
    parser.add_argument("--tune", action="store_true", help="first choose those peers' settings again")
    parser.add_argument("--results", type=Path, default=RESULTS, help="keep results here; the docs stay")
    given = parser.parse_args()
    for game in given.games:
        if GAMES[game].real and given.methods and not (tntp_folder() / "SiouxFalls").is_dir():
            parser.error(f"{game} needs WATCHLEARN_TNTP to name a copy of the networks; or choose --games")
    for game in given.games:
        for method in (method for method in GAMES[game].methods if method in given.methods):
            _play(game, method, given.tune, given.results)
    return _report(given.results)


def _play(game: str, method: str, retune: bool, file: Path) -> None:
    if retune:
        tune(game, method)
    entry = GAMES[game]
    # A method without random choices would play the same run again on a real network.
    seeds = entry.seeds[:1] if entry.real and not METHODS[method].random else entry.seeds
    runs = outcomes(game, method, seeds, entry.cap, settings_for(game, method))
    _say(f"{game}, {method}: " + "; ".join(f"{run.status} after {run.rounds} rounds" for run in runs))
    for run in (run for run in runs if run.status == "failed"):
        _say(run.reason)
    head = subprocess.run(["git", "rev-parse", "--short", "HEAD"], cwd=ROOT, capture_output=True, text=True)
    study = read_study(file)
    study.setdefault(game, {})[method] = Outcome.of(entry, runs, head.stdout.strip())
    write_study(file, study)


def _report(file: Path) -> int:
    study = read_study(file)
    texts = sections(study)
    print("\n\n".join(f"## {name}\n\n{text}" for name, text in texts.items()))
    if gaps := [f"the results are in {file}"] * (file != RESULTS) + lacking(study):
        _say(f"The docs stay as they are: {gaps[0]}.")
    else:
        for name, text in texts.items():
            for page in markers()[f"benchmark-{name}"]:
                rewrite(page, f"benchmark-{name}", text)
        draw(study, ROOT / "docs" / "img" / "benchmark.png")
    return int(any(outcome.failed for field in study.values() for outcome in field.values()))


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        _say("Stopped. The results so far are kept; name the rest with --games.")
        sys.exit(130)
