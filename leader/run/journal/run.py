"""The driver with its record: each price is written before it is posted, each answer before it is used."""

import time
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice

from watchlearn.arrays import Vector
from watchlearn.errors import WatchlearnError

from ...data.observation import Observation
from ...game import Game
from ...methods.settings import Settings
from ..driver import Driver
from ..progress import Progress
from ..result import Result
from . import codec
from .arrays import write_compact
from .game_codec import write_game
from .inherited import keep_better
from .ledger import UPGRADE, Ledger, latest_result, read_ledger
from .lines import VERSION, Record
from .options import Options, require_same_run
from .replay import replay
from .store import Store

_RESULT_SECONDS = 1.0
_RESULT_GROWTH = 1.1
RECENT = 20


class Run:
    """Use it inside `hold`. Its state is always what reading the store afresh would give."""

    def __init__(self, game: Game, store: Store, options: Options, progress: Progress) -> None:
        self.game, self.store, self.options, self.progress = game, store, options, progress
        self.settings = Settings()
        self.run_id = ""
        self.rounds = 0
        self.pending: deque[Vector] = deque()  # posted, and not yet answered
        self.last: Observation | None = None
        self.recent: deque[Observation] = deque(maxlen=RECENT)  # the latest rounds, or else history
        self.asked = False  # whether a price was posted since the last answer
        self._stale = True
        self._ledger: Ledger | None = None  # what the store holds, until the driver is up to date
        self._driver: Driver | None = None
        self._unsaved: list[Record] = []  # they go out with the next record, so a refusal writes nothing
        self._outdated = False  # the store holds a journal of an older version
        self._stateless = False  # the store says that the method needs no replay
        self._began = 0  # the rounds that earlier methods posted
        self._closed = False  # the store ends with the present result
        self._final: Result | None = None  # of a run that the journal holds to its end
        self._inherited: Result | None = None  # from the method before a switch
        self._next_result = (0.0, 0.0)  # the round and the time at which to record one

    @contextmanager
    def hold(self, options: Options | None = None) -> Iterator[None]:
        with self.store.hold() as changed, self.progress.showing():
            stale, self._stale = self._stale, True
            if options is not None:
                self.options = options
            if changed or stale or options is not None:
                self._ledger = None
                self._load()
            yield
            self._stale = False

    def ask(self, most: int) -> list[Vector]:
        """The prices of the next rounds: first those that were posted and never answered."""
        if self._final is not None:
            return []
        driver = self._started()
        if self.pending:
            return list(islice(self.pending, min(most, max(driver.task.max_rounds - self.rounds, 0))))
        prices = driver.ask(most)
        if prices and self.store.keeps:
            numbered = enumerate(prices, self.rounds + 1)
            posts = [{"type": "post", "round": n, "price": write_compact(price)} for n, price in numbered]
            due = self.rounds >= self._next_result[0] or time.monotonic() >= self._next_result[1]
            if due and (self._unsaved or not self._closed):
                posts.insert(0, self._result_record(self.result()))
            self._write(posts, sync=True)
        self.pending.extend(prices)
        self.asked = self.asked or bool(prices)
        return prices

    def tell(self, answered: Sequence[Observation], sync: bool = False) -> None:
        """Take the answers to the first pending rounds."""
        first, ledger = self.rounds, self._ledger
        # A stateless method is spared a fit of the rounds before these.
        driver = None if ledger and ledger.stateless and self._unchanged(ledger) else self._started()
        later = self.pending[len(answered)] if len(self.pending) > len(answered) else None
        # Other prices were posted by hand, and those that wait can't follow them.
        withdraws = later is not None and self.game.limits.too_far(answered[-1].price, later)
        withdraws = withdraws and answered[-1].price is not self.pending[len(answered) - 1]
        if self.store.keeps:
            records = [
                {"type": "answer", "round": n, **codec.write_seen(seen, planned)}
                for n, (seen, planned) in enumerate(zip(answered, self.pending, strict=False), first + 1)
            ]
            if withdraws:
                records.append(_correction(first + len(answered), _new_id(), answered[-1]))
            self._write(records, sync)
        self.rounds += len(answered)
        replanned = False
        for seen in answered:
            replanned |= self.pending.popleft() is not seen.price
            self.last, self.asked = seen, False
            self.recent.append(seen)
            if driver and first >= self._began:
                driver.tell(seen)
        switches = not driver or (
            first < self._began and self.rounds >= min(self._began, driver.task.max_rounds)
        )
        if self.store.keeps and (switches or (replanned and self.pending)):
            self._load()

    def recorded(self) -> Ledger | None:
        """All that the store holds."""
        return self._ledger or read_ledger(self.store.read(), self.store.name)

    def correct(self, round: int, seen: Observation) -> None:
        """Replace an answer. Only replacing the last one withdraws the prices that wait."""
        # The withdrawn rounds get other prices, and a round's name is never reused for another price.
        run_id = _new_id() if self.pending and round == self.rounds else self.run_id
        self._write([_correction(round, run_id, seen)], sync=True)
        self._load()

    def result(self) -> Result:
        if self._final is not None:
            return self._final
        driver = self._started()
        result = replace(driver.result(), rounds=self.rounds)
        if self.rounds < min(self._began, driver.task.max_rounds):
            result = replace(result, status="running", reason="more rounds are needed")
        if self._inherited is None or driver.task.stateless:
            return result
        return keep_better(result, self._inherited)

    def close(self) -> Result:
        """Record the result, unless the journal already ends with it."""
        result = self.result()
        recorded = self._closed or (self.asked and result.status == "running")
        if self.store.keeps and (self._unsaved or not recorded):
            self._write([self._result_record(result)], sync=True)
            self._closed = True
        return result

    def interrupted(self, reason: str) -> Result | None:
        """The best price so far, if there is one, and recorded where that is possible."""
        if self._driver is None:
            if self._ledger is None:
                return None
            return replace(latest_result(self._ledger, self.game), status="interrupted", reason=reason)
        result = replace(self.result(), status="interrupted", reason=reason)
        if self.store.keeps and not self._unsaved:
            with suppress(WatchlearnError):
                self._write([self._result_record(result)], sync=True)
        return result

    def _load(self) -> None:
        """Go by what the store holds. The method runs only once it is needed."""
        self._driver = self._final = None
        self._unsaved = []
        ledger = self._ledger = self.recorded()
        self._began, self._inherited, self._closed = 0, None, False
        self._outdated = ledger is not None and ledger.version < VERSION
        self._stateless = ledger is not None and ledger.stateless is not None
        if ledger is None:
            self.settings, self.run_id = self.options.settings(), _new_id()
            self.rounds, self.pending, self.last, self.asked = 0, deque(), None, False
            self.recent = deque(self.options.history or (), RECENT)
            return
        require_same_run(self.game, self.options, ledger, self.store.name)
        if self._outdated:
            ledger.settings = replace(ledger.settings, trials=self.options.trials)
        self.settings, self.run_id = self.options.settings(ledger.settings), ledger.run_id
        self.rounds, self.pending, self.asked = len(ledger.rounds), deque(ledger.pending), ledger.asked
        self.last = ledger.rounds[-1] if ledger.rounds else None
        self.recent = deque(ledger.history[-RECENT:] + ledger.rounds[-RECENT:], RECENT)
        if ledger.closed and ledger.result and ledger.result["status"] != "interrupted":
            self._closed = True
            if self._unchanged(ledger) and ledger.result["status"] != "running":
                self._final = codec.read_result(ledger.result, self.game)

    def _unchanged(self, ledger: Ledger) -> bool:
        return self._same_settings(ledger) and self.options.max_rounds in (None, ledger.budget)

    def _same_settings(self, ledger: Ledger) -> bool:
        return codec.write_settings(self.settings) == codec.write_settings(ledger.settings)

    def _started(self) -> Driver:
        if self._driver is None:
            self._driver = self._begin() if self._ledger is None else self._resume(self._ledger)
            self._ledger = self._final = None
        return self._driver

    def _begin(self) -> Driver:
        history = self.options.history or ()
        driver = Driver(self.game, self.settings, self.options.max_rounds, history)
        if self.store.keeps:
            start = {
                "watchlearn_journal": VERSION,
                "type": "start",
                "run_id": self.run_id,
                "settings": codec.write_settings(self.settings),
                "max_rounds": driver.task.max_rounds,
                "game": write_game(self.game),
                "history": [codec.write_seen(seen) for seen in history],
            }
            self._unsaved.append(start)
        return driver

    def _resume(self, ledger: Ledger) -> Driver:
        budget = int(self.options.max_rounds or ledger.budget)
        same = self._same_settings(ledger)
        driver = replay(self.game, ledger, budget, self.progress.replayed) if same else None
        if driver is None:
            settings = codec.write_settings(self.settings)
            self._unsaved.append({"type": "switch", "settings": settings, "max_rounds": budget})
            ledger.add(self._unsaved[-1])
            self._stateless = False
            driver = Driver(self.game, self.settings, budget, ledger.history, ledger.rounds)
        elif budget != ledger.budget:
            self._unsaved.append({"type": "budget", "max_rounds": budget})
        if driver.task.stateless:  # it has lost nothing by a switch, and judges all rounds anew
            self._began = len(ledger.posted)
            return driver
        self._began = ledger.began
        if ledger.began:
            cause = "The method or its settings changed"
            if ledger.began_for:
                cause = f"Since round {ledger.began_for:,} was corrected, the method starts afresh"
            driver.task.note(
                "afresh", f"{cause} after round {ledger.began:,}; the rounds until then serve as history."
            )
        if ledger.began and ledger.inherited:
            self._inherited = codec.read_result(ledger.inherited, self.game)
        return driver

    def _result_record(self, result: Result) -> Record:
        self._next_result = (self.rounds * _RESULT_GROWTH, time.monotonic() + _RESULT_SECONDS)
        return {"type": "result", "result": codec.write_result(result)}

    def _write(self, records: list[Record], sync: bool) -> None:
        self._closed, before = False, list(self._unsaved)
        if self._outdated:
            before.insert(0, {"type": UPGRADE, "trials": self.settings.trials})
        stateless = self._stateless
        if self._driver and (task := self._driver.task).stateless and not stateless:
            before.append({"type": "stateless", "answers": task.answers, "why": task.why})
            stateless = True
        self.store.append(before + records, sync)
        self._unsaved, self._outdated, self._stateless = [], False, stateless
        if self._ledger is not None:  # spares reading a large journal again
            for record in before + records:
                self._ledger.add(record)


def _correction(round: int, run_id: str, seen: Observation) -> Record:
    return {"type": "correction", "round": round, "run_id": run_id, **codec.write_seen(seen)}


def _new_id() -> str:
    return uuid.uuid4().hex
