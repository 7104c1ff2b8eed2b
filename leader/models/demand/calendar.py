"""When each period was, and the terms that depend on that alone: drift, weekdays and the yearly season."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Observation
from .terms import Term

DRIFT, WEEKDAY, SEASON = "drift", "weekday", "season"
_YEAR = 365.25
_DAYS = {"day": 1.0, "week": 7.0, "month": _YEAR / 12}
_DRIFT_PERIODS, _MOST_WAVES = 5, 24  # half of the shortest wave of drift, and a limit for speed
_HARMONICS = np.arange(1, 5)  # of the year: the shortest season lasts six weeks


@dataclass(frozen=True, eq=False)
class Calendar:
    """Time is counted in rounds. It follows the dates where there are any, and else the rounds' numbers."""

    time: Vector  # of each period's middle
    span: float  # from the beginning of the first period to the end of the last
    days: float | None  # in a round
    origin: float | None  # the day of time 0, as an ordinal; None where no round has a date

    @classmethod
    def of(cls, firsts: Sequence[Observation], rounds: Vector, length: str | None) -> "Calendar":
        """From the first round of each period, the number of its rounds, and the game's `round`."""
        day = np.array([seen.date.toordinal() if seen.date else np.nan for seen in firsts])
        number = np.array([seen.number or np.nan for seen in firsts])
        apart = np.diff(day)
        days = _DAYS.get(length or "") or (float(np.median(apart[apart > 0])) if (apart > 0).any() else None)
        steps = np.where(np.diff(number) > 0, np.diff(number), rounds[:-1])
        steps = np.where(apart > 0, apart / (days or 1), steps)
        begins = np.concatenate([[0], np.cumsum(steps)])
        dated = np.flatnonzero(~np.isnan(day))
        origin = float(day[dated[-1]] - (begins[dated[-1]] + 0.5) * days) if days and len(dated) else None
        return cls(begins + rounds / 2, float(begins[-1] + rounds[-1]), days, origin)

    def terms(self) -> Iterator[Term]:
        waves = np.arange(1, min(1 + len(self.time) // _DRIFT_PERIODS, _MOST_WAVES) + 1)
        # A random walk's cosine series: any season or trend, with the slow ones likelier.
        yield Term(DRIFT, np.cos(np.pi * np.outer(self.time / self.span, waves)) / waves, 0.1, 0.05)
        if self.days:
            for name, columns in self.recurring((self.origin or -0.5) + self.time * self.days).items():
                yield Term(name, columns, *((0.15, 0.05) if name == WEEKDAY else (0.1, 0.05)))

    def recurring(self, days: Vector) -> dict[str, Matrix]:
        """The columns of the terms that come round again, on these days."""
        columns = {}
        if self.days == 1:
            columns[WEEKDAY] = np.eye(7)[np.round(days).astype(int) % 7]
        if self.days and self.span * self.days > _YEAR:
            angles = 2 * np.pi * np.outer(days / _YEAR, _HARMONICS)
            columns[SEASON] = np.hstack([np.cos(angles) / _HARMONICS, np.sin(angles) / _HARMONICS])
        return columns

    def on(self, date: datetime.date | None) -> dict[str, Matrix]:
        """As `recurring`, for a round that begins on this date."""
        return self.recurring(np.array([date.toordinal()])) if date and self.origin is not None else {}
