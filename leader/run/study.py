"""One run, played against a follower or by hand."""

import math
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError, WatchlearnError

from ..data.observation import Observation, differences
from ..data.observe import observe, undeclared
from ..data.slips import slips
from ..game import Game
from ..game.file import load_game
from ..methods.settings import require_whole
from . import entry
from .entry import File, Places, Values
from .history import History, read_history
from .journal.options import Options
from .journal.run import RECENT, Run
from .journal.store import FileStore, MemoryStore, Store
from .progress import Progress
from .result import Result

if TYPE_CHECKING:
    from ..remote import Connection, Follower

GameSource: TypeAlias = Game | File | Mapping[str, Any]

# A batch is journalled and posted in parts of at most this many rounds, and this many numbers.
_MOST_ROUNDS = 4096
_MOST_NUMBERS = 2**20


@dataclass(frozen=True, eq=False)
class Entry:
    """A round as a person entered it, and what looks like a slip in it."""

    round: int
    seen: Observation
    notes: list[str]  # on how it was read
    doubts: list[str]


class Study:
    """A run that can be left and taken up again.

    With a `journal` it continues what that file holds, and takes from it each option that is not given. The
    file is locked only during a call, so there is nothing to close. With a `target` the run induces that
    action; without one it seeks the best payoff.
    """

    def __init__(
        self,
        game: GameSource,
        journal: File | None = None,
        *,
        method: str | None = None,
        max_rounds: int | None = None,
        seed: int | None = None,
        alpha: float | None = None,
        target: Values | File | None = None,
        epsilon: float | None = None,
        schedule: str | None = None,
        answers: str | None = None,
        trials: str | None = None,
        history: History | None = None,
        progress: bool = False,
    ) -> None:
        self.game = game if isinstance(game, Game) else load_game(game)
        settings = {
            "method": method,
            "seed": seed,
            "alpha": alpha,
            "target": None if target is None else entry.read_target(self.game, target),
            "epsilon": epsilon,
            "schedule": schedule,
            "answers": answers,
            "trials": trials,
        }
        given = {key: value for key, value in settings.items() if value is not None}
        past = None if history is None else read_history(self.game, history, target is None)
        if not isinstance(journal, str | PathLike | None):
            raise InputError(f"journal: is {journal!r}; give a file's path, such as 'run.jsonl'")
        store = MemoryStore() if journal is None else FileStore(Path(journal))
        self._run = Run(
            self.game, store, Options(given, max_rounds, past.rounds if past else None), Progress(progress)
        )
        self._notes = past.notes if past else ()  # on what this object read; the journal keeps none of them
        self._entry: Entry | None = None

    def ask(self) -> Vector | None:
        """The price to post next, or None once the run has ended. It stays the same until `tell`."""
        with self._hold(usual_trials="real"):
            self._announce()
            prices = self._run.ask(1)
            self._run.close()
            return prices[0].copy() if prices else None

    def tell(
        self,
        action: Values | Answer | File,
        *,
        payoff: float | None = None,
        latency: Values | None = None,
        context: Mapping[str, Values] | None = None,
        missing: Places | None = None,
        sold_out: Places | None = None,
        price: Values | None = None,
        round: int | None = None,
    ) -> Result:
        """Record what the price from `ask` brought, and return the result so far.

        `action` is numbers, a mapping by name, an `Answer`, or the path of a table. `missing` and `sold_out`
        are names, positions from 0, or masks. `price` is what was really posted, where that differs.
        `round`, counted from 1, makes sure that the entry is for the round that waits.
        What looks like a slip is recorded too, and named in the `notes` of the result that is returned.
        """
        run = self._run
        parts = entry.given_parts(
            payoff=payoff, latency=latency, context=context, missing=missing, sold_out=sold_out
        )
        with self._hold(usual_trials="real"):
            if not run.pending:
                told = f"round {run.rounds} is already told" if run.rounds else "nothing was asked yet"
                remedy = "ask for the next price, or correct that entry" if run.rounds else "ask first"
                if not run.rounds and isinstance(run.store, FileStore):
                    remedy = "check the journal's name, or ask first"
                raise self._unchanged(f"no price waits for an answer: {told}", remedy)
            if round is not None and round != run.rounds + 1:
                raise self._unchanged(
                    f"this entry is for round {round}, but round {run.rounds + 1} waits for an answer",
                    "check it, or make it a correction",
                )
            seen, notes = self._entered(run.pending[0], None, action, parts, price)
            if round is None and self._repeats(seen):
                raise self._unchanged(
                    f"this entry repeats that of round {run.rounds}",
                    f"if it really is new, tell it as round {run.rounds + 1}",
                )
            self._remark(seen, run.pending[0], payoff)
            doubts = slips(self.game, seen, run.pending[0], run.recent)
            run.tell([seen])
            return self._close(Entry(run.rounds, seen, notes, doubts))

    def correct(
        self,
        action: Values | Answer | File | None = None,
        *,
        payoff: float | None = None,
        latency: Values | None = None,
        context: Mapping[str, Values] | None = None,
        missing: Places | None = None,
        sold_out: Places | None = None,
        price: Values | None = None,
        round: int | None = None,
    ) -> Result:
        """Change the parts of an entry that are given. `round` is the last one, unless it is given.

        Later rounds stay. Correcting the last round withdraws any price asked since.
        """
        run = self._run
        parts = entry.given_parts(
            payoff=payoff, latency=latency, context=context, missing=missing, sold_out=sold_out
        )
        with self._hold(usual_trials="real"):
            ledger = run.recorded()
            if ledger is None or not ledger.rounds:
                raise self._unchanged("there is no entry to correct", "ask and tell first")
            number = run.rounds if round is None else round
            require_whole("round", number, 1)
            if number > run.rounds:
                raise self._unchanged(f"round {number} is not told yet", f"name one up to {run.rounds}")
            i = int(number) - 1
            old = ledger.rounds[i]
            seen, notes = self._entered(old.price, old, action, parts, price)
            if not differences(seen, old):
                raise self._unchanged(f"round {number} already reads so", "give what should differ")
            others = (ledger.history + ledger.rounds[:i])[-RECENT:] + ledger.rounds[i + 1 :][:RECENT]
            doubts = slips(self.game, seen, ledger.posted[i], others)
            withdraws = bool(run.pending) and number == run.rounds
            run.correct(i + 1, seen)
            if withdraws:
                run.progress.notes([f"What was asked for round {number + 1:,} is withdrawn; ask again."])
            return self._close(Entry(i + 1, seen, notes, doubts))

    def run(
        self, follower: "Follower", *, max_rounds: int | None = None, connection: "Connection | None" = None
    ) -> Result:
        """Play against a follower until the run ends. `max_rounds` counts the rounds already played too.

        An exception that ends it early, Ctrl-C included, has the best price so far as its `result`.
        """
        run = self._run
        with self._hold(usual_trials="free", **entry.given_parts(max_rounds=max_rounds)):
            try:
                self._announce()
                if run.result().status == "running":
                    self._play(follower, connection)
                elif run.rounds:
                    run.progress.notes([f"The run in {run.store.name} has ended, so no round is played."])
                return self._noted(run.close())
            except (Exception, KeyboardInterrupt) as error:
                ours = isinstance(error, WatchlearnError | KeyboardInterrupt)
                reason = (str(error) or "stopped by Ctrl-C") if ours else f"stopped by {type(error).__name__}"
                vars(error).setdefault("result", run.interrupted(reason))
                raise

    def result(self) -> Result:
        """The recommendation so far."""
        with self._run.hold():
            return self._noted(self._run.result())

    def _hold(self, **options: Any) -> AbstractContextManager[None]:
        run = self._run
        same = all(getattr(run.options, name) == value for name, value in options.items())
        return run.hold(None if same else replace(run.options, **options))

    def _noted(self, result: Result, more: Iterable[str] = ()) -> Result:
        return replace(result, notes=tuple(dict.fromkeys((*result.notes, *self._notes, *more))))

    def _play(self, follower: "Follower", connection: "Connection | None") -> None:
        from ..remote import connect

        run, game = self._run, self.game
        most = max(min(_MOST_ROUNDS, _MOST_NUMBERS // game.size), 1)
        needs_payoff = run.settings.target is None
        if run.rounds and isinstance(run.store, FileStore):
            run.progress.notes([f"The run in {run.store.name} goes on after round {run.rounds:,}."])
        run.progress.waiting(run.rounds + 1)
        with connect(game, follower, needs_payoff=needs_payoff, connection=connection) as transport:
            ignored: list[str] = []
            while prices := run.ask(most):
                posted = iter(prices)
                for answers in transport.respond(prices, run.run_id, run.rounds + 1):
                    run.tell([observe(game, next(posted), answer) for answer in answers])
                    if not ignored and (ignored := undeclared(game, answers[-1])):
                        self._notes += tuple(ignored)
                    run.progress.played(run.result)

    def _announce(self) -> None:
        if not self._run.rounds and not self._run.pending:
            self._run.progress.notes((*self.game.notes, *self._run.result().notes))

    def _remark(self, seen: Observation, asked: Vector, payoff: float | None) -> None:
        """Point out what may be a slip, while it can still be corrected."""
        game, notes = self.game, []
        if seen.price is not asked:
            i = int(np.abs(seen.price - asked).argmax())
            notes.append(
                f"Other prices were posted than asked for: {game.goods[i]} at {seen.price[i]:g}, "
                f"not {asked[i]:g}."
            )
        if payoff is not None and not math.isclose(payoff, seen.payoff, rel_tol=1e-4):
            notes.append(f"The payoff is worked out from {game.source}: {seen.payoff:g}, not {payoff:g}.")
        self._run.progress.notes(notes)

    def _entered(
        self,
        planned: Vector,
        earlier: Observation | None,
        action: Values | Answer | File | None,
        outright: Mapping[str, Any],
        price: Values | None,
    ) -> tuple[Observation, list[str]]:
        """What is given outright comes first, then the table, then the entry that is being corrected."""
        game = self.game
        if isinstance(action, str | PathLike):
            from ..data.sales_table import read_sales

            sales = read_sales(action, game)
            action, price = (
                Answer(sales.action, sales.payoff, sales.latency),
                sales.price if price is None else price,
            )
        told = entry.parts_of(action) if isinstance(action, Answer) else entry.given_parts(action=action)
        parts = entry.layered(told, outright)
        if earlier is not None:
            parts = entry.layered(entry.standing(game, earlier, parts), parts)
        posted = planned if price is None else entry.posted_price(game, price, planned)
        answer = entry.entered(game, self._run.settings.target is None, parts)
        return observe(game, posted, answer), undeclared(game, answer)

    def _repeats(self, seen: Observation) -> bool:
        """Equal sales can recur, so this takes more: no new question, or the last round's own prices."""
        run = self._run
        if run.last is None or not np.array_equal(seen.action, run.last.action):
            return False
        stale = seen.price is not run.pending[0] and entry.reads_as(seen.price, run.last.price)
        return stale or not run.asked

    def _close(self, entered: Entry) -> Result:
        """Doubts go to the caller alone: in the journal they would outlive a correction."""
        self._entry, result = entered, self._run.close()
        return self._noted(result, (*entered.notes, *entered.doubts))

    def _unchanged(self, cause: str, remedy: str) -> InputError:
        return InputError(f"{self._run.store.name}: {cause}; nothing was changed; {remedy}")


def run_once(study: Study, follower: "Follower", connection: "Connection | None") -> Result:
    """As `solve` and `induce` run: the target is the one given or none, and no rounds stay in memory."""
    run = study._run
    run.options = replace(run.options, given={"target": None, **run.options.given})
    if isinstance(run.store, MemoryStore):
        run.store = Store()
    return study.run(follower, connection=connection)


def latest_entry(study: Study) -> Entry:
    """What the last `tell` or `correct` recorded."""
    assert study._entry is not None
    return study._entry


def was_told(study: Study, action: Vector) -> bool:
    """Whether the run holds this action: in a round, in its history, or from before a correction."""
    run = study._run
    with run.hold():
        ledger = run.recorded()
        known = ledger.history + ledger.rounds + ledger.replaced if ledger else run.options.history or ()
        return any(np.array_equal(seen.action, action) for seen in known)
