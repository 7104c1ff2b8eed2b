"""A study file, and the runs that it stands for."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from watchlearn.config import Section, read_toml
from watchlearn.errors import InputError, suggest
from watchlearn.follower import Model
from watchlearn.user_code import describe_failure, load_function

from .check import Checker, blaming
from .run import Following, Leading, Run, Scoring
from .sweep import SERVE, SOLVE, Axis, combinations, read_axes, with_key

BUNDLED = Path(__file__).with_name("studies")
_TABLES = ("serve", "solve", "tuning", "vary")
_OWN = ("game", "follower", "draw", "best", "methods", "seeds", "max_rounds", "until", "cpu_limit")
_SHARED = ("title", "about", "levels", "columns", "round_limit", "in_process", "case", "ranges")
_SEEDS, _MAX_ROUNDS, _ROUND_LIMIT = 5, 500, 60.0
_MOST_RUNS = 100_000


@dataclass(frozen=True, eq=False)
class Study:
    name: str  # of its file, which marks its table in a manual
    title: str
    about: str
    runs: list[Run]
    columns: tuple[str, ...] = ()  # of its summary, where it chooses them


def open_study(name: str) -> Section:
    """A study file, or a bundled study by its name."""
    bundled = sorted(path.stem for path in BUNDLED.glob("*.toml"))
    if name in bundled and not os.path.isfile(name):
        return read_toml(BUNDLED / f"{name}.toml")
    if not os.path.exists(name) and not Path(name).suffix:
        raise InputError(f"{name}: is neither a file nor a bundled study; {suggest(name, bundled)}")
    return replace(read_toml(Path(name)), folder=Path(name).absolute().parent)


def read_study(file: Section, checker: Checker | None = None) -> Study:
    """All its runs, each of which has been checked."""
    for key, kind in (("kind", "game"), ("model", "follower")):
        if key in file:
            file.fail(key, f"this is a {kind} file; give a study file, which names a game and a follower")
    _only(file, *_OWN, *_TABLES, *_SHARED)
    checker, runs, names = checker or Checker(), [], set()
    for case in file.sections("case", required=False) or [file]:
        if case is not file:
            _only(case, "name", *_OWN, *_TABLES)
            if (name := case.text("name")) in names:
                case.fail("name", f"{name!r} is there twice; give each case its own")
            names.add(name)
        runs += _Case(file, case, checker).runs()
    checker.require_all_tuning_used()
    name = Path(file.source).stem
    return Study(name, file.text("title", name), file.text("about", ""), runs, file.texts("columns"))


def _only(file: Section, *keys: str) -> None:
    """In TOML a key belongs to the heading above it, which is easy to get wrong."""
    for table, flags in (("serve", SERVE), ("solve", SOLVE)):
        for key in (key for key in file.data if key in flags):
            file.fail(key, f"belongs to the table {table}; put it below a line [{table}]")
        for key in (key for key in file.section(table).data if key in keys):
            file.fail(f"{table}.{key}", "is no key of that table; move it above the table's heading")
    file.only(*keys)


class _Case:
    """The keys of one case, with those of the study's top where it has none of its own."""

    def __init__(self, top: Section, case: Section, checker: Checker) -> None:
        self._top, self._case, self._checker = top, case, checker
        self._read = cache(self._read_file)
        self._drawn: dict[str, tuple[Any, ...]] = {}

    def runs(self) -> list[Run]:
        axes = list((read_axes(self._top) | read_axes(self._case)).values())
        methods, seeds, runs = self._methods(), self._seeds(), {}
        if len(methods) * len(seeds) * math.prod(len(axis.values) for axis in axes) > _MOST_RUNS:
            self._holder("seeds").fail("seeds", f"makes over {_MOST_RUNS:,} runs; give fewer, or sweep less")
        for chosen in combinations(axes):
            for method in methods:
                place = self._holder("methods")
                own = self._checker.tunable(place, self._located(method), chosen)
                labels = {axis.column: _label(value) for axis, value in own.items() if axis.swept}
                if (name := repr((method, labels))) not in runs:
                    runs[name] = [self._run(method, labels, own, seed) for seed in seeds]
        return [run for same in runs.values() for run in same]

    def _run(self, method: str, labels: dict[str, Any], chosen: dict[Axis, Any], seed: int) -> Run:
        def table(name: str) -> dict[str, Any]:
            return {axis.key: value for axis, value in chosen.items() if axis.table == name}

        game, follower, best = self._players(table(""), table("draw"), seed)
        for axis, value in chosen.items():
            if axis.table == "game":
                game = _varied(game, axis, value)
            elif axis.table == "follower":
                follower = _varied(follower, axis, value)
        serve, solve = table("serve"), table("solve")
        solve["tuning"] = table("tuning")
        if "adversary" in serve:
            serve["adversary"] = self._located(serve["adversary"])
        for key in ("history", "target"):
            if isinstance(solve.get(key), str):
                solve[key] = self._top.folder / solve[key]
        budget = replace(self._holder("max_rounds"), data=table(""))
        run = Run(
            method,
            ({} if self._case is self._top else {"case": self._case.text("name")}) | labels,
            Leading(
                game,
                self._located(method),
                solve,
                seed,
                budget.integer("max_rounds", _MAX_ROUNDS, at_least=1),
            ),
            Following(follower, serve, seed),
            self._scoring(best),
            self._top.number("round_limit", _ROUND_LIMIT, above=0),
            self._top.flag("in_process", False),
        )
        self._checker.check(run, self._holder, {(axis.table, axis.key): axis.place for axis in chosen})
        return run

    def _players(
        self, named: dict[str, Any], arguments: dict[str, Any], seed: int
    ) -> tuple[Section, Section | str | Model, float | None]:
        if "draw" in self._holder("draw"):
            for key in named.keys() & {"game", "follower"}:
                self._holder(key).fail(key, "has no effect, since draw gives it; drop one of the two")
            if (name := repr((arguments, seed))) not in self._drawn:
                self._drawn[name] = self._draw(arguments, seed)
            game, follower, best = self._drawn[name]
            return game, follower, best
        if arguments:
            self._holder("vary").fail("vary.draw", "has no effect without draw; add that, or drop this")
        game = self._file("game", named)
        given = named.get("follower")
        is_function = isinstance(given, str) and ":" in given and not given.endswith(".toml")
        return game, self._located(given) if is_function else self._file("follower", named), None

    def _draw(self, arguments: dict[str, Any], seed: int) -> tuple[Any, ...]:
        place = self._holder("draw")
        with blaming(place, "draw"):
            function = load_function(self._located(name := place.text("draw")), "draw")
        try:
            drawn = function(seed, **arguments)
        except Exception as error:
            place.fail("draw", f"{name}, for seed {seed}: {describe_failure(error, function)}")
        game, follower, best = (*drawn, None, None, None)[:3] if isinstance(drawn, tuple) else (None,) * 3
        if not (isinstance(game, Mapping) and isinstance(follower, Mapping | Model)):
            place.fail("draw", f"{name} must return (game, follower), each a mapping with its file's keys")
        if isinstance(follower, Mapping):
            follower = Section(follower, "the follower", place.folder)
        return Section(game, "the game", place.folder), follower, None if best is None else float(best)

    def _file(self, key: str, named: dict[str, Any]) -> Section:
        place = replace(self._holder(key), data=named)
        if isinstance(place.raw(key), Mapping):
            return Section(place.raw(key), f"the {key}", place.folder)
        return self._read(key, place.text(key))

    def _read_file(self, key: str, name: str) -> Section:
        with blaming(self._holder(key), key):
            return replace(read_toml(self._top.folder / name), source=name)

    def _methods(self) -> tuple[str, ...]:
        place = self._holder("methods")
        methods = place.texts("methods") if "methods" in place else ("auto",)
        if not (methods and all(methods)) or len(set(methods)) < len(methods):
            place.fail("methods", 'must name each method once, such as ["auto", "mine.py:spsa"]')
        return methods

    def _seeds(self) -> list[int]:
        place = self._holder("seeds")
        if not isinstance(given := place.raw("seeds", _SEEDS), list):
            return list(range(min(place.integer("seeds", _SEEDS, at_least=1), _MOST_RUNS + 1)))
        seeds = [replace(place, data={"seeds": seed}).integer("seeds") for seed in given]
        if not seeds or len(set(seeds)) < len(seeds):
            place.fail("seeds", "must be a count, or a list that has each seed once")
        return seeds

    def _scoring(self, best: float | None) -> Scoring:
        def number(key: str, **bounds: float) -> float | None:
            return self._holder(key).number(key, **bounds) if key in self._holder(key) else None

        levels = self._top.vector("levels", None, Scoring.levels, above=0).tolist()
        best = number("best") if best is None else best
        return Scoring(
            tuple(dict.fromkeys(levels)), number("until", above=0), number("cpu_limit", above=0), best
        )

    def _holder(self, key: str) -> Section:
        return self._case if key in self._case or key not in self._top else self._top

    def _located(self, name: Any) -> str:
        """FILE.py:NAME is relative to the study."""
        return str(self._top.folder / name) if ".py:" in name else str(name)


def _varied(file: Any, axis: Axis, value: object) -> Section:
    if not isinstance(file, Section):
        axis.place.fail(axis.key, f"has no effect, since the {axis.table} is not a file; drop it")
    try:
        return replace(file, data=with_key(file.data, axis.key, value))
    except KeyError as error:
        axis.place.fail(axis.key, f"{file.source} has no place for {error}; count a list's entries from 1")


def _label(value: object) -> object:
    return value if isinstance(value, str | int | float) else str(value)
