"""The first page, which says what to do now: from the first export, through each week, to the last choice."""

import datetime
from contextlib import suppress
from typing import Any

import numpy as np

from watchlearn.errors import InputError

from ..findings import sentences
from ..report.markup import Markup, join
from ..report.prices import recommendation, why
from ..report.story import Story
from ..report.summary import header, notes
from ..report.tables import column_format
from ..report.wording import words_of
from ..run.journal.posted import Posted
from ..run.study import Study, open_rounds
from . import downloads, runs
from .folder import JOURNAL
from .sheet import change_game, lacking, read_sheet
from .trial import (
    after_change,
    ask_next,
    by_good,
    day,
    flagged,
    is_edited,
    open_round,
    promotions,
    recorded,
    study_of,
)
from .visit import Page, Refused, Visit, written

_USUAL_LENGTH = 12  # rounds, where no past sales suggest a length
_ROWS = 15  # of the week's prices, so that the next steps stay in sight
_PROMO = "promo"  # the condition that the first ticked promotion adds to a game that has none


def home(visit: Visit) -> Page:
    folder = visit.folder
    if folder.game_file is None:
        return Page(
            "Welcome", visit.render("welcome.html", journals=runs.listed(visit), tables=_tables(visit))
        )
    if folder.journal_file is None:
        page = _before_the_trial(visit)
        return Page(page.title, page.body + visit.render("other_runs.html", journals=runs.listed(visit)))
    story = folder.story()
    assert story is not None
    if is_edited(folder):
        return Page("The game has changed", visit.render("edited.html"))
    if story.result.status not in ("running", "interrupted"):
        choice = visit.render(
            "choice.html", story=story, tills=downloads.tills(visit, "new"), more=_more(story)
        )
        return Page(story.decision.action, join([header(story), choice, _advice(visit, story)]))
    waiting = open_round(folder)
    steps = _steps(visit, story, waiting) if waiting else visit.render("ask.html", story=story)
    return Page(story.decision.action, header(story) + steps)


def _before_the_trial(visit: Visit) -> Page:
    game = None if lacking(visit.folder) else visit.folder.game()
    if game is None or not game.knows_payoff:
        past, none = bool(visit.folder.history_file), not any(read_sheet(visit.folder).texts("unit_cost"))
        return Page("Give your costs", visit.render("no_costs.html", advice=past and none))
    try:
        story, trouble = visit.folder.story(), ""
    except InputError as error:
        story, trouble = None, str(error)
    words, length = words_of(game), story.result.max_rounds if story else _USUAL_LENGTH
    start = visit.render("start.html", words=words, length=length, date=_first_day(visit, story))
    other = visit.render(
        "past_sales.html", tables=_tables(visit), trouble=trouble, known=bool(story), start=start
    )
    if story is None:
        return Page("Add your past sales", other)
    return Page(story.decision.action, join([header(story, actions=start), _advice(visit, story), other]))


def _advice(visit: Visit, story: Story) -> Markup:
    return visit.folder.of_the_shop(
        "brief", lambda: join(part(story) for part in (recommendation, why, notes))
    )


def _tables(visit: Visit) -> list[str]:
    folder = visit.folder
    ours = (folder.goods_file, folder.history_file) if folder.game_file else ()
    return [path.name for path in folder.tables() if path not in ours][:20]


def _first_day(visit: Visit, story: Story | None) -> datetime.date | None:
    """In step with the past sales. The café's calendar goes on where its export ends."""
    last = story.run.history[-1] if story and story.run.history else None
    if last is None or last.date is None or last.days is None:
        return None
    date = last.date + datetime.timedelta(last.days)
    while not visit.base and date < datetime.date.today():
        date = (
            (date + datetime.timedelta(31)).replace(day=1)
            if last.days > 27
            else date + datetime.timedelta(last.days)
        )
    return date


