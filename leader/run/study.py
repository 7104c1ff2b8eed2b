"""One run, played against a follower or by hand."""

import datetime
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
from watchlearn.workers import Workers

from ..findings import NO_GAIN, Finding, findings_of, sentences
from ..game import Game
from ..game.files.load import load_game
from ..methods.settings import require_whole
from . import asking, entry, hand
from .entry import File, Places, Values
from .history import History, read_history
from .journal.options import Options
from .journal.run import Run
from .journal.store import FileStore, JournalError, MemoryStore, Store
from .play import MOST_ROUNDS, play
from .progress import Progress
from .result import Result
from .told import Entry, Told

if TYPE_CHECKING:
    from ..remote import Connection, Follower

GameSource: TypeAlias = Game | File | Mapping[str, Any]
Date: TypeAlias = datetime.date | str

SLIP = "slip"  # the code of a warning about an entry


class Study:
    """A run that can be left and taken up again.

    With a `journal` it continues what that file holds, and takes from it each option that is not given. The
    file is locked only during a call, so there is nothing to close. With a `target` the run induces that
    action; without one it seeks the best payoff. The game may have been edited since the journal's last call.
    A large chain is fitted by `workers` local processes, or by the Dask cluster at `scheduler`.
    """

    def __init__(
        self,
        game: GameSource,
        journal: File | None = None,
        *,
        method: str | Callable[..., Any] | None = None,
        max_rounds: int | None = None,
        seed: int | None = None,
        alpha: float | None = None,
        target: Values | File | None = None,
        epsilon: float | None = None,
        schedule: str | None = None,
        answers: str | None = None,
        trials: str | None = None,
        parallel: int | None = None,
        history: History | None = None,
        progress: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        shown = Progress(progress)
        where = Workers(workers, scheduler, shown.counted)
        where.check()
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
            "parallel": parallel,
        }
        given = {key: value for key, value in settings.items() if value is not None}
        with shown.showing("reading the history"), where.active():
            past = None if history is None else read_history(self.game, history, target is None)
        if not isinstance(journal, str | PathLike | None):
            raise InputError(f"journal: is {journal!r}; give a file's path, such as 'run.jsonl'")
        store = MemoryStore() if journal is None else FileStore(Path(journal))
        before = [replace(seen, number=0, purpose="past") for seen in past.rounds] if past else None
        self._run = Run(self.game, store, Options(given, max_rounds, before), shown)
        self._run.workers = where
        self._unshown = (*read, *(past.notes if past else ()))
        # On the files that this object read. A network's notes bear on every result; a shop's are shown once.
        self._notes = (*self._unshown, *(self.game.notes if self.game.network else ()))
        self._entries: list[Entry] = []
        self._announced: list[Finding] = []

    def ask(
        self,
        *,
        date: Date | None = None,
        context: Mapping[str, Values] | None = None,
        pinned: Values | None = None,
        plan: File | None = None,
    ) -> Vector | None:
        """The price to post next, or None once the run has ended. It stays until `tell`, or another plan.

        `date` is the round's first day, and `context` its conditions. `pinned` sets some prices for this
        round alone, by name. `plan` is a table that holds those two.
        """
        asked = self.ask_several(1, date=date, context=context, pinned=pinned, plan=plan)
        return next(iter(asked.values()), None)

    def ask_several(
        self,
        count: int,
        *,
        date: Date | None = None,
        context: Mapping[str, Values] | None = None,
        pinned: Values | None = None,
        plan: File | None = None,
    ) -> dict[int, Vector]:
        """The prices of `count` open rounds, by round, to be told in any order. The plan is for the first.

        There are fewer near the end of the budget, and where free trials depend on the answers that wait.
        """
        require_whole("count", count, 1)
        planned = asking.read_plan(self.game, date, context, pinned, plan)
        with self._hold(usual_trials="real"):
            self._announce()
            posts = asking.ask(self._run, min(count, MOST_ROUNDS), planned)
            self._run.close()
            return {post.number: post.price.copy() for post in posts}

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
        date: Date | None = None,
    ) -> Result:
        """Record what the price from `ask` brought, and return the result so far.

        `action` is numbers, a mapping by name, an `Answer`, or the path of a table. `missing` and `sold_out`
        are names, positions from 0, or masks. `price` is what was really posted, where that differs.
        `round`, counted from 1, names one of the open rounds. `date` is its first day; the rows of a dated
        table go to the rounds that their dates name.
        What looks like a slip is recorded too, and named in the `notes` of the result that is returned.
        """
        parts = entry.given_parts(
            payoff=payoff, latency=latency, context=context, missing=missing, sold_out=sold_out
        )
        return self._enter(lambda run: hand.understand(run, Told(action, parts, price, round, date)))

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
        date: Date | None = None,
    ) -> Result:
        """Change the parts of an entry that are given: the last, or the one that `round` or the dates name.

        Later rounds stay. Correcting the last round withdraws any price asked since.
        """
        parts = entry.given_parts(
            payoff=payoff, latency=latency, context=context, missing=missing, sold_out=sold_out
        )
        return self._enter(lambda run: hand.understand(run, Told(action, parts, price, round, date, True)))

    def void(self, round: int | None = None) -> Result:
        """Have a round, or the one that waits, teach nothing. It still counts against the budget."""
        return self._enter(lambda run: hand.void(run, round))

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
                    play(run, follower, connection, self._note)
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
        read = findings_of("reading", self._notes)
        findings = (*self._run.changes, *result.findings, *read, *more)
        return replace(result, findings=findings, waiting=next(iter(self._run.open), None))

    def _note(self, notes: Iterable[str], show: bool) -> None:
        fresh = [note for note in notes if note not in self._notes]
        self._run.progress.notes(fresh * show)
        self._notes += tuple(fresh)

    def _announce(self) -> None:
        run = self._run
        if not (run.rounds or run.open):
            # Asking shows trials and no gain, so there is none to qualify.
            found = sentences(one for one in run.result().findings if one.code != NO_GAIN)
            run.progress.notes((*self.game.notes, *found))
        news = [one for one in run.changes if one not in self._announced]
        run.progress.notes((*self._unshown, *sentences(news, "note")))
        run.progress.notes(sentences(news, "warning"), "warning")
        self._unshown, self._announced = (), list(run.changes)

    def _enter(self, understand: Callable[[Run], list[Entry]]) -> Result:
        """Warnings are kept with their round. In the recorded result they would outlive a correction."""
        run = self._run
        with self._hold(usual_trials="real"):
            self._entries = entries = understand(run)
            hand.record(run, entries)
            notes = [*findings_of("reading", (note for one in entries for note in one.notes))]
            notes += findings_of(SLIP, (warning for one in entries for warning in one.warnings), "warning")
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


