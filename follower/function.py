"""Any Python function as a model."""

from collections.abc import Callable

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.returned import FORMS, ROAD_FORMS, FormError, as_answer

from .model import Model, with_shelves_of


class FunctionModel(Model):
    """A model from `function(price)`, which returns the action, (action, payoff) or an `Answer`.

    Noise leaves a returned payoff as it is. To have the payoff realised on the noisy action, pass
    `payoff(price, action)`.
    """

    def __init__(
        self,
        function: Callable[[Vector], object],
        size: int,
        *,
        payoff: Callable[[Vector, Vector], float] | None = None,
    ) -> None:
        if not callable(function):
            raise InputError("function: is not callable; pass a function from the price to the action")
        if isinstance(size, bool) or not isinstance(size, int | np.integer) or size < 1:
            raise InputError(f"size: is {size!r}; give the number of goods, tasks or links")
        self.size = int(size)
        self._function, self._payoff = function, payoff
        self._last = Answer(np.zeros(size))

    def best_response(self, price: Vector) -> Vector:
        returned = self._function(price.copy())
        try:
            self._last = as_answer(returned, self.size)
        except FormError as error:
            raise InputError(
                f"the function returned {error}; return {FORMS}, or on roads {ROAD_FORMS}"
            ) from None
        return self._last.action

    def report(self, price: Vector, action: Vector) -> Answer:
        last = self._last
        action = with_shelves_of(last, action)
        payoff = float(self._payoff(price.copy(), action.copy())) if self._payoff else last.payoff
        return Answer(action, payoff, last.latency, last.context, last.missing, last.sold_out)
