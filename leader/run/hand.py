"""Rounds that a person enters or corrects, and the slips that are refused or pointed out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ..data.observation import Observation, differences
from ..data.observe import observe, undeclared
from ..data.slips import slips
from ..game import Game
from ..methods.settings import require_whole
from ..words import some
from . import entry
from .entry import File, Values
from .journal.run import RECENT, Run
from .journal.store import FileStore


@dataclass(frozen=True, eq=False)
class Told:
    """What a person gives. `outright` holds fields of `Answer`, which come before those of `action`."""

    action: Values | Answer | File | None
    outright: Mapping[str, Any]
    price: Values | None
    round: int | None


@dataclass(frozen=True, eq=False)
class Entry:
    """A round as it was understood."""

    round: int
    seen: Observation
    notes: list[str]  # on how it was read
    doubts: list[str]  # what looks like a slip in it


def tell(run: Run, told: Told) -> Entry:
    """Record the answer to the round that waits."""
    number = run.rounds + 1
    if not run.pending:
        cause = f"round {run.rounds} is already told" if run.rounds else "nothing was asked yet"
        remedy = "ask for the next price, or correct that entry" if run.rounds else "ask first"
        if not run.rounds and isinstance(run.store, FileStore):
            remedy = "check the journal's name, or ask first"
        raise _unchanged(run, f"no price waits for an answer: {cause}", remedy)
    if told.round not in (None, number):
        cause = f"this entry is for round {told.round}, but round {number} waits for an answer"
        raise _unchanged(run, cause, "check it, or make it a correction")
    asked = run.pending[0]
    entered = _read(run, told, number, asked)
    if told.round is None and _repeats(run, entered.seen):
        cause = f"this entry repeats that of round {run.rounds}"
        raise _unchanged(run, cause, f"if it really is new, tell it as round {number} (--round {number})")
    _remark(run, entered.seen, asked, told.outright.get("payoff"))
    entered.doubts.extend(slips(run.game, entered.seen, asked, run.recent))
    run.tell([entered.seen], sync=True)
    return entered


def correct(run: Run, told: Told) -> Entry:
    """Change the given parts of a round that is recorded."""
    ledger = run.recorded()
    if ledger is None or not ledger.rounds:
        raise _unchanged(run, "there is no entry to correct", "ask and tell first")
    number = run.rounds if told.round is None else told.round
    require_whole("round", number, 1)
    if number > run.rounds:
        raise _unchanged(run, f"round {number} is not told yet", f"name one up to {run.rounds}")
    i = int(number) - 1
    old = ledger.rounds[i]
    entered = _read(run, told, i + 1, old.price, old)
    if not differences(entered.seen, old):
        raise _unchanged(run, f"round {number} already reads so", "give what should differ")
    others = (ledger.history + ledger.rounds[:i])[-RECENT:] + ledger.rounds[i + 1 :][:RECENT]
    entered.doubts.extend(slips(run.game, entered.seen, ledger.posted[i], others))
    withdraws = bool(run.pending) and number == run.rounds
    run.correct(i + 1, entered.seen)
    if withdraws:
        run.progress.notes([f"What was asked for round {number + 1:,} is withdrawn; ask again."])
    return entered


def _read(run: Run, told: Told, number: int, planned: Vector, earlier: Observation | None = None) -> Entry:
    """What is given outright comes first, then the table, then the entry that is being corrected."""
    game, action, price = run.game, told.action, told.price
    notes: list[str] = []
    doubts: list[str] = []
    if isinstance(action, str | PathLike):
        from ..data.sales.table import read_sales

        context = told.outright.get("context", {})
        given = game.shop.context if earlier else [*context] if isinstance(context, Mapping) else []
        missing = entry.places(game, "missing", told.outright.get("missing", ()))
        action = sales = read_sales(action, game, planned, given=given, missing=missing)
        notes, doubts = list(sales.notes), list(sales.warnings)
        price = sales.price if price is None else price
    parts = _joined(game, action, told.outright)
    if earlier is not None:
        parts = entry.layered(entry.standing(game, earlier, parts), parts)
    posted = planned if price is None else entry.posted_price(game, price, planned)
    answer = entry.entered(game, run.settings.target is None, parts)
    return Entry(number, observe(game, posted, answer), notes + undeclared(game, answer), doubts)


def _joined(game: Game, action: Values | Answer | None, outright: Mapping[str, Any]) -> dict[str, Any]:
    """Goods that are named outright join those of a table, whose gaps would otherwise read as no sales."""
    if not isinstance(action, Answer):
        return entry.given_parts(action=action, **outright)
    own = entry.parts_of(action)
    lists = {
        name: [i for parts in (own, outright) for i in entry.places(game, name, parts.get(name, ()))]
        for name in ("missing", "sold_out")
    }
    return entry.layered(own, outright) | lists


def _repeats(run: Run, seen: Observation) -> bool:
    """Equal sales can recur, so this takes more: no new question, or the last round's own prices."""
    if run.last is None or not np.array_equal(seen.action, run.last.action):
        return False
    stale = seen.price is not run.pending[0] and entry.reads_as(seen.price, run.last.price)
    return stale or not run.asked


def _remark(run: Run, seen: Observation, asked: Vector, payoff: float | None) -> None:
    """Point out what may be a slip, while it can still be corrected."""
    game, notes = run.game, []
    if seen.price is not asked:
        furthest = np.argsort(-np.abs(seen.price - asked), kind="stable")
        changed = furthest[~entry.same_digits(seen.price, asked)[furthest]]
        cases = [f"{game.goods[i]} at {seen.price[i]:g}, not {asked[i]:g}" for i in changed]
        notes.append(f"Other prices were posted than asked for: {some(cases, separator='; ')}.")
    if payoff is not None and not math.isclose(payoff, seen.payoff, rel_tol=1e-4):
        notes.append(f"The payoff is worked out from {game.source}: {seen.payoff:g}, not {payoff:g}.")
    run.progress.notes(notes)


def _unchanged(run: Run, cause: str, remedy: str) -> InputError:
    return InputError(f"{run.store.name}: {cause}; nothing was changed; {remedy}")
