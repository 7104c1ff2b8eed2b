"""What a user's Python function returns, as an answer. Leader and follower accept the same forms."""

from collections.abc import Set
from typing import Any

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector

FORMS = "the action, an Answer or a tuple (action, payoff)"
ROAD_FORMS = "the tuple (flows, None, link_times) or (flows, -total_time)"
_MOST_POSITION = 2**32 - 1  # that the wire can carry


class FormError(ValueError):
    """Says what a function returned in place of an answer, and shows none of its values."""


def as_answer(returned: Any, size: int) -> Answer:
    """From an action, an `Answer`, or a tuple (action, payoff) or (action, payoff, latency).

    A tuple of `size` plain numbers is an action. Anything else raises `FormError`.
    """
    if isinstance(returned, Answer):
        answer = returned
    elif isinstance(returned, tuple) and len(returned) in (2, 3) and (size == 1 or _is_many(returned[0])):
        answer = Answer(*returned)
    elif isinstance(returned, list) and len(returned) in (2, 3) and _is_many(returned[0]):
        raise FormError("a list of parts, not a tuple")
    else:
        answer = Answer(returned)
    if answer.action is None:
        raise FormError("no action")
    if _is_many(answer.payoff):
        raise FormError("several numbers as the payoff")
    try:
        action = _copy(answer.action)
        payoff = None if answer.payoff is None else np.asarray(answer.payoff, dtype=float).item()
        latency = None if answer.latency is None else _copy(answer.latency)
    except (TypeError, ValueError):
        raise FormError(f"a {type(returned).__name__} that can't be read as numbers") from None
    missing, sold_out = (positions(name, getattr(answer, name), size) for name in ("missing", "sold_out"))
    return Answer(action, payoff, latency, _context(answer.context), missing, sold_out)


def positions(name: str, given: Any, size: int) -> list[int]:
    """From whole numbers, or from a boolean mask of `size` entries."""
    if given is None or (isinstance(given, (tuple, list)) and not given):
        return []
    try:
        values = np.ravel(sorted(given) if isinstance(given, Set) else given)
    except (TypeError, ValueError):
        values = np.array([None])
    if values.dtype == bool:
        if values.size != size:
            raise FormError(f"a mask of {values.size} entries as {name}, not of {size}")
        values = np.flatnonzero(values)
    if values.dtype.kind not in "iuf" or (values != np.round(values)).any():
        raise FormError(f"something other than positions or a boolean mask as {name}")
    if (outside := values[(values < 0) | (values > _MOST_POSITION)]).size:
        raise FormError(f"the position {outside[0]:g} in {name}, which is not from 0 to {size - 1}")
    return [int(value) for value in values.tolist()]


def _context(given: Any) -> dict[str, Vector]:
    if given is None:
        return {}
    if not hasattr(given, "items") or not all(isinstance(name, str) for name, _ in given.items()):
        raise FormError("a context that is not a mapping from names to numbers")
    context = {}
    for name, values in given.items():
        try:
            context[name] = _copy(values)
        except (TypeError, ValueError):
            raise FormError(f"a context {name!r} that can't be read as numbers") from None
    return context


def _is_many(values: Any) -> bool:
    return len(values) > 1 if isinstance(values, list | tuple) else np.size(values) > 1


def _copy(values: Any) -> Vector:
    """A simulator may write its next answer into the same array."""
    return np.array(values, dtype=float).ravel()
