"""The prices that may be posted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Vector


@dataclass(frozen=True, eq=False)
class Limits:
    """The prices that may be posted. Where `step` is positive, `lower` and `upper` are multiples of it."""

    lower: Vector
    upper: Vector
    step: Vector  # 0 where any price may be posted
    max_move: Vector  # from one round to the next; infinite where there is no limit

    def nearest(self, price: Vector) -> Vector:
        """The closest allowed price, for one price or for a matrix with one in each row."""
        if self.step.any():
            price = np.where(self.step > 0, multiples(np.round, price, self.step), price)
        return np.minimum(np.maximum(price, self.lower), self.upper)


def multiples(rounding: Callable[[Vector], Vector], price: Vector, step: Vector) -> Vector:
    """`price` rounded to multiples of `step`, as the floats that print as 2.99 and not 2.9899999."""
    unit = np.where(step > 0, step, 1.0)
    count = rounding(np.round(price / unit, 9))
    digits = 10.0 ** np.ceil(6 - np.log10(unit))
    exact = np.abs(np.round(unit * digits) - unit * digits) < 1e-7
    return np.where(exact, count * np.round(unit * digits) / digits, count * unit)
