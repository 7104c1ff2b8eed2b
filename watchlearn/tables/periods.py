"""The order of periods that are written as numbers or dates."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any

_DATES = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y %m", "%m %Y"),
    *("%d %b %Y", "%d %b %y", "%b %d %Y", "%b %Y", "%b %y"),
)


def oldest_first(periods: Sequence[str]) -> list[str]:
    """Sorted where every way to read them agrees, as 01/02/2025 may not, and otherwise as they come."""
    for keys in ([float], [datetime.fromisoformat], [partial(_date, form) for form in _DATES], [_counted]):
        if orders := set(_orders(periods, keys)):
            return list(orders.pop() if len(orders) == 1 else periods)
    return list(periods)


def _orders(periods: Sequence[str], keys: Sequence[Callable[[str], Any]]) -> Iterator[tuple[str, ...]]:
    for key in keys:
        with suppress(ValueError, TypeError):
            yield tuple(sorted(periods, key=key))


def _date(form: str, period: str) -> datetime:
    return datetime.strptime(" ".join(re.findall(r"\d+|(?<![A-Za-z])[A-Za-z]{1,3}", period)), form)


def _counted(period: str) -> tuple[int, int]:
    """`week 7`, `2025-W07` or `2025 Q1`."""
    parts = re.fullmatch(r"(?:(\d{4})\W*)?[^\W\d]+\W*(\d+)", period)
    if parts is None:
        raise ValueError(period)
    return int(parts[1] or 0), int(parts[2])


def is_period(title: str) -> bool:
    """Is this a date, or a count such as `week 7`?"""
    return bool(re.fullmatch(r"(?i)(?:d|day|w|wk|week|m|month|period)?[\W_]*\d+", title)) or any(
        _orders([title], [datetime.fromisoformat, *(partial(_date, form) for form in _DATES)])
    )
