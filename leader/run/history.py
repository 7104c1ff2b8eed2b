"""Rounds from before a run: from a table of past sales, from a journal, or from Python."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from watchlearn.answer import Answer
from watchlearn.errors import InputError

from ..data.matching import Matching
from ..data.observation import Observation
from ..data.observe import answer_of, at_todays_costs, observe, undeclared
from ..data.slips import history_slips
from ..game import Game
from .entry import File, entered, parts_of, vector
from .journal import read_run
from .journal.lines import is_journal
from .journal.recorded import read_under

History: TypeAlias = File | Iterable[Sequence[Any] | Observation]
_CIRCUMSTANCES = ("date", "days", "part", "regular", "paid", "unpriced")


@dataclass(frozen=True, eq=False)
class Past:
    rounds: list[Observation]
    notes: tuple[str, ...] = ()  # how it was read, and what looks like a slip in it
    warnings: tuple[str, ...] = ()  # those slips alone


def read_history(game: Game, history: History, needs_payoff: bool) -> Past:
    """From Python, a round is (price, action), (price, action, payoff) or (price, `Answer`)."""
    if isinstance(history, str | PathLike) and is_journal(Path(history)):
        return _from_journal(game, history, needs_payoff)
    if isinstance(history, str | PathLike):
        from ..data.sales.table import read_past

        table = read_past(history, game, needs_payoff)
        return Past(table.rounds, (*table.notes, *table.warnings), table.warnings)
    if not isinstance(history, Iterable):
        raise InputError(f"history: is {history!r}; give a file's path, or a list of (price, action)")
    past = _listed(game, history, needs_payoff)
    slips = tuple(history_slips(game, past.rounds))
    return Past(past.rounds, (*past.notes, *slips), slips)


def _from_journal(game: Game, path: File, needs_payoff: bool) -> Past:
    """Its history, and then the rounds that teach. Its game may differ as two versions of one may."""
    earlier = read_run(path)
    matching = Matching.of(earlier.game, game)
    if earlier.game.kind != game.kind or matching.added.all():
        raise InputError(f"{path}: its kind or goods differ from {game.source}'s; give a table instead")
    known = [*earlier.history, *earlier.answered]
    carried = [matching.round(seen) for seen in known]
    if matching.added.any() and not game.network:
        edited = read_under(path, game)
        carried = [*edited.history, *edited.answered]
    rounds = [at_todays_costs(game, seen) for seen in carried]
    if needs_payoff and any(math.isnan(seen.payoff) for seen in rounds):
        raise InputError(f"{path}: its payoff is missing, and {game.source} gives no way to work it out")
    return Past(rounds, tuple(undeclared(game, answer_of(known[-1]))) if known else ())


def _listed(game: Game, history: Iterable[Any], needs_payoff: bool) -> Past:
    rounds: list[Observation] = []
    notes: list[str] = []
    for i, past in enumerate(history, 1):
        whole = past if isinstance(past, Observation) else None
        if whole is not None:
            past = (whole.price, answer_of(whole))
        if not isinstance(past, Sequence) or not 2 <= len(past) <= 4:
            raise InputError(
                f"history, round {i}: must be (price, action), (price, action, payoff) or (price, Answer)"
            )
        given = past[1] if isinstance(past[1], Answer) else Answer(*past[1:])
        try:
            price, answer = vector(game, "price", past[0]), entered(game, needs_payoff, parts_of(given))
        except InputError as error:
            raise InputError(f"history, round {i}, {error}") from None
        seen = observe(game, price, answer)
        if whole is None or whole.state != "void":
            more = {name: getattr(whole, name) for name in _CIRCUMSTANCES} if whole else {}
            rounds.append(at_todays_costs(game, replace(seen, **more)))
        notes = notes or undeclared(game, answer)
    return Past(rounds, tuple(notes))
