"""The rounds so far and what they have earned, and one round to type in, correct or void."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ..data.observation import Observation
from ..game import Game
from ..report.charts import gain_so_far
from ..report.summary import earned_sentence
from ..report.tables import column_format
from ..report.wording import words_of
from ..run.journal.posted import Posted
from ..run.study import preview
from ..run.told import Told
from .trial import after_change, by_good, day, flagged, is_edited, open_round, promotions, recorded, study_of
from .visit import Page, Refused, Visit, written


@dataclass(frozen=True)
class Sold:
    """One good in one round, as text."""

    name: str
    price: str
    asked: str  # empty where that is the price
    sold: str
    sold_out: bool
    promoted: bool


def sold_table(game: Game, seen: Observation, asked: Vector, rows: Sequence[int]) -> list[Sold]:
    money, count = column_format(np.r_[seen.price, asked], exact=True), column_format(seen.action)
    missing, sold_out = by_good(seen.missing, game), by_good(seen.sold_out, game)
    promoted = sum((by_good(seen.context.get(name), game) for name in promotions(game)), np.zeros(game.size))
    return [
        Sold(
            game.goods[i],
            money(seen.price[i]),
            money(asked[i]) if money(asked[i]) != money(seen.price[i]) else "",
            "not on sale" if missing[i] else count(seen.action[i]),
            bool(sold_out[i]),
            bool(promoted[i]),
        )
        for i in rows
    ]


def listing(visit: Visit) -> Page:
    folder = visit.folder
    title = f"{folder.round.capitalize()}s"
    if (journal := folder.journal_file) is None:
        return Page(title, visit.render("weeks.html", title=title, story=None))
    story = folder.story_of(journal)
    body = visit.render(
        "weeks.html",
        title=title,
        story=story,
        earned=earned_sentence(story),
        chart=folder.of_the_shop("chart", lambda: gain_so_far(story)),
        money=column_format(np.array([seen.payoff for seen in story.run.rounds])),
        day=day,
    )
    return Page(title, body)


def view(visit: Visit) -> Page:
    run, (seen, waiting) = recorded(visit.folder), _round(visit)
    game, words, rows = run.game, words_of(run.game), visit.rows(run.game.goods)
    cells = _cells(game, seen, waiting)
    shown = {
        f"{kind}/{game.goods[i]}": _text(kind, values[i])
        for kind, values in cells.items()
        for i in rows.shown
    }
    others = [name for name in game.shop.context if name not in promotions(game)]
    context = seen.context if seen else waiting.plan.context if waiting else {}
    shown |= {f"all/{name}": written(context[name].mean()) if name in context else "" for name in others}
    number = visit.whole("number")
    body = visit.render(
        "round.html",
        words=words,
        number=number,
        seen=seen,
        names=game.goods,
        rows=rows,
        shown=shown,
        ticked={"sold_out": "Sold out"} | flagged(game, promotions(game)),
        others=others,
        warnings=run.warnings.get(number, ()) if seen and seen.state == "answered" else (),
        day=day,
    )
    return Page(f"{words.round.capitalize()} {number}", body)


def typed(visit: Visit) -> str:
    folder, (seen, waiting) = visit.folder, _round(visit)
    game, study = recorded(folder).game, study_of(folder)
    if (visit.get("was") == "open") != (seen is None) or is_edited(folder):
        raise Refused({"form": "This was recorded or changed in the meantime, so nothing was recorded now."})
    action, price, parts = _read(visit, game, _cells(game, seen, waiting), seen is None)
    number = visit.whole("number")
    (entry,) = preview(study, Told(action, parts, price, number, correcting=seen is not None))
    fresh = [text for text in entry.warnings if text not in recorded(folder).warnings.get(number, ())]
    if fresh and not visit.get("warned"):
        raise Refused({"warned": " ".join(fresh)})
    if seen is None:
        study.tell(action, price=price, round=number, **parts)
    else:
        study.correct(action, price=price, round=number, **parts)
    return _go_on(visit, "corrected" if seen else "recorded")


def void(visit: Visit) -> str:
    seen, _ = _round(visit)
    if seen and seen.state == "void":
        return visit.url("/weeks", done="already")
    study_of(visit.folder).void(visit.whole("number"))
    return _go_on(visit, "void")


def _go_on(visit: Visit, done: str) -> str:
    if not open_round(visit.folder):
        after_change(visit.folder)
    return visit.url("/" if done == "recorded" else "/weeks", done=done)


def _round(visit: Visit) -> tuple[Observation | None, Posted | None]:
    run, number = recorded(visit.folder), visit.whole("number")
    seen = next((seen for seen in run.rounds if seen.number == number), None)
    waiting = next((post for post in run.open if post.number == number), None)
    if seen is None and waiting is None:
        raise InputError(f"The trial has no {visit.folder.round} {number} yet.")
    return seen, waiting


def _cells(game: Game, seen: Observation | None, waiting: Posted | None) -> dict[str, Vector]:
    """By column of the form. No quantity means that the good was not on sale."""
    if seen is None:
        assert waiting is not None
        price, sold, context = waiting.price, np.full(game.size, np.nan), waiting.plan.context
    else:
        price, sold, context = (
            seen.price,
            np.where(by_good(seen.missing, game), np.nan, seen.action),
            seen.context,
        )
    cells = {"price": price.copy(), "sold": sold, "sold_out": by_good(seen.sold_out if seen else None, game)}
    return cells | {name: by_good(context.get(name), game) for name in promotions(game)}


def _text(kind: str, value: float) -> str:
    return (
        written(value)
        if kind == "price"
        else written(value).removesuffix(".00")
        if kind == "sold"
        else "1" * bool(value)
    )


def _read(visit: Visit, game: Game, cells: dict[str, Vector], whole: bool) -> tuple[Any, Any, dict[str, Any]]:
    """The action, the price and the other parts of an entry: all of them, or only those that were changed."""
    rows, touched = {name: i for i, name in enumerate(game.goods)}, set(cells) if whole else set()
    context: dict[str, Any] = {}
    for field, text in visit.changed().items():
        kind, _, name = field.partition("/")
        if kind == "all" and (value := visit.number(field, -np.inf)) is not None:
            context[name] = value
        elif kind in cells and name in rows:
            value = visit.number(field) if kind in ("price", "sold") else float(bool(text))
            if kind == "price" and not text:
                visit.errors[field] = "Write the price that you posted."
            cells[kind][rows[name]] = np.nan if value is None else value
            touched.add(kind)
    visit.refuse_errors()
    missing = np.isnan(cells["sold"])
    if missing.all():
        raise InputError("Write how many of each good sold. If the shop was shut, void it below.")
    context |= {name: cells[name] for name in promotions(game) if name in touched}
    parts: dict[str, Any] = {"context": context} if context else {}
    parts |= {"missing": missing} if "sold" in touched else {}
    parts |= {"sold_out": (cells["sold_out"] > 0) & ~missing} if touched & {"sold", "sold_out"} else {}
    action = np.nan_to_num(cells["sold"]) if "sold" in touched else None
    return action, cells["price"] if "price" in touched else None, parts