def _more(story: Story) -> int:
    return max(story.result.rounds // 2, 4)


def _steps(visit: Visit, story: Story, waiting: Posted) -> Markup:
    game, plan = story.game, waiting.plan
    earlier = [seen for seen in story.run.rounds if seen.number < waiting.number]
    before = earlier[-1].price if earlier else game.old_price
    ticked = promotions(game) or [_PROMO]
    others = [name for name in game.shop.context if name not in ticked]
    pins = np.full(game.size, np.nan) if plan.pinned is None else plan.pinned
    planned = ~np.isnan(pins) | np.any([by_good(plan.context.get(name), game) for name in ticked], axis=0)
    first = np.argsort(~planned, kind="stable").tolist() if game.size > _ROWS else None
    rows = visit.rows(game.goods, first, _ROWS)
    shown = {f"pin/{game.goods[i]}": written(pins[i]) for i in rows.shown}
    for name in ticked:
        values = by_good(plan.context.get(name), game)
        shown |= {f"{name}/{game.goods[i]}": "1" * bool(values[i]) for i in rows.shown}
    shown |= {
        f"all/{name}": written(plan.context[name].mean()) if name in plan.context else "" for name in others
    }
    asked = visit.folder.of_the_shop("asked", lambda: _described(visit, waiting))
    shown["date"] = asked["date"].isoformat() if asked["date"] else ""
    return visit.render(
        "steps.html",
        story=story,
        waiting=waiting,
        names=game.goods,
        rows=rows,
        shown=shown,
        ticked=flagged(game, ticked),
        others=others,
        before=before,
        changes=int((before != waiting.price).sum()),
        money=column_format(np.r_[before, waiting.price], exact=True),
        tills=downloads.tills(visit, "week"),
        edits=sentences(one for after, one in story.run.changes if after == story.result.rounds),
        day=day,
        **asked,
    )


def _described(visit: Visit, waiting: Posted) -> dict[str, Any]:
    with suppress(InputError):  # a command has the journal just now
        asked, moved = open_rounds(study_of(visit.folder), 1)
        for first in asked:
            return {"date": first.date, "trial": first.trial, "moved": moved}
    return {"date": waiting.plan.date, "trial": np.zeros(len(waiting.price), dtype=bool), "moved": []}


def start(visit: Visit) -> str:
    folder = visit.folder
    if folder.journal_file:
        return visit.url("/", done="already")
    length, date = visit.whole("length"), _date(visit)
    history = folder.history_file
    ask_next(
        Study(folder.game(), folder.file(JOURNAL), answers="noisy", max_rounds=length, history=history), date
    )
    return visit.url("/")


def ask(visit: Visit) -> str:
    after_change(visit.folder)
    return visit.url("/")


def extend(visit: Visit) -> str:
    """The form says how many rounds it counts from, so that a second click adds none."""
    done, base = recorded(visit.folder).result.rounds, visit.get("after")
    total = visit.whole("length") + (int(base[:9]) if base.isdecimal() else 0)
    if total < done:
        raise Refused({"length": f"{done:,} are done already, so write at least that."})
    study = Study(visit.folder.game(), visit.folder.journal_file, max_rounds=total)
    if open_round(visit.folder):
        study.ask()
    else:
        ask_next(study)
    return visit.url("/")


def plan(visit: Visit) -> str:
    folder, changed = visit.folder, visit.changed()
    waiting, game = open_round(folder), recorded(folder).game
    if waiting is None or str(waiting.number) != visit.get("round") or is_edited(folder):
        raise Refused(
            {"form": "That plan was for an earlier state of the trial, so it was not saved. Here is today's."}
        )
    pins = np.full(game.size, np.nan) if waiting.plan.pinned is None else waiting.plan.pinned.copy()
    rows, context = {name: i for i, name in enumerate(game.goods)}, dict[str, Any]()
    for field, text in changed.items():
        kind, _, name = field.partition("/")
        if kind == "all" and (value := visit.number(field, -np.inf)) is not None:
            context[name] = value
        elif kind == "pin" and name in rows:
            pins[rows[name]] = _pin(
                visit, field, game.limits.lower[rows[name]], game.limits.upper[rows[name]]
            )
        elif name in rows and kind in (promotions(game) or [_PROMO]):
            context.setdefault(kind, by_good(waiting.plan.context.get(kind), game))[rows[name]] = bool(text)
    date = _date(visit) if "date" in changed else None
    visit.refuse_errors()
    if _PROMO in context and _PROMO not in game.shop.context:
        change_game(folder, lambda keys: keys.update(context=[*game.shop.context, _PROMO]))
    study_of(folder).ask(date=date, context=context or None, pinned=pins)
    return visit.url("/", done="planned", find=visit.get("find"), page=visit.get("page"))


def _pin(visit: Visit, field: str, lowest: float, highest: float) -> float:
    price = visit.number(field)
    if price is not None and not lowest <= price <= highest:
        side, limit = ("lowest", lowest) if price < lowest else ("highest", highest)
        visit.errors[field] = (
            f"Your {side} price is {written(limit)}. You can change it under Costs and rules."
        )
    return np.nan if price is None else price


def _date(visit: Visit) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(visit.get("date")) if visit.get("date") else None
    except ValueError:
        raise Refused({"date": "Write the day as in 2026-01-31."}) from None
