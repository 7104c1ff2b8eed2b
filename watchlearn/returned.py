"""What a user's Python function returns, as an answer. Leader and follower accept the same forms."""

from typing import Any

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector


def as_answer(returned: Any, size: int) -> Answer:
    """From an action, an `Answer`, or a tuple (action, payoff) or (action, payoff, latency).

    A tuple of `size` plain numbers is an action. Anything else raises `TypeError` or `ValueError`.
    """
    action: Any
    if isinstance(returned, Answer):
        action, payoff, latency = returned.action, returned.payoff, returned.latency
    elif isinstance(returned, tuple) and len(returned) in (2, 3) and (size == 1 or np.ndim(returned[0])):
        action, payoff, latency = (*returned, None)[:3]
    else:
        action, payoff, latency = returned, None, None
    if action is None:
        raise TypeError("the function returned no action")
    return Answer(
        _copy(action),
        None if payoff is None else np.asarray(payoff, dtype=float).item(),
        None if latency is None else _copy(latency),
    )


def _copy(values: Any) -> Vector:
    """A simulator may write its next answer into the same array."""
    return np.array(values, dtype=float).ravel()
