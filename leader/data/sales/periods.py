"""Which round each row of a table belongs to."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from watchlearn.arrays import Indices
from watchlearn.tables import Table
from watchlearn.tables.cells import Cells, combinations
from watchlearn.tables.names import fold
from watchlearn.tables.periods import Dates, oldest_first, read_dates, read_hours

from .columns import PERIOD_PARTS

DAYS = {"day": 1, "week": 7, "month": 31}  # the most that a round has

_EPOCH = date(1970, 1, 1).toordinal()
_WEEK = DAYS["week"]
# Totals by week or month may be dated a few days off, for a holiday or by February.
_LEAST_SPACING = {"month": 26, "week": 5, "day": 0}
# A first or last day is cut short if other days have this many rows in the hours that it lacks, which chance
# then leaves empty under once in a hundred, and if those rows are this share of a round.
_TELLING_ROWS = 5
_TELLING_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Periods:
    """The rounds of a table, oldest first."""

    which: Indices  # by row
    labels: list[str]
    columns: tuple[str, ...] = ()  # those that were used
    days: Indices | None = None  # by row, as ordinals, where the rows are dated
    hours: Indices | None = None  # by row, where they have a time of day too
    spacing: str | None = None  # day, week or month: what the rows go by, where that is known
    short: frozenset[int] = frozenset()  # the first or last, where the table has only a part of it
    notes: tuple[str, ...] = ()

    @property
    def span(self) -> int:
        """How many days the rows cover."""
        assert self.days is not None
        hours = 24 * self.days + (0 if self.hours is None else self.hours)
        return int(np.ptp(hours)) // 24 + 1

    def as_one(self) -> "Periods":
        label = "" if self.days is None else f"{_iso(self.days.min())} to {_iso(self.days.max())}"
        return replace(self, which=np.zeros_like(self.which), labels=[label], short=frozenset())


def read_periods(table: Table, round: str | None, *, by_day: bool) -> Periods:
    """Dated rows go to their `round`. Without one, times go to their day if `by_day`, and else stay apart."""
    parts = [name for name in PERIOD_PARTS if table.has_text(name)]
    for name in parts:
        table.refuse(table.column(name).empty, lambda i: "period is empty; fill it in")
    columns, dates = _dates(table, parts)
    if dates is None:
        if parts and (round or by_day):
            _refuse_stray_date(table, parts[-1], round)
        return (
            _labelled(table, parts, round) if parts else Periods(np.zeros(len(table), dtype=np.int64), [""])
        )
    days, notes = _settled(table, dates, round)
    timed = dates.hours is None and table.has_text("time")
    hours = read_hours(table.column("time")) if timed else dates.hours
    spacing = _spacing(days) if hours is None else "day" if np.ptp(hours) else _spacing(days) or "day"
    if round is None and (hours is None or not by_day) and len(columns) == 1:
        return replace(_labelled(table, columns, None), days=days, hours=hours, spacing=spacing)
    columns += ("time",) if timed and hours is not None else ()
    round = round or "day"
    starts, which = np.unique(_start(days, round), return_inverse=True)
    short = _short(days, hours, round, len(starts)) if spacing == "day" else frozenset()
    return Periods(which, [_label(day, round) for day in starts], columns, days, hours, spacing, short, notes)


def _spacing(days: Indices) -> str | None:
    gaps = np.diff(np.unique(days))
    if not gaps.size:
        return None
    return next(name for name, least in _LEAST_SPACING.items() if gaps.min() >= least)


def empty_rounds(periods: Periods, round: str | None) -> int:
    """How many rounds between the first and the last have no row."""
    if periods.days is None or round is None or periods.spacing not in ("day", round):
        return 0
    every = np.arange(periods.days.min(), periods.days.max() + 1)
    return len(np.unique(_start(every, round))) - len(periods.labels)


def _dates(table: Table, parts: list[str]) -> tuple[tuple[str, ...], Dates | None]:
    """The finest column that holds dates, or else year, month and day together."""
    for name in [*reversed(parts), *["time"] * table.has_text("time")]:
        title = fold(table.titles[name])
        if dates := read_dates(table.column(name), months="week" not in title, serials="date" in title):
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


def _settled(table: Table, dates: Dates, round: str | None) -> tuple[Indices, tuple[str, ...]]:
    """Where day and month can be swapped: the reading that fits the round, or else the more compact."""
    if len(dates.readings) == 1:
        return dates.readings[0], ()
    misfits = [(round == "month" and _spacing(days) != round, np.ptp(days)) for days in dates.readings]
    days = dates.readings[misfits.index(min(misfits))]
    return days, (
        f"The dates of {table.source} could have the day or the month first. They are read as "
        f"{_iso(days.min())} to {_iso(days.max())}; if that is wrong, write them in this form.",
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
    return Periods(which, names, parts, spacing=parts[-1] if parts[-1] in DAYS else None)


def _joined(table: Table, names: tuple[str, ...]) -> Cells:
    columns = [table.labels(name) for name in names]
    first, which = combinations(columns)
    return Cells.of(" ".join(str(column[i]) for column in columns) for i in first).take(which)


def _start(days: Indices, round: str) -> Indices:
    """The first day of each day's round. Day 1 was a Monday."""
    if round == "month":
        months = (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]")
        return months.astype("datetime64[D]").astype(np.int64) + _EPOCH
    return days - (days - 1) % DAYS[round]


def _short(days: Indices, hours: Indices | None, round: str, count: int) -> frozenset[int]:
    """Of the first and the last round, those that lack a day or hours in which the shop usually trades."""
    first, last = int(days.min()), int(days.max())
    every, traded = np.arange(first, last + 1), np.unique(days)
    passed, active = (np.bincount(those % _WEEK, minlength=_WEEK) for those in (every, traded))
    usual = (2 * active > passed) | (passed == 0)
    short = set()
    for position, edge, outwards in ((0, first, -1), (count - 1, last, 1)):
        beyond = edge + outwards * np.arange(DAYS[round])
        lacked = beyond[_start(beyond, round) == _start(beyond[:1], round)][1:]
        if usual[lacked % _WEEK].any() or (
            hours is not None and _lacks_hours(days, outwards * hours, edge, round)
        ):
            short.add(position)
    return frozenset(short)


def _lacks_hours(days: Indices, hours: Indices, edge: int, round: str) -> bool:
    """Do days like `edge` go on past its last hour? Those are the same weekday, where there are any."""
    alike = (days != edge) & ((days - edge) % _WEEK == 0)
    alike = alike if alike.any() else days != edge
    if not alike.any():
        return False
    _, day = np.unique(days[alike], return_inverse=True)
    later = np.median(np.bincount(day, hours[alike] > hours[days == edge].max()))
    return bool(later >= max(_TELLING_ROWS, _TELLING_SHARE * DAYS[round] * np.median(np.bincount(day))))


def _label(start: int, round: str) -> str:
    return {"day": _iso(start), "week": f"the week of {_iso(start)}", "month": _iso(start)[:7]}[round]


def _iso(day: int) -> str:
    return date.fromordinal(int(day)).isoformat()
