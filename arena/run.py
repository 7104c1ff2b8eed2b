"""One run of a study, as plain data that can travel to a worker."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np

from watchlearn.config import Section
from watchlearn.errors import InputError
from watchlearn.follower import Faults, FunctionModel, Model, make_responder
from watchlearn.follower.file import read_model
from watchlearn.follower.model import Responder
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.game import Game
from watchlearn.leader.game.files.load import read_game
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver
from watchlearn.leader.run.entry import read_target
from watchlearn.leader.run.history import read_history
from watchlearn.user_code import load_function

from .draw import Draw

FAULTS = tuple(part.name for part in fields(Faults))
_CALL_FAULTS = ("hang", "error", "lose_reply", "malformed")


@dataclass(frozen=True, eq=False)
class Leading:
    """All that the leader is told."""

    game: Section
    method: str
    flags: Mapping[str, Any]  # fields of `Settings`, and perhaps `history`
    seed: int
    max_rounds: int

    def settings(self, game: Game) -> Settings:
        flags = {key: value for key, value in self.flags.items() if key != "history"}
        if "target" in flags:
            flags["target"] = read_target(game, flags["target"])[0]
        return Settings(self.method, self.seed, **flags)

    def history(self, game: Game) -> list[Observation]:
        given = self.flags.get("history")
        return [] if given is None else read_history(game, given, "target" not in self.flags).rounds

    def driver(self, game: Game) -> Driver:
        return Driver(game, self.settings(game), self.max_rounds, self.history(game))


@dataclass(frozen=True, eq=False)
class Following:
    """All that is hidden from the leader."""

    source: Section | str | Draw  # a follower file, FILE.py:FUNCTION, or a model that a study has drawn
    flags: Mapping[str, Any]  # those of `serve`
    seed: int

    def model(self, size: int) -> Model:
        """A new one, since a model may keep a warm start."""
        if isinstance(self.source, Section):
            return read_model(self.source)
        if isinstance(self.source, str):
            return FunctionModel(load_function(self.source, "follower"), size)
        return cast(Model, self.source.make().follower)

    def exact(self, size: int) -> Model:
        """Likewise, but drivers reach their equilibrium even if their file lets them stop short of it."""
        source = self.source
        if isinstance(source, Section) and source.data.get("model") == "routing" and "gap" in source:
            return read_model(replace(source, data={**source.data, "gap": min(source.number("gap"), 1e-10)}))
        return self.model(size)

    def responder(self, size: int) -> Responder:
        mode = {key: value for key, value in self.flags.items() if key not in FAULTS}
        if not hasattr(model := self.model(size), "answer"):
            return make_responder(model, seed=self.seed, **mode)
        for flag in mode:
            raise InputError(f"{flag}: has no effect, since the drawn follower answers by herself; drop it")
        return cast(Responder, model)

    @property
    def faults(self) -> Faults:
        return Faults(**{key: value for key, value in self.flags.items() if key in FAULTS})

    @property
    def needs_server(self) -> bool:
        """Whether it has faults that only a call can have."""
        return "crash_after" in self.flags or any(self.flags.get(fault) for fault in _CALL_FAULTS)


@dataclass(frozen=True)
class Scoring:
    levels: tuple[float, ...] = (0.1, 0.01)  # of the share left, to which rounds are counted
    until: float | None = None  # the share left at which a run is ended
    cpu_limit: float | None = None  # the leader's CPU seconds at which a run is ended
    best: float | Draw | None = None  # the best payoff, where the study knows it or its draw can find it
    own: tuple[str, ...] = ()  # the names of the scores that `draw` adds
    draw: Draw | None = None


@dataclass(frozen=True, eq=False)
class Run:
    method: str  # as the study names it
    labels: Mapping[str, Any]  # its case, and its value of each swept key that bears on it
    leading: Leading
    following: Following
    scoring: Scoring
    round_limit: float
    in_process: bool

    @cached_property
    def key(self) -> str:
        """Equal only for runs that must give equal results."""
        return digest(_product(), self.leading, self.following, self.scoring)

    def game(self) -> Game:
        return read_game(self.leading.game)


def digest(*parts: object) -> str:
    """Of plain data, and of the contents of every file that it names."""
    hashed = hashlib.blake2b(digest_size=12)
    for piece in _pieces(parts, None):
        hashed.update(json.dumps(piece, default=repr).encode())
    return hashed.hexdigest()


def _pieces(value: object, folder: Path | None) -> Iterator[object]:
    """`folder` is that of the file which holds `value`."""
    if isinstance(value, Section):
        yield from _pieces(value.data, value.folder)
    elif isinstance(value, np.ndarray | np.generic):
        yield value.tolist()
    elif isinstance(value, Mapping | list | tuple):
        yield len(value)
        for entry in value.items() if isinstance(value, Mapping) else value:
            yield from _pieces(entry, folder)
    elif isinstance(value, str | Path):
        name = str(value).partition(".py:")[0] + ".py" * (".py:" in str(value))
        yield str(value)
        if name and (folder or os.path.isabs(name)):
            yield _contents(Path(folder or "", name))
    elif is_dataclass(value):
        yield from _pieces([getattr(value, part.name) for part in fields(value)], folder)
    else:
        yield value


def _contents(path: Path) -> list[str]:
    """Of a file, or of the tables in a network's folder."""
    try:
        files = sorted(path.glob("*.csv")) if path.is_dir() else [path] * path.is_file()
        return [_hash(file, file.stat().st_mtime_ns, file.stat().st_size) for file in files]
    except (OSError, ValueError):
        return []


@cache
def _hash(file: Path, *_version: int) -> str:
    return hashlib.blake2b(file.read_bytes(), digest_size=12).hexdigest()


@cache
def _product() -> list[list[str]]:
    """Its source, so that a changed method is never given an earlier one's results."""
    import watchlearn.follower
    import watchlearn.leader

    sides = (watchlearn, watchlearn.leader, watchlearn.follower)
    files = {file for side in sides for file in Path(side.__path__[0]).rglob("*.py")}
    return sorted(_contents(file) for file in files | set(Path(__file__).parent.glob("*.py")))
