"""What the user asks of a run, set against what its journal holds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from watchlearn.errors import InputError

from ...data.matching import Matching
from ...data.observation import Observation
from ...data.observe import at_todays_costs
from ...game import Game
from ...methods.registry import find_method
from ...methods.settings import Settings, require_whole
from ..result import plain_data
from .arrays import write_array
from .changes import changes
from .game_codec import FUNCTION, game_differences, write_game
from .ledger import Ledger
from .lines import VERSION, Record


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


def game_change(game: Game, options: Options, ledger: Ledger, name: str) -> Record | None:
    """The record of how the game has changed, if it has. Another game, target or history is refused."""

    def refuse(cause: str, remedy: str, more: str = "") -> InputError:
        return InputError(
            f"{name}: {cause}; the file is unchanged, so {remedy}, or name another journal{more}"
        )

    recorded, written = ledger.versions[-1], write_game(game)
    keys, reshaped = game_differences(recorded.record, written)
    other = f"holds another game: {game.source}"
    if "kind" in keys or "follower" in keys:
        raise refuse(f"{other} differs from it in kind", "undo that change")
    if recorded.record["cost"] == FUNCTION and game.cost is None:
        raise refuse("holds another game, whose cost is a Python function", "resume it from Python")
    if ledger.version == 1 and game.network and (misread := {"goods", "network", "trips"} & {*keys}):
        raise refuse(
            f"{other} differs from it in {min(misread)}",
            "undo that change",
            ". If you changed nothing, an earlier release misread the network's files; `watchlearn report` "
            "still shows that run",
        )
    keys += ["cost"] * (written["cost"] == FUNCTION and not keys and _other_cost(game, ledger))
    matching = Matching.of(recorded.game if keys or reshaped else game, game)
    if matching.added.all():
        raise refuse(f"{other} has no good in common with it", "undo that change")
    target = write_array(ledger.settings.target)
    if "target" in options.given and write_array(options.given["target"]) != target:
        if target is None:
            raise refuse("holds a run that seeks the best payoff, not a target", "resume it with solve")
        if matching.same or options.given["target"] is None:
            raise refuse("holds a run that induces another target", "resume it with induce and that target")
    elif target is not None and not matching.same and "target" not in options.given:
        raise refuse(f"holds a target for other goods than those of {game.source}", "give the target again")
    if options.history is not None and not _same_history(options.history, ledger, matching):
        raise refuse("began with another history, and holds a copy of it", "leave the history out")
    if not (keys or reshaped):
        return None
    said = plain_data(tuple(changes(matching, keys)))
    return {"type": "game", "game": written, "afresh": bool(keys) or not matching.same, "changes": said}


def _other_cost(game: Game, ledger: Ledger) -> bool:
    """A Python function shows only in the payoffs that it gave."""
    latest = len(ledger.versions) - 1
    rounds = [seen for number, seen in ledger.today.answers.items() if ledger.told_under(number) == latest]
    return any(
        not math.isclose(
            at_todays_costs(game, seen).payoff,
            seen.payoff,
            abs_tol=1e-9 * abs(float(seen.price @ seen.action)),
        )
        for seen in rounds[:1] + rounds[-1:]
    )


def _same_history(given: Sequence[Observation], ledger: Ledger, matching: Matching) -> bool:
    """By the sales of the goods that both hold. Another release may read prices and part rounds otherwise."""
    held = [matching.round(seen) for seen in ledger.today.history]
    if len(given) != len(held) and ledger.first_version == VERSION:
        return False
    listed = ~matching.added
    if ledger.today.matchings:
        listed &= ~matching.carry(ledger.today.matchings[0].added.astype(float), 1.0).astype(bool)
    these, those = ({np.round(seen.action[listed], 6).tobytes() for seen in side} for side in (given, held))
    return bool(these) == bool(those) and (those <= these or these <= those)
