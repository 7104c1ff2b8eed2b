"""Errors that a user can act on. Commands print them without a traceback."""

import difflib
from collections.abc import Iterable


class WatchlearnError(Exception):
    """A failure whose message names the place, the cause and the remedy."""

    exit_code = 2


class InputError(WatchlearnError, ValueError):
    """A file, flag or argument that can't be used."""

    # The place that the message names, for a form that shows it beside the field.
    _row: int | None = None
    _key = ""


class TooLarge(InputError):
    """A table past the limits of the reader that holds all its rows."""


def placed(error: InputError, *, row: int | None = None, key: str = "") -> InputError:
    """`row` is a table's, as a spreadsheet numbers it, and `key` a game file's, such as `price.step`."""
    error._row, error._key = row, key
    return error


def place_of(error: InputError) -> tuple[int | None, str]:
    return error._row, error._key


class FollowerError(WatchlearnError):
    """The follower can't be reached, or its answer can't be used."""

    exit_code = 3


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest choice, or else the choices themselves."""
    names = list(choices)
    folded = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word.lower(), folded, n=1)
    if nearest:
        return f"did you mean {folded[nearest[0]]!r}?"
    return "use one of " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
