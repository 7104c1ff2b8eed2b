"""Rounds that a person enters, corrects or voids: which rounds they are, and their records."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ..data.observation import Observation
from ..methods.settings import require_whole
from ..words import some
from . import entry
from .dates import Dates, read_date, unchanged
from .journal import codec
from .journal.posted import Posted
from .journal.run import Run
from .journal.store import FileStore
from .plan import Plan
from .told import Entry, Told, read_entry

if TYPE_CHECKING:
    from ..data.sales.table import Sales

_LATEST = 8  # rounds whose prices a correction is likely to hold


def understand(run: Run, told: Told) -> list[Entry]:
    """The rounds that would be recorded, oldest first. Nothing is written."""
    ledger, dates, date = run.recorded(), Dates(run), read_date(told.date)
    if told.round is not None:
        require_whole("round", told.round, 1)
    if ledger is None or not ledger.today.posts or (told.correcting and not run.rounds):
        raise _nothing_waits(run, told)
    table = _read_table(run, told, date or dates.anchor) if isinstance(told.action, str | PathLike) else []
    placed: Mapping[int, Sales | None]
    notes: list[str] = []
    if table and table[0].date and (run.game.shop.round or told.round is None):
        placed, notes = dates.place(table, told.round, told.correcting, date)
    else:
        placed = {_number(run, told, dates): replace(table[-1], date=None, days=None) if table else None}
    entries: list[Entry] = []
    for number, sales in placed.items():
        before = entries[-1].seen if entries else dates.told.get(number - 1)
        entries.append(one := read_entry(run, told, dates, _post(run, told, number, before), sales))
        if not one.corrects and (before is None or before.number == number - 1):
            remarks, warnings = dates.breaks(one.seen, before)
            one.notes.extend(remarks)
            one.warnings.extend(warnings)
    if table:
        entries[0].notes[:0] = [*table[0].notes, *notes]
        entries[0].warnings[:0] = [*table[0].warnings, *_unsure_start(run, dates, date, table, entries)]
    if told.round is None and not told.correcting and not date and not (table and table[0].date):
        _refuse_repeat(run, entries[0])
    # An export that has rows before and after an open round, and none in it, says that the shop was shut.
    shut = [n for n in run.open if min(placed) < n < max(placed) and n not in placed]
    return sorted([*entries, *(_voided(run, dates, run.open[n]) for n in shut)], key=lambda one: one.round)


def void(run: Run, number: int | None) -> list[Entry]:
    """A round that was answered keeps its figures, so that a correction can bring it back."""
    ledger, dates = run.recorded(), Dates(run)
    if ledger is None or not ledger.today.posts:
        raise _nothing_waits(run, Told(None, {}))
    number = next(iter(run.open), None) if number is None else number
    if number is None:
        raise unchanged(run, "no round waits for an answer", "name the round to void with --round")
    require_whole("round", number, 1)
    if number > len(ledger.today.posts):
        raise unchanged(run, f"round {number} is not asked yet", f"name one up to {len(ledger.today.posts)}")
    if number in dates.told and dates.told[number].state == "void":
        raise unchanged(run, f"round {number} is void already", "to bring it back, correct it")
    return [_voided(run, dates, ledger.today.posts[number - 1])]


def _voided(run: Run, dates: Dates, post: Posted) -> Entry:
    seen, size = dates.told.get(post.number), run.game.size
    if seen is None:
        date = dates.due(post.number)
        blank = Observation(post.price, np.zeros(size), math.nan, missing=np.ones(size, dtype=bool))
        seen = post.over(replace(blank, date=date, days=dates.length(date)))
    return Entry(post, replace(seen, state="void"), post.number in dates.told)


def record(run: Run, entries: list[Entry]) -> None:
    """All of them, or none."""
    first, last = entries[0], entries[-1]
    if len(entries) == 1 and first.round in run.open:
        return run.tell([first.seen], {first.round: first.warnings}, sync=True)
    ledger, records = run.recorded(), []
    assert ledger is not None
    for one in entries:
        records += [codec.write_post(one.post)] * (one.round > len(ledger.today.posts))
        kind = "correction" if one.corrects else "answer"
        records.append(run.entry_record(kind, one.seen, one.post, one.warnings))
    later = [number for number in run.open if number > last.round]
    if last.corrects and later and last.round == max(ledger.today.answers):
        far = run.game.limits.too_far(last.seen.shelf, run.open[later[0]].shelf)
        if ledger.asked or far:
            records.append(run.withdrawal(later[0]))
            run.progress.notes([f"What was asked for round {later[0]:,} is withdrawn; ask again."])
    run.revise(records)


def _read_table(run: Run, told: Told, anchor: datetime.date | None) -> "list[Sales]":
    """The open round may be from before a good was listed, or dropped."""
    from ..data.sales.table import read_rounds

    assert isinstance(told.action, str | PathLike)
    game, context, ledger = run.game, told.outright.get("context", {}), run.recorded()
    post = next(iter(run.open.values()), None)
    given = [*(context if isinstance(context, Mapping) else ()), *(post.plan.context if post else ())]
    missing = entry.places(game, "missing", told.outright.get("missing", ()))
    if post and ledger and ledger.today.matchings:
        since = ledger.today.matchings[ledger.posted_under(post.number)]
        missing += np.flatnonzero(since.added).tolist()
        if since.reversed.added.any():
            game = replace(game, shop=replace(game.shop, other_goods="ignore"))
    given = list(game.shop.context) if told.correcting else given
    posts = ledger.today.posts if ledger else []
    asked = [one.price for one in (run.open.values() if post and not told.correcting else posts[-_LATEST:])]
    return read_rounds(told.action, game, given=given, missing=missing, anchor=anchor, asked=asked)


def _number(run: Run, told: Told, dates: Dates) -> int:
    """The round of an entry that has no dates of its own."""
    if (date := read_date(told.date)) and told.round is None:
        return dates.place_one(dates.span(date), None, told.correcting)
    if told.correcting:
        return told.round or max(dates.told)
    if not run.open:
        raise _nothing_waits(run, told)
    return told.round or next(iter(run.open))


def _post(run: Run, told: Told, number: int, before: Observation | None) -> Posted:
    """In a round that nobody asked for, the regular prices stayed, and no promotion was planned."""
    ledger = run.recorded()
    assert ledger is not None
    posts, answers = ledger.today.posts, ledger.today.answers
    if number in run.open or (number in answers and told.correcting):
        return posts[number - 1]
    if told.correcting and number == told.round:
        raise unchanged(run, f"round {number} is not told yet", f"name one up to {max(answers)}")
    if number == told.round and run.open:
        waiting = some([str(n) for n in run.open])
        cause = f"this entry is for round {number}, but round {waiting} waits for an answer"
        raise unchanged(run, cause, "check it, or make it a correction")
    if number <= len(posts) or ledger.withdrawn or (number > len(posts) + 1 and before is None):
        raise _nothing_waits(run, told)
    from ..data.sales.columns import PROMOTIONS

    plan = Plan(context={name: np.zeros(1) for name in posts[-1].plan.context if name in PROMOTIONS})
    return Posted(number, (before or posts[-1]).shelf, "hand", aside=True, plan=plan)


def _unsure_start(
    run: Run, dates: Dates, date: object, table: "list[Sales]", entries: list[Entry]
) -> list[str]:
    dated = date or any(seen.date for seen in dates.told.values()) or entries[0].post.plan.date
    if dated or len(entries) == 1 or table[0].price is not None:
        return []
    return [
        f"No date was given for round {entries[0].round}, so its prices are taken to have stood from "
        f"{entries[0].seen.date} on. If they were posted later, void the rounds before that."
    ]


def _refuse_repeat(run: Run, entered: Entry) -> None:
    """Equal sales can recur, so this takes more: no new question, or the last round's own prices."""
    ledger, seen = run.recorded(), entered.seen
    assert ledger is not None
    last = ledger.today.answers.get(entered.round - 1)
    if last is None or seen.state != "answered" or not np.array_equal(seen.action, last.action):
        return
    if not ledger.asked or (seen.price is not entered.post.price and entry.reads_as(seen.price, last.price)):
        remedy = f"if it really is new, tell it as round {entered.round} (--round {entered.round})"
        raise unchanged(run, f"this entry repeats that of round {last.number}", remedy)


def _nothing_waits(run: Run, told: Told) -> Exception:
    if told.correcting:
        return unchanged(run, "there is no entry to correct", "ask and tell first")
    cause = f"round {run.rounds} is already told" if run.rounds else "nothing was asked yet"
    remedy = "ask for the next price, or correct that entry" if run.rounds else "ask first"
    if not run.rounds and isinstance(run.store, FileStore):
        remedy = "check the journal's name, or ask first"
    return unchanged(run, f"no price waits for an answer: {cause}", remedy)
