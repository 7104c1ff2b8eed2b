"""Games and followers that a function of the study draws from the seed."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from watchlearn.errors import InputError, suggest
from watchlearn.follower import Model
from watchlearn.user_code import describe_failure, load_function

from .sweep import SERVE, SOLVE


@dataclass(frozen=True, eq=False)
class Drawn:
    """What the function returns."""

    game: Mapping[str, Any]
    follower: Mapping[str, Any] | Model
    best: float | Callable[[], float] | None = None
    history: object = None
    serve: Mapping[str, Any] = field(default_factory=dict)
    solve: Mapping[str, Any] = field(default_factory=dict)
    scores: Mapping[str, Callable[[Any], object]] = field(default_factory=dict)

    @property
    def flags(self) -> dict[str, Any]:
        """The leader's."""
        return {**self.solve, **({} if self.history is None else {"history": self.history})}


@dataclass(frozen=True, eq=False)
class Draw:
    """One call of the function. Models and functions can't travel, so each process makes the call itself."""

    name: str
    file: Path  # so that an edit of it gives new runs
    seed: int
    arguments: Mapping[str, Any]

    @classmethod
    def of(cls, name: str, seed: int, arguments: Mapping[str, Any]) -> "Draw":
        file = name.rpartition(":")[0]
        if not file.endswith(".py"):
            load_function(name, "draw")  # which imports its module
            file = getattr(sys.modules[file], "__file__", None) or ""
        return cls(name, Path(file).absolute(), seed, arguments)

    def make(self) -> Drawn:
        function = _function(self.name, self.file.read_bytes() if self.file.is_file() else b"")
        try:
            return read_drawn(function(self.seed, **self.arguments))
        except Exception as error:
            name = Path(self.name).name
            raise InputError(f"{name}, for seed {self.seed}: {describe_failure(error, function)}") from None


def read_drawn(given: object) -> Drawn:
    keys = list(Drawn.__dataclass_fields__)
    if isinstance(given, tuple) and len(given) <= 3:
        given = dict(zip(keys, given, strict=False))
    parts = dict(given) if isinstance(given, Mapping) else {}
    if not (isinstance(parts.get("game"), Mapping) and isinstance(parts.get("follower"), Mapping | Model)):
        raise InputError("must return (game, follower), each a mapping with its file's keys")
    for table, known in (("", keys), ("serve", SERVE), ("solve", [*SOLVE, "tuning"]), ("scores", None)):
        if not isinstance(inner := parts.get(table, {}) if table else parts, Mapping):
            raise InputError(f"its {table} is a {type(inner).__name__}; return a mapping there")
        for key in (key for key in inner if known is not None and key not in known):
            raise InputError(f"returns the unknown key {key!r}; {suggest(str(key), known or ())}")
    for name in (name for name, score in parts.get("scores", {}).items() if not callable(score)):
        raise InputError(f"its score {name!r} is no function; give one that takes the finished run")
    if (best := parts.get("best")) is not None and not callable(best):
        parts["best"] = float(best)
    return Drawn(**parts)


@cache
def _function(name: str, _source: bytes) -> Callable[..., Any]:
    return load_function(name, "draw")
