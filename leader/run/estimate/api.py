"""An estimate in one call."""

from os import PathLike
from pathlib import Path

from watchlearn.errors import InputError

from ...game import Game
from ...game.file import load_game
from ..entry import File
from ..history import History, read_history
from ..journal import read_run
from ..journal.lines import is_journal
from ..study import GameSource
from .fitted import Fitted
from .record import Estimate
from .summary import summarise


def estimate(game: GameSource, history: History | None = None, *, journal: File | None = None) -> Estimate:
    """Elasticities and advice from past sales. It plays no round and writes nothing.

    `game` is as for `solve`, or a journal, which holds its own. `history` is a table, a journal or a list of
    rounds. A journal's rounds count as trials, and its history as history, unless another is given.
    """
    return summarise(*read_evidence(game, history, journal))


def read_evidence(
    source: GameSource, history: History | None, journal: File | None
) -> tuple[Fitted, tuple[str, ...]]:
    """And the notes on how the files were read."""
    if journal is None and isinstance(history, str | PathLike) and is_journal(Path(history)):
        journal, history = history, None
    if isinstance(source, str | PathLike) and is_journal(Path(source)):
        if journal is not None:
            raise InputError(f"{source} and {journal}: are both journals; give one, or a game file and one")
        run = read_run(source)
        game, earlier, rounds = _priced(run.game), run.history, run.rounds
    else:
        game = _priced(source if isinstance(source, Game) else load_game(source))
        earlier, rounds = [], []
        if journal is not None:
            count = len(read_run(journal).history)
            known = read_history(game, journal, needs_payoff=False).rounds
            earlier, rounds = known[:count], known[count:]
    notes = game.notes
    if history is not None:
        past = read_history(game, history, needs_payoff=False)
        earlier, notes = past.rounds, (*notes, *past.notes)
    if all(seen.missing is not None and seen.missing.all() for seen in (*earlier, *rounds)):
        raise InputError("history: there are no sales to estimate from; give a table of them, or a journal")
    return Fitted(game, earlier, rounds), notes


def _priced(game: Game) -> Game:
    if game.kind == "tolling":
        raise InputError(
            f"{game.source}: is a tolling game, and estimate serves prices and contracts; "
            "for tolls, give past counts to `ask` or `solve` as history"
        )
    return game
