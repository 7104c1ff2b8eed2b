"""What a journal's records add up to."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ...data.observation import Observation
from ...findings import Finding
from ...game import Game
from ...methods.settings import Settings
from ..result import Result
from . import codec
from .arrays import read_array
from .game_codec import read_game
from .lines import VERSION, Record, damage
from .store import reading, require_file

# The first record that is added to an older journal. Its release knows no such type, and so reads no further.
UPGRADE = f"version {VERSION}"
_EARLIER = (
    "An earlier release made this recommendation, and could take a season for a gain; "
    "a larger --max-rounds has the rounds judged anew."
)


@dataclass(eq=False)
class Ledger:
    game: Record
    settings: Settings
    run_id: str
    history: list[Observation]
    budgets: list[tuple[int, int]]  # (rounds answered, budget from then on), for the present method
    version: int  # version 1 lacks the setting `trials`
    posted: list[Vector] = field(default_factory=list)  # one for each round, answered or not
    rounds: list[Observation] = field(default_factory=list)
    replaced: list[Observation] = field(default_factory=list)  # entries as they were before a correction
    began: int = 0  # the rounds that earlier methods posted
    corrected: int = 0  # the round that the latest record corrects, if it does
    began_for: int = 0  # the round whose correction made the method start afresh, if one did
    result: Record | None = None  # the latest
    inherited: Record | None = None  # the last result of the method before this one
    closed: bool = False  # nothing follows the latest result
    asked: bool = False  # a price was posted since the last answer
    stateless: Record | None = None  # since when the method needs no replay, and why it was chosen

    @property
    def budget(self) -> int:
        return self.budgets[-1][1]

    @property
    def pending(self) -> list[Vector]:
        return self.posted[len(self.rounds) :]

    def add(self, record: Record) -> None:
        kind, answered = record["type"], len(self.rounds)
        self.closed = kind == "result"
        corrected, self.corrected = self.corrected, 0
        if kind == "post":
            self._expect(record, len(self.posted) + 1)
            self.posted.append(read_array(record["price"]))
            self.asked = True
        elif kind == "answer":
            self._expect(record, answered + 1)
            self.rounds.append(codec.read_seen(record, self.posted[answered]))
            self.asked = False
        elif kind == "correction":
            self._correct(record)
        elif kind == "budget":
            self.budgets.append((answered, int(record["max_rounds"])))
        elif kind == "switch":
            self.settings = codec.read_settings(record["settings"])
            self.budgets = [(answered, int(record["max_rounds"]))]
            self.began, self.inherited = len(self.posted), self.result or self.inherited
            self.began_for, self.stateless = corrected, None
        elif kind == "stateless":
            self.stateless = {"rounds": answered, "answers": record["answers"], "why": record["why"]}
        elif kind == UPGRADE:
            self.version, self.settings = VERSION, replace(self.settings, trials=record["trials"])
        elif kind == "result":
            self.result = record["result"] if self.version > 1 else self._doubted(record["result"])
        else:
            raise ValueError(f"the type {kind!r} is unknown")

    def _doubted(self, result: Record) -> Record:
        """The release that wrote version 1 compared a shop's takings across time."""
        sells = self.game["kind"] in ("pricing", "contract") and self.settings.target is None
        moved = result["price"] != self.game["price"]["start"]
        if not (sells and moved and result["method"] == "auto" and result["answers"] == "noisy"):
            return result
        return result | {"notes": [*result["notes"], _EARLIER], "cautions": [_EARLIER]}

    def _correct(self, record: Record) -> None:
        number, answered = record["round"], len(self.rounds)
        if not 1 <= number <= answered:
            raise ValueError(f"it corrects round {number}, and {answered} are answered")
        old, new = self.rounds[number - 1], codec.read_seen(record, self.posted[number - 1])
        self.replaced.append(old)
        self.rounds[number - 1] = new
        changed = [old.price.tolist(), new.price.tolist()]
        self.result, self.inherited = (
            self._standing(r, number, changed) for r in (self.result, self.inherited)
        )
        self.run_id, self.corrected = record["run_id"], number
        if self.stateless and number <= self.stateless["rounds"]:  # the slip may have been taken for noise
            self.stateless = None
        if number == answered:
            del self.posted[answered:]
            self.began, self.asked, self.result = min(self.began, answered), False, None

    def _standing(self, result: Record | None, number: int, changed: list[list[float]]) -> Record | None:
        """Once a round at the `changed` prices is corrected: the part of a result that others measured."""
        if result is None or result["rounds"] < number:
            return result
        if result["price"] in changed or all(seen.price.tolist() != result["price"] for seen in self.rounds):
            return None
        if self.game["price"]["start"] in changed:
            return result | dict.fromkeys(("start_payoff", "gain", "gain_interval"))
        return result

    @staticmethod
    def _expect(record: Record, number: int) -> None:
        if record["round"] != number:
            raise ValueError(f"it is for round {record['round']}, not {number}")


def read_ledger(records: Iterable[Record], name: str) -> Ledger | None:
    """None where nothing is recorded yet."""
    ledger = None
    for number, record in enumerate(records, 1):
        try:
            if ledger is None:
                ledger = Ledger(
                    record["game"],
                    codec.read_settings(record["settings"]),
                    record["run_id"],
                    [codec.read_seen(seen) for seen in record["history"]],
                    [(0, int(record["max_rounds"]))],
                    record["watchlearn_journal"],
                )
            else:
                ledger.add(record)
        except (LookupError, TypeError, ValueError) as error:
            raise damage(name, number, f"its record makes no sense here: {error}") from None
    return ledger


@dataclass(frozen=True, eq=False)
class RecordedRun:
    """A journal's run, with corrections applied. `settings` is private."""

    game: Game
    settings: Settings
    history: list[Observation]
    rounds: list[Observation]
    result: Result


def read_run(path: str | PathLike[str]) -> RecordedRun:
    """Read a journal, finished or not, also while a run writes to it. Runs no method and writes nothing."""
    path, name = Path(path), str(path)
    require_file(path, name)
    with reading(path, name) as scan:
        ledger = read_ledger(scan, name)
    if ledger is None:
        raise InputError(f"{name}: holds no run yet; start one with solve, induce or ask")
    game = read_game(ledger.game)
    return RecordedRun(game, ledger.settings, ledger.history, ledger.rounds, latest_result(ledger, game))


def latest_result(ledger: Ledger, game: Game) -> Result:
    """What was last recorded, without running the method."""
    recorded = ledger.result or {"rounds": 0}
    result, rounds = codec.read_result(recorded, game), len(ledger.rounds)
    if ledger.closed and result.rounds == rounds:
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
