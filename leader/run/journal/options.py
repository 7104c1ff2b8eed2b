"""What the user asks of a run, set against what its journal holds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from watchlearn.errors import InputError

from ...data.observation import Observation, differences
from ...game import Game
from ...methods.registry import find_method
from ...methods.settings import Settings, require_whole
from .arrays import write_array
from .game_codec import FUNCTION, game_difference
from .ledger import Ledger
from .lines import VERSION

_BINDING = ("kind", "goods", "network", "trips", "context")  # rounds may not fit a game that differs in these


@dataclass(frozen=True, eq=False)
class Options:
    """Whatever is not given comes from the journal, or else is the default."""

    given: Mapping[str, Any] = field(default_factory=dict)  # fields of `Settings`
    max_rounds: int | None = None
    history: Sequence[Observation] | None = None  # a payoff is NaN where it is not known
    usual_trials: str = "real"  # the default, which depends on how the run is played

    def __post_init__(self) -> None:
        if self.max_rounds is not None:
            require_whole("max_rounds", self.max_rounds, 1)

    @property
    def trials(self) -> str:
        """For a run that has no such setting yet."""
        return str(self.given.get("trials", self.usual_trials))

    def settings(self, recorded: Settings | None = None) -> Settings:
        settings = replace(recorded or Settings(trials=self.trials), **self.given)
        find_method(settings)
        if settings.target is None and settings.epsilon is not None:
            raise InputError("epsilon: is the distance from a target, and this run has none; use alpha")
        if settings.target is not None and settings.alpha is not None:
            raise InputError("alpha: is the payoff left, and this run induces a target; use epsilon")
        return settings


def require_same_run(game: Game, options: Options, ledger: Ledger, name: str) -> None:
    """Refuse a journal whose rounds belong to another game, target or history."""

    def refuse(cause: str, remedy: str, more: str = "") -> InputError:
        return InputError(
            f"{name}: {cause}; the file is unchanged, so {remedy}, or name another journal{more}"
        )

    key = game_difference(ledger.game, game)
    if key == "cost" and ledger.game["cost"] == FUNCTION:
        raise refuse("holds another game, whose cost is a Python function", "resume it from Python")
    if key is None and ledger.game["cost"] == FUNCTION:
        for seen in ledger.rounds[:1] + ledger.rounds[-1:]:
            revenue = abs(float(seen.price @ seen.action))
            if not math.isclose(game.payoff(seen.price, seen.action), seen.payoff, abs_tol=1e-9 * revenue):
                key = "cost"
    if key in ("goods", "network", "trips") and game.network and ledger.version < VERSION:
        raise refuse(
            f"holds another game: {game.source} differs from it in {key}",
            "undo that change",
            ". If you changed nothing, an earlier release misread the network's files; `watchlearn report` "
            "still shows that run",
        )
    if key is not None:
        kept = "" if key in _BINDING else " and give this one as its history"
        raise refuse(f"holds another game: {game.source} differs from it in {key}", "undo that change", kept)
    recorded = write_array(ledger.settings.target)
    if "target" in options.given and write_array(options.given["target"]) != recorded:
        if recorded is None:
            raise refuse("holds a run that seeks the best payoff, not a target", "resume it with solve")
        raise refuse("holds a run that induces another target", "resume it with induce and that target")
    if options.history is not None and not _same_rounds(options.history, ledger.history):
        raise refuse("began with another history, and holds a copy of it", "leave the history out")


def _same_rounds(a: Sequence[Observation], b: Sequence[Observation]) -> bool:
    """A payoff that is worked out may differ in its last digits between machines."""
    return len(a) == len(b) and all(differences(x, y) <= {"payoff"} for x, y in zip(a, b, strict=True))
