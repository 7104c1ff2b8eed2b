"""What a user's Python function returns, as an answer. Leader and follower accept the same forms."""

from typing import Any

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector

FORMS = "the action, an Answer or a tuple (action, payoff)"
ROAD_FORMS = "the tuple (flows, None, link_times) or (flows, -total_time)"


class FormError(ValueError):
    """Says what a function returned in place of an answer, and shows none of its values."""


def as_answer(returned: Any, size: int) -> Answer:
    """From an action, an `Answer`, or a tuple (action, payoff) or (action, payoff, latency).

    A tuple of `size` plain numbers is an action. Anything else raises `FormError`.
    """
    action: Any
    if isinstance(returned, Answer):
        action, payoff, latency = returned.action, returned.payoff, returned.latency
    elif isinstance(returned, tuple) and len(returned) in (2, 3) and (size == 1 or _is_many(returned[0])):
        action, payoff, latency = (*returned, None)[:3]
    elif isinstance(returned, list) and len(returned) in (2, 3) and _is_many(returned[0]):
        raise FormError("a list of parts, not a tuple")
    else:
        action, payoff, latency = returned, None, None
    if action is None:
        raise FormError("no action")
    if _is_many(payoff):
        raise FormError("several numbers as the payoff")
    try:
        return Answer(
            _copy(action),
            None if payoff is None else np.asarray(payoff, dtype=float).item(),
            None if latency is None else _copy(latency),
        )
    except (TypeError, ValueError):
        raise FormError(f"a {type(returned).__name__} that can't be read as numbers") from None


def _is_many(values: Any) -> bool:
    return len(values) > 1 if isinstance(values, list | tuple) else np.size(values) > 1


def _copy(values: Any) -> Vector:
    """A simulator may write its next answer into the same array."""
    return np.array(values, dtype=float).ravel()
