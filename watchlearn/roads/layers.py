"""Vectors that list the links several times: for each period, and for each class with tolls of its own."""

import numbers
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, product

import numpy as np

from watchlearn.arrays import Mask, Vector
from watchlearn.config import Section, listed
from watchlearn.errors import suggest

LAYER_KEYS = ("periods", "period_minutes", "period_start", "tolls_by_class")
DAY = 24 * 60
MINUTE = {"seconds": 60.0, "minutes": 1.0, "hours": 1 / 60}  # in each unit that link times may have
_MOST_PERIODS = 288  # a day in five minutes each


@dataclass(frozen=True)
class Layers:
    """All links of the first period come first, and all periods of the first class."""

    links: tuple[str, ...]
    periods: tuple[str, ...] = ()
    minutes: tuple[float, ...] = ()  # by period
    classes: tuple[str, ...] = ()
    clock: tuple[float, ...] = ()  # by period: its first minute after midnight, where the file tells

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.classes) or 1, len(self.periods) or 1, len(self.links)

    @property
    def lengths(self) -> Vector:
        """Of the periods, in minutes. Without periods there is one hour."""
        return np.array(self.minutes or (60.0,))

    @cached_property
    def entries(self) -> list[tuple[str, str, str]]:
        """The class, the period and the link of each entry of a vector. The first two may be empty."""
        return list(product(self.classes or ("",), self.periods or ("",), self.links))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(
            link + f" @ {period}" * bool(period) + f" ({kind})" * bool(kind)
            for kind, period, link in self.entries
        )

    def __str__(self) -> str:
        counts = (("link", "s", self.links), ("period", "s", self.periods), ("class", "es", self.classes))
        return " × ".join(f"{len(of):,} {name}{s * (len(of) > 1)}" for name, s, of in counts if of)

    def spread(self, by_link: Vector, periods: Mask | None = None, classes: Mask | None = None) -> Vector:
        """A whole vector with these values in the chosen periods and classes, by default all, else 0."""
        whole = np.array(np.broadcast_to(by_link, self.shape))
        if periods is not None:
            whole[:, ~periods] = 0
        if classes is not None and self.classes:
            whole[~classes] = 0
        return whole.ravel()


def find_period(label: str, periods: tuple[str, ...]) -> int | None:
    """By name in any letter case, or by position from 1 where no name is a number."""
    names = [name.lower() for name in periods]
    if label.lower() in names:
        return names.index(label.lower())
    counted = label.isdecimal() and not any(name.isdecimal() for name in names)
    return int(label) - 1 if counted and 1 <= int(label) <= len(names) else None


def unknown_period(label: str, periods: tuple[str, ...]) -> str:
    if (label.lstrip("-").isdecimal() and not periods[0].isdecimal()) or periods[-1] == str(len(periods)):
        return f"there is no period {label!r}; give a number from 1 to {len(periods)}"
    return f"there is no period {label!r}; {suggest(label, periods)}"


def read_period_mask(section: Section, key: str, periods: tuple[str, ...]) -> Mask:
    if not periods:
        section.fail(key, "needs periods; give their number or their names as periods, below [network]")
    alone = isinstance(section.raw(key), numbers.Integral)
    if not (labels := (str(section.raw(key)),) if alone else section.texts(key)):
        section.fail(key, "must list periods by name or by number, such as [1, 2]")
    chosen = np.zeros(len(periods), dtype=bool)
    for label in labels:
        if (found := find_period(label, periods)) is None:
            section.fail(key, unknown_period(label, periods))
        chosen[found] = True
    return chosen


def read_layers(file: Section, links: tuple[str, ...]) -> Layers:
    """The periods, if the file has any. Classes come with the trips."""
    if "periods" not in file:
        for key in {"period_minutes", "period_start", "period_shares"} & set(file.data):
            file.fail(key, "needs periods; give their number or their names as periods")
        return Layers(links)
    if "period" in file:
        file.fail("period", "chooses one period's trips, and periods asks for several; keep one of the two")
    given = listed(file.raw("periods"))
    names = file.texts("periods") if isinstance(given, list | tuple) else None
    count = file.integer("periods", at_least=1) if names is None else len(names)
    if not 1 <= count <= _MOST_PERIODS:
        file.fail("periods", f"are {count:,}; give from 1 to {_MOST_PERIODS}")
    if names and (len({name.lower() for name in names}) < count or not all(map(str.strip, names))):
        file.fail("periods", "has a name that is empty or there twice; give each period its own")
    spans = [span for name in names or () if (span := read_span(name))]
    spans = spans if len(spans) == count else []
    if not spans and "period_minutes" not in file and names is None and count > 1:
        file.fail("period_minutes", "is missing; give the length of a period, such as 15")
    usual = [(end - start) % DAY or DAY for start, end in spans] or 60.0
    minutes = tuple(file.vector("period_minutes", count, usual, above=0).tolist())
    clock = tuple(start for start, _ in spans)
    if "period_start" in file:
        clock = tuple(accumulate(minutes[:-1], initial=read_clock(file, "period_start")))
    if names is None:
        times = tuple(f"{int(start) // 60 % 24:02}:{int(start) % 60:02}" for start in clock)
        names = times if len(set(times)) == count else tuple(str(i + 1) for i in range(count))
    return Layers(links, names, minutes, clock=clock)


def read_clock(file: Section, key: str) -> float:
    """Minutes after midnight, from text or from TOML's own time of day."""
    if (minutes := as_clock(str(file.raw(key)))) is None or isinstance(file.raw(key), numbers.Real):
        file.fail(key, 'must be a time of day in quotes, such as "07:30"')
    return minutes


def as_clock(text: str) -> float | None:
    found = re.fullmatch(r"([01]?\d|2[0-4])[:.]?([0-5]\d)(:\d\d)?", text.strip())
    return 60.0 * int(found[1]) + int(found[2]) if found else None


def read_span(text: str) -> tuple[float, float] | None:
    """The two ends of such a name as 0700_0900 or 7:00-9:00."""
    ends = [as_clock(part) for part in re.split(r"[_–-]", text)]
    return (ends[0], ends[1]) if len(ends) == 2 and ends[0] is not None and ends[1] is not None else None
