"""A journal as a reader sees it, without running its method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from watchlearn.errors import InputError

from ...data.observation import Observation, with_state
from ...findings import Finding
from ...game import Game
from ...methods.settings import Settings
from ..result import Result
from . import codec
from .game_codec import write_game
from .ledger import Ledger, read_ledger
from .posted import Posted
from .store import reading, require_file


@dataclass(frozen=True, eq=False)
class RecordedRun:
    """A journal's run under its latest game, with corrections applied. What follows `result` is private.

    `rounds` holds void and failed ones too, and each round's payoff is at the costs of its own time.
    """

    game: Game
    settings: Settings
    history: list[Observation]
    rounds: list[Observation]
    result: Result
    open: Sequence[Posted] = ()  # the rounds that wait for an answer
    warnings: Mapping[int, Sequence[str]] = field(default_factory=dict)  # what looked like a slip, by round
    changes: Sequence[tuple[int, Finding]] = ()  # of the game, each after so many rounds
    earned: Mapping[int, float] = field(default_factory=dict)  # by round, where a demand model gave it

    @property
    def answered(self) -> list[Observation]:
        """The rounds that teach."""
        return [seen for seen in self.rounds if seen.state == "answered"]


def read_run(path: str | PathLike[str]) -> RecordedRun:
    """Read a journal, finished or not, also while a run writes to it. Runs no method and writes nothing."""
    return read_under(path, None)


def read_under(path: str | PathLike[str], edited: Game | None) -> RecordedRun:
    """As if the game had been edited so, which brings back the rounds of a good that is listed again."""
    path, name = Path(path), str(path)
    require_file(path, name)
    with reading(path, name) as scan:
        ledger = read_ledger(scan, name)
    if ledger is None:
        raise InputError(f"{name}: holds no run yet; start one with solve, induce or ask")
    if edited is not None and edited.kind == ledger.versions[-1].record["kind"]:
        ledger.add({"type": "game", "game": write_game(edited), "afresh": True, "changes": []})
    game, today = ledger.versions[-1].game, ledger.today
    return RecordedRun(
        game,
        ledger.settings,
        today.history,
        [with_state(game, seen, ledger.settings.trials) for seen in today.answers.values()],
        latest_result(ledger, game),
        [post for post in today.posts if post.number not in today.answers],
        ledger.warnings,
        ledger.changes,
        ledger.earned,
    )


def latest_result(ledger: Ledger, game: Game) -> Result:
    """What was last recorded."""
    result, rounds = codec.read_result(ledger.result or {"rounds": 0}, game), len(ledger.today.answers)
    result = replace(result, max_rounds=ledger.budget)
    if ledger.last == "result" and result.rounds == rounds:
        return result
    findings = result.findings
    if result.rounds < rounds:
        old = f"The recommendation dates from round {result.rounds:,}; resume the run to update it."
        findings += (Finding("outdated", old),)
    return replace(
        result,
        rounds=rounds,
        method=ledger.settings.method,
        status="running",
        reason="more rounds are needed",
        findings=findings,
    )
