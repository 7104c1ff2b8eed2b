"""Periods as people write them: dates, with or without a time of day, and counts such as `week 7`."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache, partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from watchlearn.arrays import Indices, Mask
from watchlearn.tables.cells import Cell, Cells, as_cell
from watchlearn.tables.names import as_text

T = TypeVar("T")

_DAY_FORMS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%b %d %Y", "%Y %b %d")
_MONTH_FORMS = ("%Y %m", "%m %Y", "%b %Y", "%Y %b")
_SHORT_YEARS = ("%d %m %Y", "%m %d %Y", "%d %b %Y", "%b %d %Y", "%b %Y")  # these may have two digits
_ISO = re.compile(r"\d{4}-(\d\d)-(\d\d)")
_WEEKDAY = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\bat\b", re.IGNORECASE
)
_MINUTES = re.compile(r":[\d:.,]* ?")
_HOUR = re.compile(r"(.*?)[T\s,]*(\d{1,2}):(?:([ap])\.?m)?", re.IGNORECASE)
_SERIALS = range(36_526, 73_051)  # how a spreadsheet counts the days of this century
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_MOST_DAYS = 20_000  # distinct ones; a column with more holds something else
_YEARS = (12, 53)  # in months and in weeks


@dataclass(frozen=True, eq=False)
class Dates:
    """A column of dates, as they are written: no time zone is converted."""

    readings: list[Indices]  # each row's day as an ordinal; two readings where 01/02/2025 is in doubt
    hours: Indices | None  # None where the rows have no time of day
    swapped: bool = False  # a spreadsheet had taken days for months, and that is undone


def read_dates(cells: Cells, *, months: bool = True, serials: bool = False) -> Dates | None:
    """None unless every cell is a date. If `months`, 2025-03 is one, and if `serials`, 45000."""
    coarse = cells.renamed(to_the_hour(cells.values))
    parts = list(map(_day_and_hour, coarse.values))
    texts = Cells.of(text for text, _ in parts)
    written = _unswapped(list(map(str, texts.values)))
    readings: list[list[int]] = []
    for form in (*_DAY_FORMS, *(_MONTH_FORMS if months else ())):
        days = _all(partial(_day, form, serials), written)
        if days and days not in readings:
            readings.append(days)
    if not readings:
        return None
    hours = np.array([hour for _, hour in parts])
    codes = texts.codes[coarse.codes]
    swapped = written != list(texts.values)
    return Dates([np.array(days)[codes] for days in readings], _if_varied(hours[coarse.codes]), swapped)


def undated(cells: Cells) -> Mask:
    """The cells that are no date in the form that most of them have."""
    coarse = cells.renamed(to_the_hour(cells.values))
    texts = coarse.map(lambda cell: _day_and_hour(cell)[0])
    unread = (
        texts.each(partial(_misfits, form), bool) for form in _DAY_FORMS if len(texts.values) < _MOST_DAYS
    )
    return min(unread, key=np.count_nonzero, default=np.ones(len(cells), dtype=bool))


def _misfits(form: str, text: Cell) -> bool:
    return _all(partial(_day, form, False), [str(text)]) is None


def _unswapped(texts: list[str]) -> list[str]:
    """A spreadsheet that expects the month first reads 02/01 as February, and leaves 13/01 as text."""
    parts = [_ISO.fullmatch(text) for text in texts]
    left = [re.match(r"(\d\d?)\D(\d\d?)\D\d", t) for t, part in zip(texts, parts, strict=True) if not part]
    if not left or not all(one and max(int(one[1]), int(one[2])) > _YEARS[0] for one in left):
        return texts
    if any(part and int(part[2]) > _YEARS[0] for part in parts):
        return texts
    return [f"{t[:5]}{part[2]}-{part[1]}" if part else t for t, part in zip(texts, parts, strict=True)]


def read_hours(cells: Cells) -> Indices | None:
    """The hour of each time of day."""
    return _if_varied(
        cells.renamed(to_the_hour(cells.values)).each(lambda cell: _day_and_hour(cell)[1], np.int64)
    )


def to_the_hour(values: Iterable[object]) -> list[str]:
    """As text, without minutes and seconds. Millions of times fall in a few thousand hours."""
    texts = [value if isinstance(value, str) else as_text(as_cell(value)) for value in values]
    hours = _MINUTES.sub(":", "\n".join(texts)).split("\n")
    return hours if len(hours) == len(texts) else [_MINUTES.sub(":", text) for text in texts]


def oldest_first(periods: Sequence[str], *, wraps: bool = True) -> list[str]:
    """Sorted where every way to read them agrees, as 01/02/2025 may not, and otherwise as they come.

    If `wraps`, counts that begin again at the new year, as 51, 52, 1, 2 do, stay as they come too.
    """
    keys: list[Sequence[tuple[float, ...]]] = []
    if dates := read_dates(Cells.of(periods)):
        clocks = [_clock(period) for period in periods]
        keys = [list(zip(days.tolist(), clocks, strict=True)) for days in dates.readings]
    elif counts := _all(_counted, periods) or _all(_month, periods):
        keys = [] if wraps and _cross_a_new_year(counts) else [counts]
    orders = {tuple(period for _, period in sorted(zip(key, periods, strict=True))) for key in keys}
    return list(orders.pop() if len(orders) == 1 else periods)


def is_period(title: str) -> bool:
    """Is this a date, or a count such as `week 7`?"""
    counted = re.fullmatch(r"(?:d|day|w|wk|week|m|month|period)?[\W_]*\d+", title, re.IGNORECASE)
    return bool(counted or read_dates(Cells.of([title])))


def _all(read: Callable[[str], T], texts: Sequence[str]) -> list[T] | None:
    with suppress(ValueError):
        return [read(text) for text in texts]
    return None


def _cross_a_new_year(counts: Sequence[tuple[float, ...]]) -> bool:
    """Do they rise but for one fall, of over half a year, from the last months or weeks to the first?"""
    falls = [(before, after) for before, after in pairwise(counts) if after < before]
    if len(falls) != 1 or len(falls[0][0]) > 1 or counts[-1] > counts[0]:
        return False
    (before,), (after, *_) = falls[0]
    return any(year / 2 < before - after < before <= year for year in _YEARS)


def _if_varied(hours: Indices) -> Indices | None:
    """Databases write a plain date as midnight."""
    return hours if hours.any() else None


@lru_cache(maxsize=2**15)
def _day_and_hour(cell: Cell) -> tuple[str, int]:
    text = as_text(cell)
    parts = _HOUR.match(text)
    if parts is None:
        return text, 0
    hour = int(parts[2])
    return parts[1], hour % 12 + 12 * (parts[3].lower() == "p") if parts[3] else hour


def _clock(period: str) -> float:
    """Seconds since midnight."""
    rest = [int(part) for part in re.findall(r":(\d\d)", period)[:2]]
    hour = _day_and_hour(to_the_hour([period])[0])[1]
    return 3600.0 * hour + sum(part * unit for part, unit in zip(rest, (60, 1), strict=False))


def _day(form: str, serials: bool, text: str) -> int:
    if serials and re.fullmatch(r"\d{5}(\.\d+)?", text) and int(text[:5]) in _SERIALS:
        return _SERIAL_ZERO + int(text[:5])
    if re.fullmatch(r"\d{4}-\d\d-\d\d|(19|20)\d{6}", text):
        return date.fromisoformat(text).toordinal()
    words = re.findall(r"\d+|(?<![A-Za-z])[A-Za-z]{1,3}", _WEEKDAY.sub("", text))
    if form in _SHORT_YEARS and words and len(words[-1]) == 2:
        form = form.replace("%Y", "%y")
    return datetime.strptime(" ".join(words), form).toordinal()


def _counted(period: str) -> tuple[float, ...]:
    """`7`, `week 7`, `2025-W07` or `2025 Q1`."""
    parts = re.fullmatch(r"(?:(\d{4})(?=\D))?\D*?(\d+)", period)
    if parts is None or re.fullmatch(r"-?[\d.]+", period):
        return (float(period),)
    return tuple(float(part) for part in parts.groups() if part)


def _month(period: str) -> tuple[float, ...]:
    return (datetime.strptime(period[:3] if period.isalpha() else "", "%b").month,)
