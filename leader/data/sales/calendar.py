"""Days cut into rounds, and how much of its first and last round a table covers. Days are ordinals."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np

from watchlearn.arrays import Indices, Mask

DAYS = {"day": 1, "week": 7, "month": 31}  # the most that a round has
WEEK = DAYS["week"]

_EPOCH = date(1970, 1, 1).toordinal()
# Hours or days are lacking if they would usually have this many rows, which chance then leaves out under once
# in a hundred, or if every day has some. Hours must also make up this share of a round.
_TELLING_ROWS = 5
_TELLING_SHARE = 0.05


@dataclass(frozen=True)
class Calendar:
    round: str  # day | week | month
    anchor: int = 1  # the first day of some round; day 1 was a Monday, and the first of a month

    def start(self, days: Indices) -> Indices:
        """The first day of each day's round."""
        if self.round != "month":
            return days - (days - self.anchor) % DAYS[self.round]
        shift = _EPOCH + min(date.fromordinal(self.anchor).day, 28) - 1
        months = (days - shift).astype("datetime64[D]").astype("datetime64[M]")
        return months.astype("datetime64[D]").astype(np.int64) + shift

    def days_of(self, start: int) -> Indices:
        """Those of the round that begins on this day."""
        days = start + np.arange(DAYS[self.round])
        return np.extract(self.start(days) == self.start(days[:1]), days)

    def label(self, start: int) -> str:
        if self.round == "month" and iso(start).endswith("-01"):
            return iso(start)[:7]
        return iso(start) if self.round == "day" else f"the {self.round} of {iso(start)}"

    def part(self, start: int, days: Indices, hours: Indices | None, closed: Collection[int] | None) -> float:
        """The share of a round's trading days that lie within a table of daily rows or receipt lines."""
        first, last, whole = int(days.min()), int(days.max()), self.days_of(start)
        inside = (whole >= first) & (whole <= last)
        trading = trading_weekdays(days, closed)[weekday(whole)] | np.isin(whole, days)
        lacked = int((trading & ~inside).sum())
        span = last - first + 1
        unbroken = len(np.unique(days)) == span > WEEK / 2
        if not unbroken and lacked * len(days) / span < _TELLING_ROWS:
            lacked = 0
        unfinished = sum(
            _lacked_share(days, outwards * hours, edge, len(whole))
            for edge, outwards in ((first, -1), (last, 1))
            if hours is not None and edge in whole
        )
        total = int(trading.sum())
        return max(total - lacked - unfinished, _TELLING_SHARE) / total


def weekday(days: Indices) -> Indices:
    """From 0 for Monday."""
    return (days - 1) % WEEK


def iso(day: int) -> str:
    return date.fromordinal(int(day)).isoformat()


def trading_weekdays(days: Indices, closed: Collection[int] | None = None) -> Mask:
    """Those on which most days have a row. A shop that lacks a single one in a week is closed on it."""
    every, traded = np.arange(days.min(), days.max() + 1), np.unique(days)
    passed, active = (np.bincount(weekday(those), minlength=WEEK) for those in (every, traded))
    unseen = passed == 0
    daily = 2 * len(traded) > len(every) and (closed is not None or unseen.sum() > 1)
    return np.where(unseen, daily, 2 * active > passed) & ~np.isin(np.arange(WEEK), list(closed or ()))


def _lacked_share(days: Indices, hours: Indices, edge: int, length: int) -> float:
    """Of the rows of days like `edge`, those past its last hour. They are the same weekday, if any are."""
    alike = (days != edge) & ((days - edge) % WEEK == 0)
    alike = alike if alike.any() else days != edge
    if not alike.any():
        return 0.0
    _, day = np.unique(days[alike], return_inverse=True)
    later = np.median(np.bincount(day, hours[alike] > hours[days == edge].max()))
    usual = np.median(np.bincount(day))
    return float(later / usual) if later >= max(_TELLING_ROWS, _TELLING_SHARE * length * usual) else 0.0
