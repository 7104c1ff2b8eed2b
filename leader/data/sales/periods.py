"""Which round each row of a table belongs to."""

import datetime
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Indices
from watchlearn.tables import Table
from watchlearn.tables.cells import Cells, combinations
from watchlearn.tables.names import fold
from watchlearn.tables.periods import Dates, oldest_first, read_dates, read_hours

from .calendar import DAYS, WEEK, Calendar, iso, trading_weekdays
from .columns import PERIOD_PARTS

# Totals by week or month may be dated a few days off, for a holiday or by February.
_LEAST_SPACING = {"month": 26, "week": 5, "day": 0}


@dataclass(frozen=True)
class Period:
    """One round of a table."""

    label: str
    date: datetime.date | None = None  # its first day
    days: int | None = None  # its length in the calendar
    part: float = 1.0  # the share of it that the table covers


@dataclass(frozen=True, eq=False)
class Periods:
    """The rounds of a table, oldest first."""

    which: Indices  # by row
    rounds: list[Period]
    columns: tuple[str, ...] = ()  # those that were used
    days: Indices | None = None  # by row, as ordinals, where the rows are dated
    hours: Indices | None = None  # by row, where they have a time of day too
    spacing: str | None = None  # day, week or month: what the rows go by, where that is known
    notes: tuple[str, ...] = ()

    @property
    def span(self) -> int:
        """How many days the rows cover."""
        assert self.days is not None
        hours = 24 * self.days + (0 if self.hours is None else self.hours)
        return int(np.ptp(hours)) // 24 + 1

    @property
    def labels(self) -> list[str]:
        return [period.label for period in self.rounds]

    def as_one(self) -> "Periods":
        one = Period("")
        if self.days is not None:
            first, last = int(self.days.min()), int(self.days.max())
            one = Period(f"{iso(first)} to {iso(last)}", datetime.date.fromordinal(first))
        return replace(self, which=np.zeros_like(self.which), rounds=[one])

    def cut(self, calendar: Calendar, closed: Collection[int] | None) -> "Periods":
        """With the dated rows in this calendar's rounds."""
        assert self.days is not None
        starts, which = np.unique(calendar.start(self.days), return_inverse=True)
        rounds = [
            Period(calendar.label(start), datetime.date.fromordinal(start), len(calendar.days_of(start)))
            for start in starts.tolist()
        ]
        for i in {0, len(rounds) - 1} if self.spacing == "day" else ():
            rounds[i] = replace(rounds[i], part=calendar.part(starts[i], self.days, self.hours, closed))
        return replace(self, which=which, rounds=rounds)

    def without_gaps(self, round: str) -> "Periods":
        """With the rounds that have no row."""
        assert self.days is not None and self.rounds[0].date is not None
        every = np.arange(self.days.min(), self.days.max() + 1)
        calendar = Calendar(round, self.rounds[0].date.toordinal())
        whole = replace(self, days=every, hours=None, spacing=None).cut(calendar, None)
        own = {period.date: period for period in self.rounds}
        rounds = [own.get(period.date, period) for period in whole.rounds]
        return replace(self, which=whole.which[self.days - every[0]], rounds=rounds)

    def closed(self) -> list[int]:
        """The weekdays without trade, where most others have it. Empty unless two weeks of days show that."""
        if self.days is None or self.spacing != "day" or self.span < 2 * WEEK:
            return []
        closed = np.flatnonzero(~trading_weekdays(self.days)).tolist()
        return closed if 2 * len(closed) < WEEK else []

    def missing(self) -> int:
        """How many rounds between the first and the last have no row."""
        first, last = self.rounds[0], self.rounds[-1]
        if not (first.date and last.date):
            return 0
        length = np.mean([period.days or np.inf for period in self.rounds])
        return max(round((last.date - first.date).days / length) + 1 - len(self.rounds), 0)


def read_periods(
    table: Table, round: str | None, *, by_day: bool, closed: Collection[int] | None = None
) -> Periods:
    """Dated rows go to their `round`. Without one, times go to their day if `by_day`, and else stay apart."""
    parts = [name for name in PERIOD_PARTS if table.has_text(name)]
    for name in parts:
        table.refuse(table.column(name).empty, lambda i: "period is empty; fill it in")
    columns, dates = _dates(table, parts)
    if dates is None:
        if parts and (round or by_day):
            _refuse_stray_date(table, parts[-1], round)
            _refuse_yearless(table, parts[-1], round)
        undated = Periods(np.zeros(len(table), dtype=np.int64), [Period("")])
        return _labelled(table, parts, round) if parts else undated
    days, notes = _settled(table, dates, round)
    timed = dates.hours is None and table.has_text("time")
    hours = read_hours(table.column("time")) if timed else dates.hours
    spacing = _spacing(days) if hours is None else "day" if np.ptp(hours) else _spacing(days) or "day"
    if round is None and (hours is None or not by_day) and len(columns) == 1:
        labelled = replace(_labelled(table, columns, None), days=days, hours=hours, spacing=spacing)
        return _with_own_dates(labelled, notes)
    columns += ("time",) if timed and hours is not None else ()
    calendar = Calendar(round or "day")
    if round == spacing == "week" and not np.ptp(days % WEEK):  # totals, dated by their first or last day
        calendar = Calendar(round, int(days[0]) + ("end" in fold(table.titles[columns[0]])))
    return Periods(days, [], columns, days, hours, spacing, notes).cut(calendar, closed)


