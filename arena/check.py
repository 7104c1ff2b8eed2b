"""The whole study is checked before its first run, and an error names the key."""

import importlib
import pkgutil
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import Any

from watchlearn.config import Section
from watchlearn.errors import InputError, WatchlearnError, suggest
from watchlearn.leader.data.observe import flaw
from watchlearn.leader.game import Game
from watchlearn.leader.methods.peers import PEERS
from watchlearn.leader.methods.plug_in import tunable
from watchlearn.leader.methods.registry import INDUCE, find_method, find_plug_in
from watchlearn.leader.methods.registry import SOLVE as SOLVE_METHODS

from .run import Run, digest
from .sweep import SERVE, SOLVE, Axis

_SHIPPED = (*SOLVE_METHODS, *INDUCE, *PEERS)


@contextmanager
def blaming(place: Section, key: str) -> Iterator[None]:
    """Put the study's key before the error of what it names."""
    try:
        yield
    except WatchlearnError as error:
        place.fail(key, re.sub(rf"^{key.removesuffix('s')}s?: ", "", str(error)))


class Checker:
    """Each game, follower and method is checked once, however many runs share it."""

    def __init__(self) -> None:
        self._games: dict[str, Game] = {}
        self._passed: set[str] = set()
        self._tuning: dict[str, list[str] | None] = {}  # by method; None for a built-in one
        self._unused: dict[str, tuple[Axis, set[str]]] = {}  # with the keys that might have been meant
        self._used: set[str] = set()

    def tunable(self, place: Section, method: str, chosen: Mapping[Axis, Any]) -> dict[Axis, Any]:
        """`chosen`, without the tuning values of other methods."""
        if method not in self._tuning:
            with blaming(place, "methods"):
                plug_in = find_plug_in(method)
            self._tuning[method] = None if plug_in is None else list(tunable(method, plug_in))
        own = dict(chosen)
        for axis in (axis for axis in chosen if axis.table == "tuning"):
            known = _built_in_tuning() if (keys := self._tuning[method]) is None else keys
            if axis.key in known:
                if method in _SHIPPED and not isinstance(chosen[axis], int | float):
                    axis.place.fail(axis.key, f"must be a number, not {chosen[axis]!r:.40}")
                self._used.add(axis.key)
            else:
                self._unused.setdefault(axis.key, (axis, set()))[1].update(known)
                del own[axis]
        return own

    def require_all_tuning_used(self) -> None:
        for key, (axis, known) in self._unused.items():
            if key not in self._used:
                remedy = suggest(key, sorted(known)) if known else "drop it"
                axis.place.fail(key, f"is no setting of any of these methods; {remedy}")

    def check(
        self, run: Run, holder: Callable[[str], Section], places: Mapping[tuple[str, str], Section]
    ) -> None:
        """`holder` gives the table in which a key of the top was written, and `places` that of a flag."""

        def blame(key: str) -> Any:
            return blaming(holder("draw"), "draw") if "draw" in holder("draw") else blaming(holder(key), key)

        @contextmanager
        def flags(table: str, otherwise: str) -> Iterator[None]:
            try:
                yield
            except WatchlearnError as error:
                flag, _, cause = str(error).partition(": ")
                flag = flag.removeprefix("--").replace("-", "_")
                if flag in (SERVE if table == "serve" else SOLVE):
                    cause = re.sub(r"--answers (\w+)", r'answers = "\1"', cause).replace("need --", "need ")
                    places.get((table, flag), holder(table).section(table)).fail(flag, cause)
                with blaming(holder(otherwise), otherwise):
                    raise

        leading, following = replace(run.leading, seed=0), replace(run.following, seed=0)
        if (name := digest(leading.game)) not in self._games:
            with blame("game"):
                self._games[name] = run.game()
        game, solves = self._games[name], "target" not in leading.flags
        if self._is_new(name, following.source, solves):
            with blame("follower"):
                _require_fit(run, game, solves)
        if self._is_new(name, following):
            with flags("serve", "serve"):
                _ = following.faults, following.responder(game.size)
        if self._is_new(leading):
            with flags("solve", "methods"):
                _require_playable(run, game, built_in=leading.method in _SHIPPED)

    def _is_new(self, *parts: object) -> bool:
        name = digest(*parts)
        new = name not in self._passed
        self._passed.add(name)
        return new


def _require_fit(run: Run, game: Game, needs_payoff: bool) -> None:
    model = run.following.model(game.size)
    if model.size != game.size:
        raise InputError(f"takes {model.size} prices, but {game.source} has {game.size}; make the two agree")
    try:
        answer = replace(run.following, flags={}).responder(game.size).answer(game.start, "check", 1)
    except WatchlearnError:
        raise
    except Exception as error:
        raise InputError(f"fails at the start ({type(error).__name__}: {error}); correct that") from None
    if cause := flaw(game, answer, needs_payoff):
        raise InputError(f"its answer at the start can't be used: {cause}")


def _require_playable(run: Run, game: Game, built_in: bool) -> None:
    """A built-in method says before its first price what it can't play. A plug-in is not started here."""
    leading = run.leading
    with _of_flag("target"):
        settings = leading.settings(game)
    with _of_flag("history"):
        leading.history(game)
    unused, used = ("epsilon", "alpha") if settings.target is None else ("alpha", "epsilon")
    if unused in leading.flags:
        raise InputError(
            f"{unused}: has no effect {'without' if used == 'alpha' else 'with'} a target; use {used}"
        )
    find_method(settings)
    if built_in:
        leading.driver(game)


@contextmanager
def _of_flag(flag: str) -> Iterator[None]:
    """An error in a table names only its file, so this adds the flag that gave that."""
    try:
        yield
    except InputError as error:
        raise (error if str(error).partition(": ")[0] in SOLVE else InputError(f"{flag}: {error}")) from None


@cache
def _built_in_tuning() -> list[str]:
    """Class.field, for each dataclass of numbers with defaults, such as `Task.tuned` reads."""
    from watchlearn.leader import methods, models

    keys = []
    for package in (methods, models):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for name, kind in vars(importlib.import_module(module.name)).items():
                if isinstance(kind, type) and is_dataclass(kind) and kind.__module__ == module.name:
                    defaults = [part.default for part in fields(kind)]
                    if all(isinstance(default, int | float) for default in defaults):
                        keys += [f"{name}.{part.name}" for part in fields(kind)]
    return keys
