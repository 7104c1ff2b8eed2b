"""The keys that a study can sweep, and the combinations of their values."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from watchlearn.config import Section
from watchlearn.follower.answers.responder import OPTIONS

# The kind of value that each flag takes.
SERVE = {
    **dict.fromkeys(("answers", "adversary", "error_status"), str),
    **dict.fromkeys(
        ("zeta", "sigma", "delay", "hang", "error", "lose_reply", "malformed", "outliers"), float
    ),
    "relative": bool,
    "crash_after": int,
}
SOLVE = {
    **dict.fromkeys(("answers", "trials", "schedule", "history"), str),
    **dict.fromkeys(("alpha", "epsilon"), float),
    "parallel": int,
    "target": list,
}
VARIED = ("game", "follower", "draw")
_KINDS = {str: "text in quotes", float: "a number", int: "a whole number", bool: "true or false"}


@dataclass(frozen=True, eq=False)
class Axis:
    """One key of the study, with the values that it takes."""

    table: str  # "" at the top; serve, solve or tuning; or game, follower or draw, below [vary]
    key: str  # with dots between the parts of a nested one
    values: Sequence[Any]
    swept: bool
    place: Section  # where it was written

    @property
    def column(self) -> str:
        """The follower's flags go by their own names, and so do the leader's that differ from them."""
        bare = self.table in ("", "serve", "tuning") or (self.table == "solve" and self.key not in SERVE)
        return self.key if bare else f"{self.table}.{self.key}"


def read_axes(file: Section) -> dict[tuple[str, str], Axis]:
    """Those of a study's top, or of one of its cases."""
    axes = [_axis(file, "", key, file.data[key]) for key in ("game", "follower", "max_rounds") if key in file]
    for table, kinds in (("serve", SERVE), ("solve", SOLVE)):
        flags = file.section(table)
        if "seed" in flags:
            flags.fail("seed", "is set by the study for each run; give seeds, above the first [heading]")
        flags = replace(flags, data={key.replace("-", "_"): value for key, value in flags.data.items()})
        flags.only(*kinds)
        axes += [_flag(flags, table, key, kinds[key]) for key in flags.data]
    vary = file.section("vary")
    vary.only(*VARIED)
    for table, keys in (("tuning", file.section("tuning")), *((name, vary.section(name)) for name in VARIED)):
        axes += [_axis(keys, table, key, value) for key, value in flattened(keys.data)]
    return {(axis.table, axis.key): axis for axis in axes}


def combinations(axes: Sequence[Axis]) -> Iterator[dict[Axis, Any]]:
    """A flag of one answer mode is left out of the others, so that one study can sweep both ζ and σ."""
    answers = next((axis for axis in axes if (axis.table, axis.key) == ("serve", "answers")), None)
    modes = answers.values if answers else ()
    used = {flag for mode in modes for flag in OPTIONS.get(mode, ())}
    for values in itertools.product(*(axis.values for axis in axes)):
        chosen = dict(zip(axes, values, strict=True))
        idle = used - set(OPTIONS.get(chosen[answers], ())) if answers else set()
        yield {axis: value for axis, value in chosen.items() if axis.table != "serve" or axis.key not in idle}


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def with_key(data: Any, key: str, value: object) -> Any:
    """A copy with a dotted key set. A number in the key counts the entries of a list, from 1."""
    first, _, rest = key.partition(".")
    if isinstance(data, list) and first.isdecimal() and 1 <= int(first) <= len(data):
        at = int(first) - 1
        return [*data[:at], with_key(data[at], rest, value) if rest else value, *data[at + 1 :]]
    if not isinstance(data, Mapping):
        raise KeyError(first)
    return {**data, first: with_key(data.get(first, {}), rest, value) if rest else value}


def _axis(place: Section, table: str, key: str, value: object, swept: bool | None = None) -> Axis:
    swept = isinstance(value, list) if swept is None else swept
    values = value if swept and isinstance(value, list) else [value]
    if not values:
        place.fail(key, "is an empty list; give at least one value")
    if len({repr(each) for each in values}) < len(values):
        place.fail(key, "has a value twice; give each once")
    one_list = len(values) == 1 and isinstance(values[0], list)  # its outer brackets mark it as one value
    return Axis(table, key, values, swept and not one_list, place)


def _flag(flags: Section, table: str, key: str, kind: type) -> Axis:
    value = flags.data[key]
    if kind is list:
        several = isinstance(value, list) and all(isinstance(each, list | str) for each in value)
        return _axis(flags, table, key, value, several)
    axis = _axis(flags, table, key, value)
    for each in axis.values:
        if type(each) is not kind and not (kind is float and type(each) is int):
            flags.fail(key, f"must be {_KINDS[kind]}, or a list of those to sweep, not {each!r:.40}")
    return axis
