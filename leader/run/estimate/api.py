"""An estimate in one call."""

from os import PathLike
from pathlib import Path

from watchlearn.errors import InputError
from watchlearn.workers import Workers

from ...game import Game
from ...game.files.load import load_game
from ..entry import File
from ..history import History, read_history
from ..journal import RecordedRun, read_run
from ..journal.lines import is_journal
from ..study import GameSource
from .fitted import Fitted
from .record import Estimate
from .summary import summarise

_EXACT = "The run's answers were exact, and are taken here as noisy. Its own result is the surer one."


def estimate(
    game: GameSource,
    history: History | None = None,
    *,
    journal: File | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Estimate:
    """Elasticities and advice from past sales. It plays no round and writes nothing.

    `game` is as for `solve`, or a journal, which holds its own. `history` is a table, a journal or a list of
    rounds. A journal's rounds count as trials, and its history as history, unless another is given. A
    large chain is fitted by `workers` local processes, or by the Dask cluster at `scheduler`.
    """
    where = Workers(workers, scheduler)
    where.check()
    with where.active():
        return summarise(*read_evidence(game, history, journal))


def read_evidence(
    source: GameSource, history: History | None, journal: File | None
) -> tuple[Fitted, tuple[str, ...], tuple[str, ...]]:
    """And the notes on how the files were read, and those of them that warn of a slip."""
    if journal is None and isinstance(history, str | PathLike) and is_journal(Path(history)):
        journal, history = history, None
    game, run = _game_and_run(source, journal)
    if game.kind == "tolling":
        raise InputError(
            f"{game.source}: is a tolling game, and estimate serves prices and contracts; "
            "for tolls, give past counts to `ask` or `solve` as history"
        )
    earlier, rounds, notes, slips = [], [], game.notes, tuple[str, ...]()
    if run is not None:
        # A game file may differ from the journal's in costs and context.
        known = (
            [*run.history, *run.answered] if journal is None else read_history(game, journal, False).rounds
        )
        earlier, rounds = known[: len(run.history)], known[len(run.history) :]
        notes += (_EXACT,) * (run.result.answers == "exact" and len(rounds) > 1)
    if history is not None:
        past = read_history(game, history, needs_payoff=False)
        earlier, notes, slips = past.rounds, (*notes, *past.notes), past.warnings
    if all(seen.missing is not None and seen.missing.all() for seen in (*earlier, *rounds)):
        raise InputError("history: there are no sales to estimate from; give a table of them, or a journal")
    return Fitted(game, earlier, rounds), notes, slips


def _game_and_run(source: GameSource, journal: File | None) -> tuple[Game, RecordedRun | None]:
    if isinstance(source, str | PathLike) and is_journal(Path(source)):
        if journal is not None:
            raise InputError(f"{source} and {journal}: are both journals; give one, or a game file and one")
        run = read_run(source)
        return run.game, run
    game = source if isinstance(source, Game) else load_game(source)
    return game, None if journal is None else read_run(journal)
