"""An export of the latest sales: shown as it would be recorded, with its warnings, and then recorded."""

from typing import Any

import numpy as np

from watchlearn.errors import InputError

from ..report.wording import words_of
from ..run.study import preview
from ..run.told import Entry, Told
from .trial import after_change, day, open_round, promotions, study_of
from .visit import Page, Refused, Visit
from .weeks import sold_table


def receive(visit: Visit) -> str:
    upload = visit.upload("sales")
    return visit.url(
        "/sales", file=visit.folder.keep(upload.name, upload.data), corrects=visit.get("corrects")
    )


def check(visit: Visit) -> Page:
    game, entries, trouble = visit.folder.game(), list[Entry](), ""
    try:
        entries = _entries(visit)
    except InputError as error:
        trouble = str(error)
    except Refused:
        trouble = "A condition can't be read."
    rows = visit.rows(game.goods)
    body = visit.render(
        "check.html",
        words=words_of(game),
        entries=entries,
        trouble=trouble,
        tables=[sold_table(game, entry.seen, entry.post.price, rows.shown) for entry in entries],
        rows=rows,
        others=[name for name in game.shop.context if name not in promotions(game)],
        waiting=open_round(visit.folder) if visit.folder.journal_file else None,
        stamp=visit.folder.stamp(),
        day=day,
        isfinite=np.isfinite,
    )
    return Page("Check the sales", body)


def record(visit: Visit) -> str:
    if visit.get("stamp") != visit.folder.stamp():
        changed = "The trial has changed since this page was opened, so nothing was recorded now."
        raise Refused({"form": f"{changed} Perhaps it was a second click, or another tab."})
    study, corrects = study_of(visit.folder), any(entry.corrects for entry in _entries(visit))
    sold_out = [name for name in study.game.goods if visit.get(f"sold_out/{name}")]
    enter = study.correct if corrects else study.tell
    enter(
        visit.folder.table(visit.get("file")),
        round=_round(visit),
        sold_out=sold_out or None,
        **_context(visit),
    )
    if not open_round(visit.folder):
        after_change(visit.folder)
    return visit.url("/", done="corrected" if corrects else "recorded")


def _entries(visit: Visit) -> list[Entry]:
    """Sales of a round that is recorded already are offered as its correction."""
    study, path = study_of(visit.folder), visit.folder.table(visit.get("file"))
    number, given = _round(visit), _context(visit)

    def understood() -> list[Entry]:
        try:
            return preview(study, Told(path, given, round=number, correcting=number is not None))
        except InputError as refusal:
            try:
                return preview(study, Told(path, given, round=number, correcting=True))
            except InputError:
                raise refusal from None

    return visit.folder.remembered(("entries", visit.folder.stamp(), number, repr(given)), [path], understood)


def _round(visit: Visit) -> int | None:
    return visit.whole("corrects") if visit.get("corrects") else None


def _context(visit: Visit) -> dict[str, Any]:
    fields = {name: f"all/{name}" for name in visit.folder.game().shop.context}
    given = {name: visit.number(field, -np.inf) for name, field in fields.items() if visit.get(field)}
    if None in given.values():
        raise Refused(visit.errors)
    return {"context": given} if given else {}
