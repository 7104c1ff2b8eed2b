"""One run, played against a follower or by hand."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError, WatchlearnError

from ..data.observe import observe, undeclared
from ..findings import Finding, findings_of, sentences
from ..game import Game
from ..game.files.load import load_game
from . import entry, hand
from .driver import NO_GAIN
from .entry import File, Places, Values
from .hand import Entry, Told
from .history import History, read_history
from .journal.options import Options
from .journal.run import Run
from .journal.store import FileStore, JournalError, MemoryStore, Store
from .progress import Progress
from .result import Result

if TYPE_CHECKING:
    from ..remote import Connection, Follower

GameSource: TypeAlias = Game | File | Mapping[str, Any]

# A batch is journalled and posted in parts of at most this many rounds, and this many numbers.
_MOST_ROUNDS = 4096
_MOST_NUMBERS = 2**20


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
        aim, read = (None, ()) if target is None else entry.read_target(self.game, target)
        settings = {
            "method": method,
            "seed": seed,
            "alpha": alpha,
            "target": aim,
            "epsilon": epsilon,
            "schedule": schedule,
            "answers": answers,
            "trials": trials,
        }
        given = {key: value for key, value in settings.items() if value is not None}
        shown = Progress(progress)
        with shown.showing("reading the history"):
            past = None if history is None else read_history(self.game, history, target is None)
        if not isinstance(journal, str | PathLike | None):
            raise InputError(f"journal: is {journal!r}; give a file's path, such as 'run.jsonl'")
        store = MemoryStore() if journal is None else FileStore(Path(journal))
        self._run = Run(self.game, store, Options(given, max_rounds, past.rounds if past else None), shown)
        self._unshown = (*read, *(past.notes if past else ()))
        # On the files that this object read. A network's notes bear on every result; a shop's are shown once.
        self._notes = (*self._unshown, *(self.game.notes if self.game.network else ()))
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
        parts = entry.given_parts(
            payoff=payoff, latency=latency, context=context, missing=missing, sold_out=sold_out
        )
        return self._enter(hand.tell, Told(action, parts, price, round))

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
        parts = entry.given_parts(
            payoff=payoff, latency=latency, context=context, missing=missing, sold_out=sold_out
        )
        return self._enter(hand.correct, Told(action, parts, price, round))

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
                best = run.interrupted(reason)
                vars(error).setdefault("result", best and self._noted(best))
                raise

    def result(self) -> Result:
        """The recommendation so far."""
        with self._run.hold():
            return self._noted(self._run.result())

    def _hold(self, **options: Any) -> AbstractContextManager[None]:
        run = self._run
        same = all(getattr(run.options, name) == value for name, value in options.items())
        return run.hold(None if same else replace(run.options, **options))

    def _noted(self, result: Result, more: Iterable[Finding] = ()) -> Result:
        return replace(result, findings=(*result.findings, *findings_of("reading", self._notes), *more))

    def _play(self, follower: "Follower", connection: "Connection | None") -> None:
        from ..remote import connect

        run, game = self._run, self.game
        most = max(min(_MOST_ROUNDS, _MOST_NUMBERS // game.size), 1)
        needs_payoff = run.settings.target is None
        if run.rounds and isinstance(run.store, FileStore):
            run.progress.notes([f"The run in {run.store.name} goes on after round {run.rounds:,}."])
        run.progress.waiting(run.rounds + 1, at_once=True)
        with connect(game, follower, needs_payoff=needs_payoff, connection=connection) as transport:
            fresh = [note for note in transport.notes if note not in self._notes]
            run.progress.notes(fresh)
            self._notes += tuple(fresh)
            ignored: list[str] = []
            while prices := run.ask(most):
                posted = iter(prices)
                run.progress.waiting(run.rounds + 1)
                for answers in transport.respond(prices, run.run_id, run.rounds + 1):
                    run.progress.learning()
                    run.tell([observe(game, next(posted), answer) for answer in answers])
                    if not ignored and (ignored := undeclared(game, answers[-1])):
                        self._notes += tuple(ignored)
                    run.progress.played(run.result)
                    if run.pending:
                        run.progress.waiting(run.rounds + 1)

    def _announce(self) -> None:
        run = self._run
        if not (run.rounds or run.pending):
            # Asking shows trials and no gain, so there is none to qualify.
            found = sentences(one for one in run.result().findings if one.code != NO_GAIN)
            run.progress.notes((*self.game.notes, *found))
        run.progress.notes(self._unshown)
        self._unshown = ()

    def _enter(self, record: Callable[[Run, Told], Entry], told: Told) -> Result:
        """Doubts go to the caller alone: in the journal they would outlive a correction."""
        run = self._run
        with self._hold(usual_trials="real"):
            self._entry = entered = record(run, told)
            notes = [*findings_of("reading", entered.notes), *findings_of("slip", entered.doubts, "warning")]
            try:
                return self._noted(run.close(), notes)
            except JournalError:  # the entry is safe, and the next call works the result out again
                full = f"The round is recorded, but {run.store.name} takes no more; check its disk."
                notes.append(Finding("disk", full))
                return self._noted(run.result(), notes)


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
