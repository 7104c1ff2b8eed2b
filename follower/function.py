"""Any Python function as a model."""

import numbers
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from .model import Model


class FunctionModel(Model):
    """A model from `function(price)`, which returns the action or an `Answer`, for `size` goods.

    Noise leaves the payoff in an `Answer` as it is. To have the payoff realised on the noisy action, pass
    `payoff(price, action)`.
    """

    def __init__(
        self,
        function: Callable[[Vector], ArrayLike | Answer],
        size: int,
        *,
        payoff: Callable[[Vector, Vector], float] | None = None,
    ) -> None:
        if not callable(function):
            raise InputError("function: is not callable; pass a function from the price to the action")
        if isinstance(size, bool) or not isinstance(size, numbers.Integral) or size < 1:
            raise InputError(f"size: is {size!r}; give the number of goods, tasks or links")
        self.size = int(size)
        self._function, self._payoff = function, payoff
        self._last = Answer(np.zeros(size))

    def best_response(self, price: Vector) -> Vector:
        returned = self._function(price.copy())
        if isinstance(returned, Answer):
            payoff = None if returned.payoff is None else float(returned.payoff)
            latency = None if returned.latency is None else _vector(returned.latency)
            self._last = Answer(_vector(returned.action), payoff, latency)
        else:
            self._last = Answer(_vector(returned))
        return self._last.action

    def report(self, price: Vector, action: Vector) -> Answer:
        payoff = float(self._payoff(price.copy(), action.copy())) if self._payoff else self._last.payoff
        return Answer(action, payoff, self._last.latency)


def _vector(values: ArrayLike) -> Vector:
    """A copy, since a simulator may write its next answer into the same array."""
    return np.array(values, dtype=float).ravel()
