"""The driver with its record: each price is written before it is posted, each answer before it is used."""

import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from itertools import islice

from watchlearn.errors import WatchlearnError
from watchlearn.workers import Workers

from ...data.observation import Observation, with_state
from ...findings import Finding
from ...game import Game
from ...methods.settings import Settings
from ..driver import Driver
from ..plan import Plan
from ..progress import Progress
from ..result import Result
from . import codec
from .book import Book
from .inherited import afresh, keep_better
from .ledger import Basis, Ledger
from .lines import Record
from .options import Options, game_change
from .posted import Posted
from .recorded import latest_result
from .replay import replay, start
from .store import Store

_RESULT_SECONDS = 1.0
_RESULT_GROWTH = 1.1


class Run:
    """Use it inside `hold`. Its state is always what reading the store afresh would give.

    Rounds that are answered in the order in which the driver gave them out go straight to it. After anything
    else, the driver is built again from the record.
    """

    def __init__(self, game: Game, store: Store, options: Options, progress: Progress) -> None:
        self.game, self.store, self.options, self.progress = game, store, options, progress
        self.settings, self.workers = Settings(), Workers()
        self.run_id = ""
        self.rounds = 0  # that are over
        self.open: dict[int, Posted] = {}  # by number, in order
        self.changes: list[Finding] = []  # of the game, since the last round that was told before this object
        self._stale = True
        self.book = Book(store)
        self._driver: Driver | None = None
        self._basis = Basis()  # as recorded
        self._began = 0  # the rounds that were posted before the driver began
        self._asked = False  # a price was posted since the last answer
        self._closed = False  # the store ends with the present result
        self._final: Result | None = None  # of a run that the journal holds to its end
        self._inherited: Result | None = None  # from the method before a switch
        self._afresh: tuple[Finding, ...] = ()  # that says so
        self._next_result = (0.0, 0.0)  # the round and the time at which to record one

    @contextmanager
    def hold(self, options: Options | None = None) -> Iterator[None]:
        with self.store.hold() as changed, self.progress.showing(), self.workers.active():
            stale, self._stale = self._stale, True
            if options is not None:
                self.options = options
            if changed or stale or options is not None:
                self._load()
            yield
            self._stale = False

    @property
    def ended(self) -> bool:
        return self._final is not None

    @property
    def driver(self) -> Driver:
        if self._driver is None:
            ledger = self.recorded()
            self._driver, self._final = self._begin() if ledger is None else self._resume(ledger), None
        return self._driver

    @property
    def _current(self) -> Ledger | None:
        """The record, where it holds the policy's last decision and nothing has happened since."""
        ledger = self.book.known
        return ledger if ledger and ledger.next and self._driver is None and not self.book.unsaved else None

    def recorded(self) -> Ledger | None:
        return self.book.ledger

    def waiting(self, most: int) -> list[Posted]:
        """The first open rounds, as far as the budget reaches."""
        if self.ended:
            return []
        budget = self._current.budget if self._current else self.driver.task.max_rounds
        return list(islice(self.open.values(), min(most, max(budget - self.rounds, 0))))

    def post(self, most: int, plan: Plan | None = None, fewest: int = 1) -> None:
        """Open further rounds at the driver's next prices. `plan` is for the first."""
        ledger = self._current
        if (
            ledger
            and ledger.next
            and not self.open
            and plan is None
            and fewest == self.settings.parallel == 1
        ):
            return self.revise([ledger.next])
        driver, posted = self.driver, self.rounds + len(self.open)
        ahead = posted - driver.task.rounds
        posts = [
            Posted(number, price, driver.purpose(i), driver.is_aside(i))
            for number, (i, price) in enumerate(
                islice(enumerate(driver.ask(ahead + most, ahead + fewest)), ahead, None), posted + 1
            )
        ]
        if posts and plan is not None:
            regular = None if plan.pinned is None else posts[0].price
            posts[0] = replace(posts[0], price=plan.posted(posts[0].price), plan=plan, regular=regular)
        if posts and self.store.keeps:
            records = [codec.write_post(post) for post in posts]
            for i in dict.fromkeys((0, len(posts) - 1)):
                began = driver.basis(ahead + i + 1)
                records[i] |= self._new_basis(began)
                self._basis = self._basis if began is None else Basis(began, driver.task.inexact)
            due = self.rounds >= self._next_result[0] or time.monotonic() >= self._next_result[1]
            if due and (self.book.unsaved or not self._closed):
                records.insert(0, self._result_record(self.result()))
            self._write(records, sync=True)
        self.open |= {post.number: post for post in posts}
        self._asked = self._asked or bool(posts)

    def repost(self, post: Posted) -> None:
        """Change an open round. A round's name is never used for two prices, so the run gets a new one."""
        same = (post.price == self.open[post.number].price).all()
        self.revise([codec.write_post(post) | ({} if same else {"run_id": _new_id()})])

    def withdrawal(self, first: int) -> Record:
        """The record that takes back this open round and all later ones."""
        return {"type": "withdraw", "round": first, "run_id": _new_id()}

    def tell(
        self, answered: Sequence[Observation], warnings: Mapping[int, list[str]] = {}, sync: bool = False
    ) -> None:
        """Take the answers to open rounds, each as `Posted.over` gives it."""
        answered = [with_state(self.game, seen, self.settings.trials) for seen in answered]
        driver = (
            self.driver if self.book.unsaved else self._driver
        )  # a change is refused before it is recorded
        first, posts = answered[0].number, [self.open[seen.number] for seen in answered]
        in_step = driver is not None and self._began <= self.rounds == driver.task.rounds == first - 1
        as_posted = all(seen.price is post.price for seen, post in zip(answered, posts, strict=True))
        if self.store.keeps:
            records = [
                self.entry_record("answer", seen, post, warnings.get(seen.number))
                for seen, post in zip(answered, posts, strict=True)
            ]
            if not (in_step and (as_posted or len(answered) == len(self.open))):
                return self.revise(records + self._out_of_reach(answered[-1]), sync)
            self._write(records, sync)
        assert driver is not None
        self.rounds, self._asked = self.rounds + len(answered), False
        for seen in answered:
            del self.open[seen.number]
            driver.tell(seen)

    def entry_record(self, kind: str, seen: Observation, post: Posted, warnings: list[str] | None) -> Record:
        """An answer or a correction. After a change of the goods, the posted price is in other ones."""
        same_goods = self.book.known is None or len(self.book.known.versions) == 1
        record = {"type": kind, "round": seen.number, **codec.write_seen(seen, post if same_goods else None)}
        return record | ({"warnings": warnings} if warnings else {})

    def revise(self, records: list[Record], sync: bool = True) -> None:
        """Record what the driver can't follow, and go on from the record."""
        ledger = self.recorded()
        assert ledger is not None
        if self.book.unsaved:
            _ = self.driver  # which may refuse the change
        self._write(records, sync)
        self._follow(ledger)

    def result(self) -> Result:
        if self._final is not None:
            return self._final
        if (ledger := self._current) and ledger.result:
            return replace(codec.read_result(ledger.result, self.game), max_rounds=ledger.budget)
        result = self.driver.result()
        result = replace(result, rounds=self.rounds, findings=(*self._afresh, *result.findings))
        if self.open and self.rounds < self.driver.task.max_rounds:
            result = replace(result, status="running", reason="more rounds are needed")
        if self._inherited is None or self.driver.is_policy:
            return result
        return keep_better(result, self._inherited)

    def close(self) -> Result:
        """Record the result, unless the journal already ends with it."""
        result = self.result()
        recorded = self._closed or (self._asked and result.status == "running")
        if self.store.keeps and not self.ended and (self.book.unsaved or not recorded):
            self._write([self._result_record(result) | self._next(result)], sync=True)
            self._closed = True
        return result

    def interrupted(self, reason: str) -> Result | None:
        """The best price so far, if there is one, and recorded where that is possible."""
        if self._driver is None:
            if self.book.known is None:
                return None
            return replace(latest_result(self.book.known, self.game), status="interrupted", reason=reason)
        result = replace(self.result(), status="interrupted", reason=reason)
        if self.store.keeps and not self.book.unsaved:
            with suppress(WatchlearnError):
                self._write([self._result_record(result)], sync=True)
        return result

    def _load(self) -> None:
        """Go by what the store holds and what the user now asks. The method runs once it is needed."""
        self._driver = self._final = None
        self.book, self._closed = Book(self.store), False
        if (ledger := self.recorded()) is None:
            self.settings, self.run_id = self.options.settings(), _new_id()
            self.rounds, self.open, self._basis, self._began, self._asked = 0, {}, Basis(), 0, False
            return
        if ledger.version == 1:
            ledger.settings = replace(ledger.settings, trials=self.options.trials)
        ending = ledger.result if ledger.last == "result" else None
        change = game_change(self.game, self.options, ledger, self.store.name)
        self.settings = self.options.settings(ledger.settings)
        self.book.intend(change)
        budget = int(self.options.max_rounds or ledger.budget)
        if codec.write_settings(self.settings) != codec.write_settings(ledger.settings):
            self.book.intend(self._switch(budget))
        elif budget != ledger.budget:
            self.book.intend({"type": "budget", "max_rounds": budget})
        self._follow(ledger)
        news = [finding for rounds, finding in ledger.changes if rounds == self.rounds]
        self.changes = list(dict.fromkeys([*self.changes, *news]))
        self._closed = ending is not None and ending["status"] != "interrupted"
        as_it_was = all(record.get("afresh") is False for record in self.book.unsaved)
        if ending and self._closed and as_it_was and ending["status"] != "running":
            self._final = replace(codec.read_result(ending, self.game), max_rounds=budget)

    def _follow(self, ledger: Ledger) -> None:
        today = ledger.today
        self._driver, self._final = None, None
        self.run_id, self.rounds = ledger.run_id, len(today.answers)
        self.open = {post.number: post for post in today.posts if post.number not in today.answers}
        self._basis, self._asked = ledger.basis, ledger.asked

    def _switch(self, budget: int) -> Record:
        return {"type": "switch", "settings": codec.write_settings(self.settings), "max_rounds": budget}

    def _begin(self) -> Driver:
        history = self.options.history or ()
        driver = Driver(self.game, self.settings, self.options.max_rounds, history)
        if self.store.keeps:
            budget = driver.task.max_rounds
            self.book.intend(codec.write_start(self.run_id, self.settings, budget, self.game, history))
        return driver

    def _resume(self, ledger: Ledger) -> Driver:
        ledger.settings = self.settings  # which are equal, but may hold a method that is a function
        driver, self._began = replay(self.game, ledger, self.progress.replayed)
        if driver is None:
            self.book.intend(self._switch(ledger.budget))
            ledger.settings, self._basis, self._began = self.settings, ledger.basis, ledger.basis.began
            driver = start(self.game, ledger, self._began, ledger.basis.inexact, ledger.budget)
        self._afresh, self._inherited = (), None
        if ledger.switched and ledger.switched[0] and not driver.is_policy:  # which loses nothing by it
            self._afresh = (afresh(*ledger.switched),)
            self._inherited = codec.read_result(ledger.inherited, self.game) if ledger.inherited else None
        return driver

    def _out_of_reach(self, seen: Observation) -> list[Record]:
        """Other prices were posted by hand, and the rounds that wait can't follow them."""
        later = [number for number in self.open if number > seen.number]
        if not later or len(later) < self.rounds + len(self.open) - seen.number:
            return []
        far = self.game.limits.too_far(seen.shelf, self.open[later[0]].shelf)
        return [self.withdrawal(later[0])] * (far and seen.price is not self.open[seen.number].price)

    def _next(self, result: Result) -> Record:
        """A policy's next post comes with its result, so that `ask` need not fit again after `tell`."""
        driver, number = self.driver, self.rounds + 1
        if (
            self.open
            or result.status != "running"
            or driver.basis(1) != number
            or not (prices := driver.ask(1))
        ):
            return {}
        return {
            "next": codec.write_post(Posted(number, prices[0], driver.purpose(0))) | self._new_basis(number)
        }

    def _new_basis(self, began: int | None) -> Record:
        before, inexact = self._basis, self.driver.task.inexact
        if began is None or (began, inexact) == before[:2]:
            return {}
        return {"basis": began} | (
            {"inexact": asdict(inexact)} if inexact and inexact != before.inexact else {}
        )

    def _result_record(self, result: Result) -> Record:
        self._next_result = (self.rounds * _RESULT_GROWTH, time.monotonic() + _RESULT_SECONDS)
        written = codec.write_result(result, self.game)
        return {"type": "result", "result": written, **codec.write_earned(self.driver.earned())}

    def _write(self, records: list[Record], sync: bool) -> None:
        self._closed = False
        self.book.write(records, sync)


def _new_id() -> str:
    return uuid.uuid4().hex
