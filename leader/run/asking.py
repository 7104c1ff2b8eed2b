"""Asking by hand: the plan for the coming round, several open rounds, and what to say of their prices."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.errors import InputError, suggest

from ..game import Game
from ..words import number, some
from . import entry
from .dates import Dates, read_date
from .entry import File
from .journal.ledger import Ledger
from .journal.posted import Posted
from .journal.run import Run
from .plan import Plan

_MOVES_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Asked:
    """An open round, as a person is told of it."""

    round: int
    price: Vector
    date: datetime.date | None
    trial: Mask  # the prices that are off the advice, in order to learn
    pinned: Mask


def read_plan(game: Game, date: object, context: Any, pinned: Any, table: File | None) -> Plan | None:
    """None where nothing is given. What is given outright comes before the table."""
    if date is None and context is None and pinned is None and table is None:
        return None
    conditions, pins = dict[str, Vector](), None
    if table is not None:
        if not isinstance(table, str | PathLike):
            raise InputError(f"plan: is {table!r}; give a table's path, or use `pinned` and `context`")
        from ..data.sales.plan import read_plan as read_table

        conditions, pins = read_table(table, game)
    if pinned is not None:
        given = entry.some_prices(game, "pinned", pinned)
        pins = given if pins is None else np.where(np.isnan(given), pins, given)
    if pins is not None:
        _require_allowed(game, pins, "pinned" if table is None else str(table))
    return Plan(read_date(date), conditions | _read_context(game, {} if context is None else context), pins)


def _read_context(game: Game, given: Mapping[str, Any]) -> dict[str, Vector]:
    context = entry.context(game, given, range(game.size))
    for name, values in context.items():
        if name not in game.shop.context:
            remedy = (
                suggest(str(name), game.shop.context) if game.shop.context else "list it there as context"
            )
            raise InputError(f"context: {name!r} is not declared in {game.source}; {remedy}")
        if len(values) not in (1, game.size) or not (np.abs(values) < 1e100).all():
            raise InputError(f"context {name!r}: give one finite number, or one for each of the {game.size}")
    return context


def _require_allowed(game: Game, pins: Vector, place: str) -> None:
    if game.scheme and not np.isnan(pins).all():
        raise InputError(f"{place}: the tolls of {game.source} follow its charges, so none can be pinned")
    lower, upper = game.limits.lower, game.limits.upper
    for i in np.flatnonzero((pins < lower) | (pins > upper) | np.isinf(pins)).tolist():
        raise InputError(
            f"{place}: {game.goods[i]} at {pins[i]:g} is outside its limits, {lower[i]:g} to {upper[i]:g}; "
            f"nothing was changed; pin a price within them, or widen them in {game.source}"
        )


def ask(run: Run, count: int, plan: Plan | None) -> list[Posted]:
    """So many open rounds, or as many as the method can give. `plan` is for the first."""
    if plan is not None and plan.date is not None:
        dates = Dates(run)
        dates.require_fit(next(iter(run.open), run.rounds + 1), dates.span(plan.date))
    if run.ended:
        return []
    keep_limits(run)
    if plan is not None and run.open:
        plan = _replan(run, next(iter(run.open.values())), plan)
    if plan is not None and not run.open:
        driver, plan = run.driver, _tidied(plan)
        driver.expect(plan)
        if plan.pinned is not None and not driver.is_policy and driver.stop is None:
            driver.set_aside(0, plan.regular(driver.holding(0), driver.task.coming.shelf))
    if (lacking := count - len(run.open)) > 0:
        run.post(lacking, None if run.open else plan, lacking)
    # A shop has to post something, also while its method waits for an answer.
    while len(run.open) < count and run.settings.trials == "real" and run.driver.stop is None:
        driver = run.driver
        ahead = run.rounds + len(run.open) - driver.task.rounds
        if ahead >= driver.task.rounds_left:
            break
        driver.set_aside(ahead, driver.holding(ahead))
        run.post(1)
    if (first := next(iter(run.open), 0)) and first <= run.rounds:
        late = f"Round {first:,} still waits, though a later one is told. If it did not take place, void it."
        run.progress.notes([late])
    return run.waiting(count)


def keep_limits(run: Run) -> None:
    """An open round keeps its prices when the game changes, unless the new limits forbid them."""
    ledger, limits = run.recorded() if run.open else None, run.game.limits
    for post in list(run.open.values()) if ledger else ():
        assert ledger is not None
        if ledger.posted_under(post.number) == len(ledger.versions) - 1:
            continue
        pins = None if post.plan.pinned is None else post.plan.pinned.clip(limits.lower, limits.upper)
        plan, allowed = replace(post.plan, pinned=pins), limits.allows(post.shelf)
        if not (allowed and plan.same_conditions(post.plan)):
            run.repost(_planned(post, post.shelf if allowed else limits.nearest(post.shelf), plan))
            run.progress.notes([f"The prices of round {post.number:,} are changed to keep the new limits."])


def _replan(run: Run, post: Posted, given: Plan) -> Plan | None:
    """The plan for a round that is to be posted anew; None where the open one stays."""
    old = post.plan
    pinned = old.pinned if given.pinned is None else given.pinned
    plan = _tidied(Plan(given.date or old.date, {**old.context, **given.context}, pinned))
    if not plan.same_conditions(old) and post.number > run.rounds == post.number - len(run.open):
        run.revise([run.withdrawal(post.number)])
        run.progress.notes([f"Round {post.number:,} is planned anew; its earlier prices are withdrawn."])
        return plan
    if not plan.same_conditions(old) or plan.date != old.date:
        run.repost(_planned(post, post.shelf, plan))
    return None


def _planned(post: Posted, regular: Vector, plan: Plan) -> Posted:
    return replace(
        post, price=plan.posted(regular), plan=plan, regular=None if plan.pinned is None else regular
    )


def _tidied(plan: Plan) -> Plan:
    return replace(plan, pinned=None) if plan.pinned is not None and np.isnan(plan.pinned).all() else plan


def described(run: Run, posts: list[Posted]) -> list[Asked]:
    ledger, game, advice, dates = run.recorded(), run.game, run.result().price, Dates(run)
    assert ledger is not None
    asked = []
    for post in posts:
        before: Any = ledger.today.answers.get(post.number - 1) or run.open.get(post.number - 1)
        held = game.limits.towards(game.start if before is None else before.shelf, advice)
        pinned = np.zeros(game.size, dtype=bool) if post.plan.pinned is None else ~np.isnan(post.plan.pinned)
        trial = ~entry.same_digits(post.shelf, held) & ~pinned & (post.purpose == "trial")
        asked.append(Asked(post.number, post.price, dates.due(post.number), trial, pinned))
    return asked


def what_moved(run: Run) -> list[str]:
    """How the advice differs from that before the latest answer, with the cause for the largest moves."""
    ledger, game = run.recorded(), run.game
    if ledger is None or ledger.advice_before is None or not ledger.today.answers:
        return []
    before, now = ledger.advice_before, run.result().price
    old = np.array(before.price, dtype=float)
    if ledger.today.matchings:
        old = ledger.today.matchings[before.version].carry(old, now)
    share = np.abs(now - old) / np.maximum(np.abs(now) + np.abs(old), 1e-300) * ~entry.same_digits(now, old)
    moved = [i for i in np.argsort(-share, kind="stable").tolist() if share[i] > 0]
    moves = [
        f"The advice for {game.goods[i]} moved from {number(old[i], 4)} to {number(now[i], 4)}: "
        f"{_cause(ledger, game, i, before.rounds)}."
        for i in moved[:_MOVES_SHOWN]
    ]
    others = [game.goods[i] for i in moved[_MOVES_SHOWN:]]
    return moves + [f"It moved less for {some(others)}."] * bool(others) or ["The advice has not moved."]


def _cause(ledger: Ledger, game: Game, i: int, since: int) -> str:
    edits = [one for after, one in ledger.changes if after >= since and game.goods[i] in one.goods]
    if edits:
        return f"its entry in {game.source} has changed"
    shown = [
        seen
        for seen in (*ledger.today.history, *ledger.today.answers.values())
        if seen.state == "answered" and (seen.missing is None or not seen.missing[i])
    ]
    if not shown or shown[-1].number < since:
        return "what is known of the others bears on it"
    sold = [f"{number(seen.action[i] / seen.part, 4)} at {number(seen.price[i], 4)}" for seen in shown[-2:]]
    return f"round {shown[-1].number:,} brought " + ", after ".join(reversed(sold))
