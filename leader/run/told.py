"""One round as a person tells it, and what looks like a slip in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector

from ..data.observation import Observation, differences, with_state
from ..data.observe import at_todays_costs, observe, undeclared
from ..data.slips import slips
from ..game import Game
from ..words import some
from . import entry
from .dates import Dates, read_date, unchanged
from .entry import File, Values
from .journal.posted import Posted
from .journal.run import Run

if TYPE_CHECKING:
    from ..data.sales.table import Sales

_RECENT = 20  # rounds on each side that an entry is compared with


@dataclass(frozen=True, eq=False)
class Told:
    """What a person gives. `outright` holds fields of `Answer`, which come before those of `action`."""

    action: Values | Answer | File | None
    outright: Mapping[str, Any]
    price: Values | None = None
    round: int | None = None
    date: object = None
    correcting: bool = False


@dataclass(frozen=True, eq=False)
class Entry:
    """A round as it was understood."""

    post: Posted
    seen: Observation
    corrects: bool = False
    notes: list[str] = field(default_factory=list)  # on how it was read
    warnings: list[str] = field(default_factory=list)  # what looks like a slip in it

    @property
    def round(self) -> int:
        return self.post.number


def read_entry(run: Run, told: Told, dates: Dates, post: Posted, sales: "Sales | None") -> Entry:
    """What is given outright comes first, then the table, then the entry that is corrected or the plan."""
    game, old = run.game, dates.told.get(post.number)
    if told.correcting and old is None and sales is None:
        raise unchanged(run, f"round {post.number} is not told yet", f"name one up to {max(dates.told)}")
    assert sales or not isinstance(told.action, str | PathLike)
    parts = _joined(game, sales or told.action, told.outright)  # type: ignore[arg-type]
    below = entry.standing(game, old, parts) if old else {"context": post.plan.context}
    parts = entry.layered(below, parts)
    answer = entry.entered(_as_then(run, post, parts), run.settings.target is None, parts)
    planned = post.price if old is None else old.price
    price = told.price
    if price is None and sales and sales.price is not None:
        price = np.where(np.isnan(sales.price), planned, sales.price)
    seen = observe(game, planned if price is None else entry.posted_price(game, price, planned), answer)
    seen = _timed(_paid(game, seen, sales, old), told, dates, post.number, sales)
    seen = with_state(game, post.over(seen), run.settings.trials)
    if old is not None and not differences(seen, old):
        raise unchanged(run, f"round {post.number} already reads so", "give what should differ")
    notes = undeclared(game, answer)
    if old is None:
        run.progress.notes(_remarks(game, seen, post.price, told.outright.get("payoff")))
    warnings = _slips(run, dates, seen, post.price)
    if sales and isinstance(told.action, str | PathLike):
        warnings[:0] = _table_slips(game, fspath(told.action), sales, dates.told.get(post.number - 1))
    return Entry(post, seen, old is not None, notes, warnings)


def _as_then(run: Run, post: Posted, parts: Mapping[str, Any]) -> Game:
    """A correction need not give a context that was declared only after its round was asked for."""
    game, ledger = run.game, run.recorded()
    assert ledger is not None
    if post.number not in ledger.today.answers or not isinstance(parts["context"], Mapping):
        return game
    then = ledger.versions[ledger.posted_under(post.number)].game.shop.context
    context = tuple(name for name in game.shop.context if name in then or name in parts["context"])
    return replace(game, shop=replace(game.shop, context=context))


def _table_slips(game: Game, source: str, sales: "Sales", last: Observation | None) -> list[str]:
    """A shop's undated table that repeats the last one, or a round that is cut short."""
    if game.shop.round and not sales.date and last and np.array_equal(sales.action, last.action):
        return [f"{source} has the same sales as round {last.number}. Is it that {game.shop.round}'s table?"]
    if sales.part == 1:
        return []
    remedy = f' If the shop is closed on the other days, say so in {game.source}, as closed = ["Sat", "Sun"].'
    return [
        f"{source} has only a part of {sales.label}, from {sales.first_day} to {sales.last_day}, "
        f"so it counts as {sales.part:.0%} of a {game.shop.round}."
        + remedy
        * (game.shop.closed is None and game.shop.round != "day")
    ]


def _paid(game: Game, seen: Observation, sales: "Sales | None", old: Observation | None) -> Observation:
    """Discounts count in the margin. They outlast a correction that leaves sales and prices as they were."""
    paid = sales.paid if sales else None
    if sales is None and old and np.array_equal([old.action, old.price], [seen.action, seen.price]):
        paid = old.paid
    if paid is None:
        return seen
    return at_todays_costs(game, replace(seen, paid=np.where(np.isnan(paid), seen.price, paid)))


def _timed(seen: Observation, told: Told, dates: Dates, number: int, sales: "Sales | None") -> Observation:
    if sales and sales.date:
        return replace(seen, date=sales.date, days=sales.days, part=sales.part)
    old, date = dates.told.get(number), read_date(told.date)
    if date:
        dates.require_fit(number, dates.span(date))
    date = date or (old.date if old else dates.due(number))
    days = old.days if old and old.date == date else dates.length(date)
    return replace(seen, date=date, days=days, part=old.part if old and told.action is None else 1.0)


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


def _slips(run: Run, dates: Dates, seen: Observation, asked: Vector) -> list[str]:
    ledger = run.recorded()
    assert ledger is not None
    if seen.state != "answered":
        return []
    others = [other for other in dates.told.values() if other.state == "answered"]
    earlier = [*ledger.today.history[-_RECENT:], *(other for other in others if other.number < seen.number)]
    later = [other for other in others if other.number > seen.number]
    return slips(run.game, seen, asked, earlier[-_RECENT:] + later[:_RECENT])


def _remarks(game: Game, seen: Observation, asked: Vector, payoff: float | None) -> list[str]:
    """What may be a slip, while it can still be corrected."""
    notes = []
    if seen.price is not asked:
        furthest = np.argsort(-np.abs(seen.price - asked), kind="stable")
        changed = furthest[~entry.same_digits(seen.price, asked)[furthest]]
        cases = [f"{game.goods[i]} at {seen.price[i]:g}, not {asked[i]:g}" for i in changed]
        notes.append(f"Other prices were posted than asked for: {some(cases, separator='; ')}.")
    if payoff is not None and not math.isclose(payoff, seen.payoff, rel_tol=1e-4):
        notes.append(f"The payoff is worked out from {game.source}: {seen.payoff:g}, not {payoff:g}.")
    return notes
