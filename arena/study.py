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

from .check import Checker, blaming
from .columns import read_columns
from .draw import Draw, Drawn
from .run import Following, Leading, Run, Scoring
from .score import SCORES
from .sweep import SERVE, SOLVE, Axis, combinations, read_axes, with_key

BUNDLED = Path(__file__).with_name("studies")
_TABLES = ("serve", "solve", "tuning", "vary")
_SCORING = ("best", "levels", "until", "cpu_limit")
_OWN = ("game", "follower", "draw", "methods", "seeds", "first_seed", "max_rounds", *_SCORING)
_SHARED = ("title", "about", "columns", "pooled", "across", "round_limit", "in_process", "case", "ranges")
_SEEDS, _MAX_ROUNDS, _ROUND_LIMIT = 5, 500, 60.0
_MOST_RUNS = 100_000


@dataclass(frozen=True, eq=False)
class Study:
    name: str  # of its file, which marks its table in a manual
    title: str
    about: str
    runs: list[Run]
    columns: dict[str, str]  # of its summary: each title's template
    titled: bool  # whether it wrote those itself
    pooled: tuple[str, ...]  # swept keys whose runs share a row of the summary
    across: str  # a swept key whose values are columns there


def open_study(name: str) -> Section:
    """A study file, or a bundled study by its name."""
    bundled = sorted(path.stem for path in BUNDLED.glob("*.toml"))
    if name in bundled and not os.path.isfile(name):
        return read_toml(BUNDLED / f"{name}.toml")
    if not os.path.exists(name) and not Path(name).suffix:
        raise InputError(f"{name}: is neither a file nor a bundled study; {suggest(name, bundled)}")
    return replace(read_toml(Path(name)), folder=Path(name).absolute().parent)


def read_study(file: Section, only: str = "") -> Study:
    """All its runs, or those of the cases with `only` in their names. Each has been checked."""
    for key, kind in (("kind", "game"), ("model", "follower")):
        if key in file:
            file.fail(key, f"this is a {kind} file; give a study file, which names a game and a follower")
    _only(file, *_OWN, *_TABLES, *_SHARED)
    checker, runs, names = Checker(), [], set()
    for case in file.sections("case", required=False) or [file]:
        if case is not file:
            _only(case, "name", *_OWN, *_TABLES)
            if (name := case.text("name")) in names:
                case.fail("name", f"{name!r} is there twice; give each case its own")
            names.add(name)
        if only in case.text("name", ""):
            runs += _Case(file, case, checker).runs()
    if not runs:
        raise InputError(f"--case: no case of {file.source} has {only!r} in its name; give part of one")
    if not only:
        checker.require_all_tuning_used()
    name = Path(file.source).stem
    swept = list(dict.fromkeys(key for run in runs for key in run.labels))
    pooled, across = file.texts("pooled"), file.text("across", "")
    for key, given, known in (("pooled", pooled, swept), ("across", [across], [*swept, "method", ""])):
        for label in (label for label in given if label not in known and not only):
            remedy = suggest(label, swept) if swept else "drop it"
            file.fail(key, f"{label!r} is not swept; {remedy}")
    columns, titled = read_columns(file, runs, not only), isinstance(file.data.get("columns"), Mapping)
    return Study(
        name, file.text("title", name), file.text("about", ""), runs, columns, titled, pooled, across
    )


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
        self._drawn: dict[str, tuple[Draw, Drawn]] = {}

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

        draw, drawn = self._draw(table(""), table("draw"), seed)
        game, follower = self._players(table(""), draw, drawn)
        for axis, value in chosen.items():
            if axis.table == "game":
                game = _varied(game, axis, value)
            elif axis.table == "follower":
                follower = _varied(follower, axis, value)
        serve, solve = {**drawn.serve, **table("serve")}, {**drawn.flags, **table("solve")}
        solve["tuning"] = {**solve.get("tuning", {}), **table("tuning")}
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
            self._scoring(draw, drawn),
            self._top.number("round_limit", _ROUND_LIMIT, above=0),
            self._top.flag("in_process", False),
        )
        self._checker.check(run, self._holder, {(axis.table, axis.key): axis.place for axis in chosen})
        return run

    def _draw(self, named: dict[str, Any], arguments: dict[str, Any], seed: int) -> tuple[Draw | None, Drawn]:
        place = self._holder("draw")
        if "draw" not in place:
            if arguments:
                self._holder("vary").fail("vary.draw", "has no effect without draw; add that, or drop this")
            return None, Drawn({}, {})
        for key in named.keys() & {"game", "follower"}:
            self._holder(key).fail(key, "has no effect, since draw gives it; drop one of the two")
        if (name := repr((arguments, seed))) not in self._drawn:
            function = self._located(place.text("draw"))
            with blaming(place, "draw"):
                draw = Draw.of(function, seed, arguments)
                self._drawn[name] = draw, draw.make()
        return self._drawn[name]

    def _players(
        self, named: dict[str, Any], draw: Draw | None, drawn: Drawn
    ) -> tuple[Section, Section | str | Draw]:
        if draw:
            game = Section(drawn.game, "the game", self._top.folder)
            if isinstance(drawn.follower, Mapping):
                return game, Section(drawn.follower, "the follower", self._top.folder)
            return game, draw
        game, given = self._file("game", named), named.get("follower")
        is_function = isinstance(given, str) and ":" in given and not given.endswith(".toml")
        return game, self._located(given) if is_function else self._file("follower", named)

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
        place, first = self._holder("seeds"), self._holder("first_seed").integer("first_seed", 0)
        if not isinstance(given := place.raw("seeds", _SEEDS), list):
            count = min(place.integer("seeds", _SEEDS, at_least=1), _MOST_RUNS + 1)
            return list(range(first, first + count))
        seeds = [replace(place, data={"seeds": seed}).integer("seeds") for seed in given]
        if not seeds or len(set(seeds)) < len(seeds):
            place.fail("seeds", "must be a count, or a list that has each seed once")
        return [first + seed for seed in seeds]

    def _scoring(self, draw: Draw | None, drawn: Drawn) -> Scoring:
        def number(key: str, **bounds: float) -> float | None:
            return self._holder(key).number(key, **bounds) if key in self._holder(key) else None

        levels = self._holder("levels").vector("levels", None, Scoring.levels, above=0).tolist()
        best = number("best") if drawn.best is None else draw if callable(drawn.best) else drawn.best
        for name in (name for name in drawn.scores if name in SCORES):
            self._holder("draw").fail("draw", f"its score {name!r} is one of the arena's; rename it")
        ends = number("until", above=0), number("cpu_limit", above=0)
        return Scoring(
            tuple(dict.fromkeys(levels)), *ends, best, tuple(drawn.scores), draw if drawn.scores else None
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