def _with_own_dates(periods: Periods, notes: tuple[str, ...]) -> Periods:
    """Each round begins on the date of its rows, if no two share one."""
    assert periods.days is not None
    firsts = periods.days[np.unique(periods.which, return_index=True)[1]]
    if (np.diff(firsts) <= 0).any():
        return periods
    rounds = [
        Period(label, datetime.date.fromordinal(day), len(Calendar(periods.spacing, day).days_of(day)))
        if periods.spacing
        else Period(label, datetime.date.fromordinal(day))
        for label, day in zip(periods.labels, firsts.tolist(), strict=True)
    ]
    return replace(periods, rounds=rounds, notes=notes)


def _spacing(days: Indices) -> str | None:
    gaps = np.diff(np.unique(days))
    if not gaps.size:
        return None
    return next(name for name, least in _LEAST_SPACING.items() if gaps.min() >= least)


def _dates(table: Table, parts: list[str]) -> tuple[tuple[str, ...], Dates | None]:
    """The finest column that holds dates, or else year, month and day together."""
    for name in [*reversed(parts), *["time"] * table.has_text("time")]:
        title = fold(table.titles[name])
        serials = any(word in title for word in ("date", "from", "since"))
        if dates := read_dates(table.column(name), months="week" not in title, serials=serials):
            return (name,), dates
    whole = ("year", "month", "day")
    return whole, read_dates(_joined(table, whole)) if set(whole) <= set(parts) else None


def _refuse_stray_date(table: Table, name: str, round: str | None) -> None:
    """One cell that is no date would make labels of all, and so a round of each day or time."""
    cells = table.column(name)
    usual = cells[len(table) // 2]
    if (round or ":" in str(usual)) and read_dates(Cells.of([usual]), months=False):
        first = np.sort(np.unique(cells.codes, return_index=True)[1])
        stray = bisect_left(range(len(first)), True, key=lambda n: not read_dates(cells.take(first[: n + 1])))
        row = int(first[min(stray, len(first) - 1)])
        table.fail(row, f"{table.shown(name, row)!r} is no date like the others; write all as 2025-01-31")


def _refuse_yearless(table: Table, name: str, round: str | None) -> None:
    """Days such as 01-Jan would each pass for a week."""
    cells = table.column(name)
    dates = read_dates(cells.map(lambda cell: f"{cell} 2000"), months=False)
    if dates and round not in (None, "day") and any(_spacing(days) == "day" for days in dates.readings):
        table.fail(
            0, f"{table.shown(name, 0)!r} has no year, so its {round} is not known; write it as 2025-01-31"
        )


def _settled(table: Table, dates: Dates, round: str | None) -> tuple[Indices, tuple[str, ...]]:
    """Where day and month can be swapped: the reading that fits the round, or else the more compact."""
    if len(dates.readings) == 1:
        note = (
            f"In {table.source}, a spreadsheet seems to have taken day for month wherever the day is 12 "
            "or less, and left the other dates as text. They are swapped back."
        )
        return dates.readings[0], (note,) * dates.swapped
    misfits = [(round == "month" and _spacing(days) != round, np.ptp(days)) for days in dates.readings]
    days = dates.readings[misfits.index(min(misfits))]
    return days, (
        f"The dates of {table.source} could have the day or the month first. They are read as "
        f"{iso(days.min())} to {iso(days.max())}; if that is wrong, write them in this form.",
    )


def _labelled(table: Table, parts: list[str] | tuple[str, ...], round: str | None) -> Periods:
    """Each label is a round, as is each year with its week or month."""
    if "period" in parts:
        parts = [name for name in parts if name in ("year", "period")]
    elif round and round in parts:
        parts = parts[: parts.index(round) + 1]
    parts = tuple(name for name in parts if name != "month" or "week" not in parts)
    ranks = []
    for name in parts:
        labels = table.labels(name)
        spellings = labels.map(lambda label: fold(str(label)))
        first = np.sort(np.unique(spellings.codes, return_index=True)[1])
        order = oldest_first([str(labels[i]) for i in first], wraps=name == parts[0])
        rank = {fold(label): i for i, label in enumerate(order)}
        ranks.append(Cells(order, np.array([rank[str(one)] for one in spellings.values])[spellings.codes]))
    first, which = combinations(ranks)
    names = [", ".join(f"{name} {cells[i]}" for name, cells in zip(parts, ranks, strict=True)) for i in first]
    if len(parts) == 1:
        names = list(map(str, ranks[0].values))
    return Periods(which, list(map(Period, names)), parts, spacing=parts[-1] if parts[-1] in DAYS else None)


def _joined(table: Table, names: tuple[str, ...]) -> Cells:
    columns = [table.labels(name) for name in names]
    first, which = combinations(columns)
    return Cells.of(" ".join(str(column[i]) for column in columns) for i in first).take(which)
