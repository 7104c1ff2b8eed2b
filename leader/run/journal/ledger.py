"""What a journal's records add up to: the rounds, the versions of the game, and where the method began."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ...data.matching import Matching, restored
from ...data.observation import Observation
from ...data.observe import at_todays_costs
from ...findings import Finding
from ...methods.base import Inexact
from ..earned import Earlier
from . import codec
from .arrays import read_array
from .lines import VERSION, Record, damage
from .posted import Posted
from .versions import Version, earned_by_dropped, to_latest

# The first record that is added to an older journal. Its release knows no such type, and so reads no further.
UPGRADE = f"version {VERSION}"
_EARLIER = (
    "An earlier release made this recommendation, and could take a season for a gain; "
    "a larger --max-rounds has the rounds judged anew."
)


class Basis(NamedTuple):
    """How the method is brought back: it starts on the first `began` rounds, and is told the others again."""

    began: int = 0
    inexact: Inexact | None = None  # what it had found by then
    post: int = 0  # the round with which this was recorded, and is withdrawn; 0 for a fresh start


class Advice(NamedTuple):
    rounds: int
    price: list[float]
    version: int


@dataclass(frozen=True, eq=False)
class Today:
    """All rounds in the goods of the latest game. Payoffs are those of their own time."""

    history: list[Observation]
    posts: list[Posted]
    answers: dict[int, Observation]  # by the round's number
    matchings: list[Matching]  # from each version; none where there is only one


class Ledger:
    def __init__(self, start: Record) -> None:
        self.versions = [Version(start["game"])]
        self.settings = codec.read_settings(start["settings"])
        self.run_id: str = start["run_id"]
        self.budgets = [(0, int(start["max_rounds"]))]  # (rounds over, the budget from then on)
        self.version = self.first_version = int(start["watchlearn_journal"])  # 1 lacks the setting `trials`
        self.bases = [Basis()]
        self.replaced: list[Observation] = []  # entries as they were before a correction
        self.warnings: dict[int, list[str]] = {}  # what looked like a slip, by round
        self.changes: list[tuple[int, Finding]] = []  # of the game, each after so many rounds
        self.switched: tuple[int, int] | None = None  # after which round, and for whose correction, if any
        self.result: Record | None = None  # the latest
        self.inherited: Record | None = None  # the last result of the method before this one
        self.advice: Advice | None = None  # the latest, whatever has happened since
        self.advice_before: Advice | None = None  # from before the latest answer
        self.earned: dict[int, float] = {}  # by round, as of the latest result, where a model gave it
        self.next: Record | None = None  # the post that a policy chose with that result, while it is current
        self.last = "start"  # the type of the last record
        self.asked = False  # a price was posted since the last answer
        self.withdrawn = False  # a price was withdrawn, and none posted since
        self._history = [codec.read_seen(seen) for seen in start["history"]]
        self._posts: list[tuple[Posted, int]] = []  # each in the goods of a version, and with its index
        self._answers: dict[int, tuple[Observation, int]] = {}
        self._superseded: list[tuple[Observation, int]] = []  # entries that a later version corrected
        self._corrected = 0  # the round that was corrected last, until another is posted or answered
        self._each_post_a_basis = False  # as in a version 2 journal after its record `stateless`

    @property
    def budget(self) -> int:
        return self.budgets[-1][1]

    @property
    def basis(self) -> Basis:
        return self.bases[-1]

    @cached_property
    def today(self) -> Today:
        if len(self.versions) == 1:
            answers = {number: seen for number, (seen, _) in sorted(self._answers.items())}
            return Today(self._history, [post for post, _ in self._posts], answers, [])
        matchings = to_latest(self.versions)
        teaches = [version.teaches(self.versions[-1]) for version in self.versions]
        answers = {
            number: matchings[i].round(seen if teaches[i] else replace(seen, state="void"))
            for number, (seen, i) in sorted(self._answers.items())
        }
        unlisted = {number: matchings[i].added for number, (_, i) in self._answers.items()}
        for seen, i in reversed(self._superseded):  # a correction can't speak of a good that is dropped
            if (lost := unlisted[seen.number] & ~matchings[i].added).any():
                answers[seen.number] = restored(answers[seen.number], matchings[i].round(seen), lost)
                unlisted[seen.number] = unlisted[seen.number] & ~lost
        history = [matchings[0].round(seen) for seen in self._history] * teaches[0]
        return Today(history, [post.carried(matchings[i]) for post, i in self._posts], answers, matchings)

    def posted_under(self, number: int) -> int:
        return self._posts[number - 1][1]

    def told_under(self, number: int) -> int:
        return self._answers[number][1]

    def earlier(self) -> Earlier:
        latest, matchings = len(self.versions) - 1, self.today.matchings
        if not latest:
            return Earlier()
        starts = [math.nan if v.start_payoff is None else v.start_payoff for v in self.versions]
        first = {seen.number: i for seen, i in reversed(self._superseded)}
        told = []
        for number, (seen, i) in self._answers.items():
            if number in first:  # a correction leaves a round the costs of its own time
                back = matchings[i := first[number]].reversed
                then = at_todays_costs(back.new, back.round(self.today.answers[number]))
                seen = replace(seen, payoff=then.payoff)
            told += [(seen, i)] * (i < latest and seen.state == "answered")
        return Earlier(
            {post.number: matchings[i] for post, i in self._posts if i < latest},
            {seen.number: seen.payoff - seen.part * starts[i] for seen, i in told},
            earned_by_dropped(self.versions, matchings),
        )

    def add(self, record: Record) -> None:
        kind = self.last = record["type"]
        if kind not in _READERS:
            raise ValueError(f"the type {kind!r} is unknown")
        _READERS[kind](self, record)
        if kind == "result":
            self.next = record.get("next")
        else:
            self.next = self.next if record == self.next else None
            vars(self).pop("today", None)

    def _post(self, record: Record) -> None:
        """A second one for an open round takes the place of the first."""
        post = codec.read_post(record)
        number = post.number
        if number in self._answers or not 1 <= number <= len(self._posts) + 1:
            raise ValueError(f"it is for round {number}, not {len(self._posts) + 1}")
        self._posts[number - 1 : number] = [(post, len(self.versions) - 1)]
        self.run_id = record.get("run_id", self.run_id)
        self.asked, self.withdrawn, self._corrected = True, False, 0
        began = number if self._each_post_a_basis else record.get("basis")
        if began is not None:
            inexact = Inexact(**record["inexact"]) if "inexact" in record else self.basis.inexact
            self.bases.append(Basis(int(began), inexact, number))

    def _answer(self, record: Record) -> None:
        number = record["round"]
        if number in self._answers or not 1 <= number <= len(self._posts):
            raise ValueError(f"it is for round {number}, which does not wait for an answer")
        self._store(record)
        self.asked, self._corrected, self.advice_before = False, 0, self.advice

    def _store(self, record: Record) -> Observation:
        number, latest = record["round"], len(self.versions) - 1
        post = self._posts[number - 1][0]
        self._answers[number] = (seen := codec.read_seen(record, post), latest)
        self.warnings.pop(number, None)
        if "warnings" in record:
            self.warnings[number] = list(record["warnings"])
        return seen

    def _correction(self, record: Record) -> None:
        number = record["round"]
        if number not in self._answers:
            raise ValueError(f"it corrects round {number}, which is not answered")
        self.replaced.append(old := self._answers[number][0])
        if self.told_under(number) < len(self.versions) - 1:
            self._superseded.append(self._answers[number])
        changed = [old.price, self._store(record).price]
        self.result, self.inherited = (
            self._standing(result, number, changed) for result in (self.result, self.inherited)
        )
        self._corrected, self.advice_before = number, self.advice
        found = next((basis for basis in self.bases if basis.inexact), None)
        if found and number <= found.began:  # the slip may have been taken for noise
            self.bases = [basis._replace(inexact=None) for basis in self.bases if not basis.post]
            self._each_post_a_basis = False
        if number == len(self._answers) and self.version < 3:  # where a correction withdrew by itself
            self._withdraw({"round": number + 1, "run_id": record["run_id"]})

    def _standing(self, result: Record | None, number: int, changed: list[Vector]) -> Record | None:
        """Once a round at the `changed` prices is corrected: the part of a result that others measured."""
        if result is None or result["rounds"] < number:
            return result
        price, start = read_array(result["price"]), read_array(self.versions[-1].record["price"]["start"])
        if _among(price, changed) or not _among(price, (seen.price for seen, _ in self._answers.values())):
            return None
        if _among(start, changed):
            return result | dict.fromkeys(("start_payoff", "gain", "gain_interval"))
        return result

    def _withdraw(self, record: Record) -> None:
        kept = record["round"] - 1
        if max(self._answers, default=0) > kept:
            raise ValueError(f"it withdraws round {kept + 1}, and that or a later one is answered")
        self.withdrawn = len(self._posts) > kept
        del self._posts[kept:]
        self.bases = [b._replace(began=min(b.began, kept)) for b in self.bases if b.post <= kept]
        self.run_id, self.asked, self.result = record["run_id"], False, None

    def _budget(self, record: Record) -> None:
        self.budgets.append((len(self._answers), int(record["max_rounds"])))

    def _switch(self, record: Record) -> None:
        before, self.settings = self.settings, codec.read_settings(record["settings"])
        same = (before.method, before.answers) == (self.settings.method, self.settings.answers)
        self.bases.append(Basis(len(self._posts), self.basis.inexact if same else None))
        self.budgets = [(len(self._answers), int(record["max_rounds"]))]
        self.switched, self.inherited = (len(self._posts), self._corrected), self.result or self.inherited
        self._each_post_a_basis = False

    def _game(self, record: Record) -> None:
        before = self.versions[-1]
        self.versions.append(Version(record["game"]))
        self.changes += [(len(self._answers), one) for one in codec.read_findings(record["changes"])]
        if record["afresh"]:
            self.bases.append(Basis(len(self._posts), self.basis.inexact))
            self.switched = self.result = self.inherited = None
        else:
            self.versions[-1].start_payoff, self.versions[-1].earned = before.start_payoff, before.earned

    def _stateless(self, record: Record) -> None:
        evidence = record["why"].partition(", so a demand model")[0]
        self.bases.append(Basis(len(self._posts), Inexact(record["answers"], evidence), len(self._posts)))
        self._each_post_a_basis = True

    def _upgrade(self, record: Record) -> None:
        self.version, self._each_post_a_basis = int(record["type"].split()[1]), False
        self.settings = replace(self.settings, trials=record["trials"])

    def _result(self, record: Record) -> None:
        result, latest = record["result"], self.versions[-1]
        self.result = result if self.version > 1 else self._doubted(result)
        self.advice = Advice(result["rounds"], result["price"], len(self.versions) - 1)
        self.earned = dict(record.get("earned_by_round", ()))
        latest.start_payoff, latest.earned = result["start_payoff"], record.get("earned_by_good")

    def _doubted(self, result: Record) -> Record:
        """The release that wrote version 1 compared a shop's takings across time."""
        game = self.versions[0].record
        sells = game["kind"] in ("pricing", "contract") and self.settings.target is None
        moved = result["price"] != game["price"]["start"]
        if not (sells and moved and result["method"] == "auto" and result["answers"] == "noisy"):
            return result
        return result | {"notes": [*result["notes"], _EARLIER], "cautions": [_EARLIER]}


def _among(price: Vector, prices: Iterable[Vector]) -> bool:
    return any(np.array_equal(price, other) for other in prices)


_READERS = {
    "post": Ledger._post,
    "answer": Ledger._answer,
    "correction": Ledger._correction,
    "withdraw": Ledger._withdraw,
    "budget": Ledger._budget,
    "switch": Ledger._switch,
    "game": Ledger._game,
    "result": Ledger._result,
    "stateless": Ledger._stateless,
    **{f"version {version}": Ledger._upgrade for version in range(2, VERSION + 1)},
}


def read_ledger(records: Iterable[Record], name: str) -> Ledger | None:
    """None where nothing is recorded yet."""
    ledger = None
    for number, record in enumerate(records, 1):
        try:
            if ledger is None:
                ledger = Ledger(record)
            else:
                ledger.add(record)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError) as error:
            raise damage(name, number, f"its record makes no sense here: {error}") from None
    return ledger
