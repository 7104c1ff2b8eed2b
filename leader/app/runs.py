"""Every journal in the folder as its report, which follows a run that is still going."""

import datetime
from pathlib import Path

from watchlearn.errors import InputError

from ..report.markup import join
from ..report.page import page, parts
from .folder import stamp_of
from .visit import Download, Page, Visit


def listed(visit: Visit) -> list[tuple[str, str]]:
    """Each journal's name, and when it last changed."""
    return [
        (
            path.relative_to(visit.folder.path).as_posix(),
            f"{datetime.datetime.fromtimestamp(path.stat().st_mtime):%Y-%m-%d %H:%M}",
        )
        for path in visit.folder.journals()
    ]


def listing(visit: Visit) -> Page:
    return Page("Reports", visit.render("runs.html", journals=listed(visit)))


def view(visit: Visit) -> Page:
    journal = _journal(visit)
    stamp = stamp_of([journal])  # before the reading, so that no later round is missed
    body = visit.folder.remembered("report", [journal], lambda: join(parts(visit.folder.story_of(journal))))
    return Page(visit.get("journal"), visit.render("run.html", stamp=stamp) + body)


def stamp(visit: Visit) -> Download:
    return Download("stamp", stamp_of([_journal(visit)]).encode())


def report(visit: Visit) -> Download:
    """Of a journal, or without one of the shop."""
    story = visit.folder.story_of(_journal(visit)) if visit.get("journal") else visit.folder.story()
    if story is None:
        raise InputError("There are no sales to report on yet.")
    return Download(f"{Path(visit.get('journal', 'report')).stem}.html", page(story).encode(errors="replace"))


def _journal(visit: Visit) -> Path:
    if (path := visit.folder.file(visit.get("journal"))) not in visit.folder.journals():
        raise InputError(f"{visit.get('journal')}: is no journal in this folder; choose one under Reports")
    return path
