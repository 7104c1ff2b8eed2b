"""A run's rounds in the calendar, and the round that each part of a dated table belongs to."""

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from watchlearn.errors import InputError

from ..data.observation import Observation
from .journal.run import Run

if TYPE_CHECKING:
    from ..data.sales.table import Sales

_YEAR = 330  # days; a gap of about a year or more is likelier a mistyped year


class Span(NamedTuple):
    first: datetime.date
    days: int

    @property
    def end(self) -> datetime.date:
        """The day after its last."""
        return self.first + datetime.timedelta(self.days)

    def overlaps(self, other: "Span") -> bool:
        return self.first < other.end and other.first < self.end


def read_date(given: object) -> datetime.date | None:
    if given is None:
        return None
    text = given.date() if isinstance(given, datetime.datetime) else given
    try:
        date = datetime.date.fromisoformat(str(text).strip())
    except ValueError:
        raise InputError(f"date: is {given!r}; give the round's first day as in 2026-01-31") from None
    if not 1000 <= date.year < 9999:
        raise InputError(f"date: is {given!r}; check its year")
    return date


def unchanged(run: Run, cause: str, remedy: str) -> InputError:
    return InputError(f"{run.store.name}: {cause}; nothing was changed; {remedy}")


class Dates:
    def __init__(self, run: Run) -> None:
        ledger, self._run, self._round = run.recorded(), run, run.game.shop.round
        self.told = ledger.today.answers if ledger else {}
        dated = {n: (post.plan.date, None) for n, post in run.open.items()}
        spans = dated | {n: (seen.date, seen.days) for n, seen in self.told.items()}
        self._spans = {n: self.span(date, days) for n, (date, days) in sorted(spans.items()) if date}
        history = ledger.today.history if ledger else run.options.history or ()
        past = [self.span(seen.date, round(seen.part * (seen.days or 1))) for seen in history if seen.date]
        self._history = past and Span(past[0].first, (past[-1].end - past[0].first).days)

    @property
    def anchor(self) -> datetime.date | None:
        """The first day of the latest round that has one."""
        return max((span.first for span in self._spans.values()), default=None)

    def length(self, date: datetime.date | None) -> int | None:
        if date is None or self._round != "month":
            return {"day": 1, "week": 7}.get(self._round or "") if date else None
        next_month = (date.replace(day=1) + datetime.timedelta(31)).replace(day=1)
        return (next_month - date.replace(day=1)).days

    def span(self, date: datetime.date, days: int | None = None) -> Span:
        return Span(date, days or self.length(date) or 1)

    def due(self, number: int) -> datetime.date | None:
        """A round's own date, or else the one that follows from the latest dated round before it."""
        known = max((n for n in self._spans if n <= number), default=0)
        if not known or known == number or self._round is None:
            return self._spans[number].first if known == number else None
        date = self._after(self._spans[known])
        for _ in range(known + 1, number):
            date = self._after(self.span(date))
        return date if self._misfit(number, self.span(date)) is None else None

    def require_fit(self, number: int, span: Span) -> None:
        if misfit := self._misfit(number, span):
            remedy = "check the dates; a round's own are changed by `tell --correct --round N --date DAY`"
            raise unchanged(self._run, f"{self._label(span)} {misfit}", remedy)

    def breaks(self, seen: Observation, before: Observation | None) -> tuple[list[str], list[str]]:
        """Notes and warnings on a new round that does not follow on from the one before it."""
        if before is None or before.date is None or seen.date is None or self._round is None:
            return [], []
        span, last = self.span(seen.date, seen.days), self.span(before.date, before.days)
        if before.days and max(last.days, span.days) > 2 * min(last.days, span.days):
            return [], [
                f"Round {seen.number} is a {self._round}, and round {before.number} was not. Their sales are "
                "compared as they stand, so for rounds of another length, begin a new journal."
            ]
        due = self._after(last)
        gap = f"From {due} to {span.first - datetime.timedelta(1)} there is no round, which leaves a gap."
        if (span.first - due).days > _YEAR:
            return [], [f"{gap} If the date is wrong, correct it with --date."]
        return [gap] * (due < span.first), []

    def place(
        self, table: "Sequence[Sales]", round: int | None, correcting: bool, since: datetime.date | None
    ) -> tuple[dict[int, "Sales"], list[str]]:
        """The rounds of a dated table that are to be recorded, by number, and notes on the others."""
        table = [sales for sales in table if not since or self._span_of(sales).first >= since] or table
        if len(table) == 1:
            return {self.place_one(self._span_of(table[0]), round, correcting): table[0]}, []
        if all(sales.part < 1 for sales in table):
            cause = (
                f"the rows from {table[0].first_day} to {table[-1].last_day} lie across two {self._round}s"
            )
            remedy = (
                f"export {table[-1].label}, or give --date {table[0].first_day} to begin a round that day"
            )
            raise unchanged(self._run, cause, remedy)
        placed, skipped = {}, []
        for sales in self._after_undated(table):
            number = self._place_among(sales, table, correcting)
            if number is None:
                skipped.append(sales.label + " (a part)" * (sales.part < 1))
            else:
                placed[number] = sales
                self._spans[number] = self._span_of(sales)
        if not placed or (round is not None and round not in placed):
            cause = f"the table, from {table[0].label} to {table[-1].label}, has nothing new"
            raise unchanged(self._run, cause + f" for round {round}" * bool(round), "export the latest sales")
        left = (
            f"Recorded already, from before the run, or not yet over, and so left out: {', '.join(skipped)}."
        )
        return placed, [left] * bool(skipped)

    def place_one(self, span: Span, round: int | None, correcting: bool) -> int:
        told, label = self._holder(span), self._label(span)
        if told is not None and round in (None, told):
            if not correcting:
                cause = f"{label} is already recorded, as round {told}"
                raise unchanged(self._run, cause, "to replace that entry, add --correct")
            round = told
        if correcting and round is None:
            round = max(self.told, default=0)
            if round in self._spans:
                cause = f"{label} is in no round that is recorded"
                raise unchanged(self._run, cause, "leave out --correct, or name the round with --round")
        number = round or self._open_for(span) or next(iter(self._run.open), self._next())
        if round is None and number in self._run.open and not self._is_due(number, span):
            number = next(iter(self._run.open))  # only the first of several may take a later date
        planned = self._spans.get(number) if number in self._run.open else None
        if planned and not planned.overlaps(span):
            cause = f"{label} fits no round: round {number} waits for {self._label(planned)}"
            raise unchanged(self._run, cause, "export that, or give the round another with `ask --date`")
        self.require_fit(number, span)
        return number

    def _place_among(self, sales: "Sales", table: "Sequence[Sales]", correcting: bool) -> int | None:
        span = self._span_of(sales)
        if (told := self._holder(span)) is not None:
            old = self.told[told]
            if old.state == "void" or sales.part < old.part or _same_sales(sales, old):
                return None
            if not correcting or old.date != sales.date:
                cause = f"{sales.label} is already recorded, as round {told}, with other sales"
                raise unchanged(self._run, cause, "to replace that entry too, add --correct")
            return told
        number = self._open_for(span)
        if number is not None and self.due(number) == sales.date:
            return number
        if sales.part < 1:
            return None
        if number is None and self._misfit(self._next(), span) is None:
            for waiting in self._run.open:  # it can't be passed over
                if waiting in self._spans and all(self._spans[waiting].first != one.date for one in table):
                    self.place_one(span, None, False)
            return self._next()
        return number

    def _after(self, span: Span) -> datetime.date:
        """The next round's first day. Daily rounds pass over the days on which the shop is closed."""
        closed = self._run.game.shop.closed or () if self._round == "day" else ()
        days = (span.end + datetime.timedelta(ahead) for ahead in range(7))
        return next((day for day in days if day.weekday() not in closed), span.end)

    def _after_undated(self, table: "Sequence[Sales]") -> "Sequence[Sales]":
        """Rounds that were recorded without their dates are known by their sales."""
        undated = [seen for seen in self.told.values() if seen.date is None and seen.action.any()]
        known = [i for i, sales in enumerate(table, 1) if any(_same_sales(sales, seen) for seen in undated)]
        return table[max(known, default=0) :]

    def _holder(self, span: Span) -> int | None:
        return next((n for n, own in self._spans.items() if n in self.told and own.overlaps(span)), None)

    def _open_for(self, span: Span) -> int | None:
        """The open round that is due then, or else the first that has no date and could have this one."""
        waiting = list(self._run.open)
        due = (n for n in waiting if self._is_due(n, span))
        free = (n for n in waiting if n not in self._spans and self._misfit(n, span) is None)
        return next(due, None) or next(free, None)

    def _is_due(self, number: int, span: Span) -> bool:
        date = self.due(number)
        return date is not None and self.span(date).overlaps(span)

    def _next(self) -> int:
        return max([0, *self.told, *self._run.open, *self._spans]) + 1

    def _misfit(self, number: int, span: Span) -> str | None:
        for other, own in self._spans.items():
            if other != number and own.overlaps(span):
                return f"overlaps round {other}, which is {self._label(own)}"
            if other != number and (other < number) != (own.first < span.first):
                side = "before" if other < number else "after"
                return (
                    f"fits no round: as round {number} it would lie {side} round {other}, {self._label(own)}"
                )
        if self._history and span.first < self._history.end:
            return f"is not after the history, which reaches to {self._history.end - datetime.timedelta(1)}"
        return None

    def _span_of(self, sales: "Sales") -> Span:
        assert sales.date is not None
        return self.span(sales.date, sales.days)

    def _label(self, span: Span) -> str:
        if self._round in ("week", "month"):
            return f"the {self._round} of {span.first}"
        return f"{span.first}" + f" to {span.end - datetime.timedelta(1)}" * (span.days > 1)


def _same_sales(sales: "Sales", seen: Observation) -> bool:
    """A good that was listed later is missing from the round, and is not compared."""
    shown = True if seen.missing is None else ~seen.missing
    return bool(np.allclose(np.nan_to_num(sales.action) * shown, seen.action))