def latest_entries(study: Study) -> list[Entry]:
    """What the last `tell`, `correct` or `void` recorded."""
    return study._entries


def preview(study: Study, told: Told) -> list[Entry]:
    """What `tell` or `correct` would record, with its warnings. Nothing is written."""
    with study._hold(usual_trials="real"):
        return hand.understand(study._run, told)


def open_rounds(study: Study, most: int) -> tuple[list[asking.Asked], list[str]]:
    """The first open rounds, and sentences on what has moved the advice."""
    with study._run.hold():
        posts = study._run.waiting(most)
        return (asking.described(study._run, posts), asking.what_moved(study._run)) if posts else ([], [])


def planned_context(study: Study, round: int | None) -> list[str]:
    """The conditions that were given when this round was asked for, or the first that waits."""
    with study._hold(usual_trials="real"):
        post = study._run.open.get(round or next(iter(study._run.open), 0))
        return [*post.plan.context] if post else []


def was_told(study: Study, action: Vector) -> bool:
    """Whether the run holds this action: in a round, in its history, or from before a correction."""
    run = study._run
    with run.hold():
        known = run.options.history or ()
        if ledger := run.recorded():
            known = [*ledger.today.history, *ledger.today.answers.values(), *ledger.replaced]
        return any(np.array_equal(seen.action, action) for seen in known)
