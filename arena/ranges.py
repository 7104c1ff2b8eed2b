"""The `[ranges]` of a study: followers as the points of a unit cube."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.config import Section
from watchlearn.errors import InputError
from watchlearn.follower.answers.responder import OPTIONS

from .run import Following
from .sweep import SERVE, flattened, with_key

_RELATIVE = ".times"
_DIGITS = 4  # so that a follower file is easy to read, and holds just what was played


@dataclass(frozen=True, eq=False)
class Range:
    """One number of the follower, or one choice."""

    place: Section
    written: str  # the key of [ranges] from which it comes
    key: str  # dotted, down to a single entry
    ends: Sequence[Any]  # the least and the most; or the choices, where these are no numbers
    whole: bool = False

    @property
    def is_flag(self) -> bool:
        return self.place.prefix.endswith("serve.")

    def value(self, share: float) -> Any:
        """Evenly in the logarithm, where the ends are a factor of 4 or more apart."""
        if not _are_numbers(self.ends):
            return self.ends[min(int(share * len(self.ends)), len(self.ends) - 1)]
        low, high = self.ends
        wide = 0 < 4 * low <= high
        value = low * (high / low) ** share if wide else low + (high - low) * share
        return round(value) if self.whole else float(min(max(float(f"{value:.{_DIGITS}g}"), low), high))


def flag_ranges(file: Section) -> list[Range]:
    flags = _ranges(file).section("serve")
    flags.only(*SERVE)
    found = [
        Range(flags, key, key, _ends(flags, key, ends), SERVE[key] is int) for key, ends in flags.data.items()
    ]
    for each in found:
        kinds = (int, float) if SERVE[each.key] is float else (SERVE[each.key],)
        if any(type(end) not in kinds for end in each.ends):
            flags.fail(each.key, "must hold values that this flag of [serve] can take")
    return found


def key_ranges(file: Section, following: Following, size: int) -> list[Range]:
    """A key that holds a list, or lies in a list of tables, gives a range to each entry."""
    keys, found = _ranges(file).section("follower"), []
    for written, given in flattened(keys.data):
        if not isinstance(following.source, Section):
            keys.fail(written, "has no effect, since the follower is not a file; drop it")
        ends, key = _ends(keys, written, given), written.removesuffix(_RELATIVE)
        for entry, now in _entries(following.source.data, key.split(".")):
            own = ends
            if key != written:
                if not _are_numbers([*ends, now]):
                    keys.fail(
                        written, f"needs a number to multiply, and {following.source.source} has none there"
                    )
                own = sorted(end * now for end in ends)
            found.append(_playable(Range(keys, written, entry, own), following, size))
    return found


def follower_at(following: Following, ranges: Sequence[Range], point: Vector) -> Following:
    source, flags = following.source, dict(following.flags)
    for each, share in zip(ranges, point.tolist(), strict=True):
        value = each.value(share)
        if each.is_flag:
            flags[each.key] = str(each.place.folder / value) if ".py:" in str(value) else value
        elif isinstance(source, Section):
            source = replace(source, data=with_key(source.data, each.key, value))
    for modes in (each.ends for each in ranges if each.is_flag and each.key == "answers"):
        idle = {flag for mode in modes for flag in OPTIONS.get(mode, ())} - set(
            OPTIONS.get(flags["answers"], ())
        )
        flags = {key: value for key, value in flags.items() if key not in idle}
    return replace(following, source=source, flags=flags)


def require_playable(following: Following, ranges: Sequence[Range], size: int) -> None:
    """Each range at its ends and choices, with the others at their middles."""
    for i, each in enumerate(ranges):
        for share in np.linspace(0, 1, len(each.ends)):
            point = np.where(np.arange(len(ranges)) == i, share, 0.5)
            if cause := refusal(follower_at(following, ranges, point), size):
                named = [other for other in ranges if other.written.split(".")[0] in cause]
                blamed = each if each in named or not named else named[0]
                blamed.place.fail(blamed.written, f"leads to a follower that can't be played: {cause}")


def refusal(following: Following, size: int) -> str | None:
    try:
        _ = following.faults, following.responder(size)
    except InputError as error:
        return str(error)
    return None


def _ranges(file: Section) -> Section:
    ranges = file.section("ranges")
    ranges.only("follower", "serve")
    return ranges


def _ends(place: Section, key: str, given: object) -> list[Any]:
    if not isinstance(given, list) or len(given) < 2:
        place.fail(key, "must be [least, most], or a list of names to choose among")
    if _are_numbers(given) and not (len(given) == 2 and -math.inf < given[0] < given[1] < math.inf):
        place.fail(key, "must be two finite numbers, the least and then the most")
    return given


def _entries(data: Any, parts: Sequence[str], path: str = "") -> Iterator[tuple[str, Any]]:
    """The dotted key of each entry that `parts` names, and its value now, or None."""
    if isinstance(data, list):
        chosen = parts and parts[0].isdecimal() and 1 <= int(parts[0]) <= len(data)
        for i in [int(parts[0])] if chosen else range(1, len(data) + 1):
            yield from _entries(data[i - 1], parts[1:] if chosen else parts, f"{path}{i}.")
    elif parts:
        yield from _entries(
            data.get(parts[0]) if isinstance(data, Mapping) else None, parts[1:], f"{path}{parts[0]}."
        )
    else:
        yield path.removesuffix("."), data


def _playable(each: Range, following: Following, size: int) -> Range:
    """In whole numbers, if the follower takes no others there."""
    try:
        cause = refusal(follower_at(following, [each], np.array([0.37])), size)
    except KeyError as error:
        each.place.fail(each.written, f"the follower file has no place for {error}; check the key")
    return replace(each, whole=True) if cause and "whole number" in cause else each


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)
