"""Run `auto` beside its peers, print the tables, and rewrite docs/benchmark.md and its plots.

Results are cached, so a second call runs only what is missing. Names may be cut short: `auto` stands for
both of its variants. The real networks need WATCHLEARN_TNTP, a copy of TransportationNetworks.
"""

import argparse
import os
import sys
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_threads, "1")

from .games import GAMES, TNTP, Entry  # noqa: E402
from .methods import METHODS  # noqa: E402
from .outcome import read_study  # noqa: E402
from .page import rewrite  # noqa: E402
from .plots import draw_all  # noqa: E402
from .runs import load_methods, runs_of  # noqa: E402
from .tables import sections  # noqa: E402
from .tuning import owns_settings, settings_for, tune  # noqa: E402

_ROOT = Path(__file__).parents[2]


def main() -> int:
    parser = argparse.ArgumentParser("python -m scripts.benchmark", description=__doc__)
    names: dict[str, Any] = {"nargs": "+", "metavar": "NAME"}
    parser.add_argument("--games", **names, help=f"run only these: {', '.join(GAMES)}")
    parser.add_argument("--methods", **names, help=f"run only these: {', '.join(METHODS)}")
    parser.add_argument("--refresh", **names, default=[], help="run these methods again, cached or not")
    parser.add_argument("--tune", **names, default=[], help="choose these peers' settings again")
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    parser.add_argument("--cache", type=Path, default=home / "watchlearn-benchmark", metavar="FOLDER")
    given = parser.parse_args()

    def pick(flag: str, known: Iterable[str]) -> list[str]:
        wanted, known = getattr(given, flag), list(known)
        if wanted is None:
            return known
        for word in wanted:
            if not any(name.startswith(word) for name in known):
                parser.error(f"--{flag}: {word!r} is unknown; choose from {', '.join(known)}")
        cut = tuple(word for word in wanted if word not in known)
        return [name for name in known if name in wanted or name.startswith(cut)]

    games = [GAMES[name] for name in pick("games", GAMES)]
    methods, refresh, retune = (pick(flag, METHODS) for flag in ("methods", "refresh", "tune"))
    for name in methods:
        if METHODS[name].package and not find_spec(METHODS[name].package):
            parser.error(f"{name} is not installed; run pip install -e '.[bench]', or choose --methods")
    if TNTP in os.environ and not Path(os.environ[TNTP], "SiouxFalls").is_dir():
        parser.error(f"{TNTP}: has no folder SiouxFalls; name a copy of TransportationNetworks, or unset it")

    load_methods()
    for entry in games:
        for name in set(refresh) & set(entry.methods):
            for run in runs_of(entry, name, given.cache):
                run.file.unlink(missing_ok=True)
    for entry in games:
        if entry.available:
            _play(entry, [name for name in entry.methods if name in methods], retune, given.cache)
        else:
            _say(f"{entry.name}: skipped; set {TNTP} to a copy of TransportationNetworks")
    return _report(given.cache)


def _play(entry: Entry, methods: list[str], retune: list[str], folder: Path) -> None:
    case = cache(entry.case)
    for name in methods:
        if settings_for(entry, name) is None or (name in retune and owns_settings(entry, name)):
            tune(entry, name)
            _say(f"{entry.name}, {name}: tuned to {settings_for(entry, name)}")
        for run in runs_of(entry, name, folder):
            if run.stored(case(run.seed)) is None:
                record = run.play(case(run.seed))
                _say(
                    f"{entry.name}, {name}, seed {run.seed}: {record.ended} after {record.rounds} rounds, "
                    f"{record.seconds:.1f} s and {record.megabytes:.0f} MB, with {record.left:.1e} left"
                )


def _report(folder: Path) -> int:
    study, missing = read_study(folder)
    texts = sections(study)
    print("\n\n".join(f"## {name}\n\n{text}" for name, text in texts.items()))
    if missing:
        _say(f"The docs stay as they are, since {len(missing)} results are missing, such as {missing[0]}.")
    else:
        for page in ("README.md", "docs/benchmark.md"):
            rewrite(_ROOT / page, texts)
        draw_all(study, _ROOT / "docs" / "img")
        _say("Rewrote the marked tables of docs/benchmark.md and README.md, and the plots in docs/img.")
    failed = [
        f"{game} {name}" for game in study for name, runs in study[game].items() if runs.count("failed")
    ]
    if failed:
        _say(f"Some runs failed: {', '.join(failed)}. Use --refresh to see why.")
    return 1 if failed else 0


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        _say("Stopped. The same command without --refresh goes on from here.")
        sys.exit(130)
