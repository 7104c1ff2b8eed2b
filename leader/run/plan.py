"""What a person says of the coming round: its date, its context, and prices that are set for it alone."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from watchlearn.arrays import Vector


@dataclass(frozen=True, eq=False)
class Plan:
    date: datetime.date | None = None
    context: Mapping[str, Vector] = field(default_factory=dict)
    pinned: Vector | None = None  # NaN for the prices that the method chooses

    def regular(self, price: Vector, shelf: Vector) -> Vector:
        """A good that is pinned keeps the regular price that it had."""
        return price if self.pinned is None else np.where(np.isnan(self.pinned), price, shelf)

    def posted(self, regular: Vector) -> Vector:
        return regular if self.pinned is None else np.where(np.isnan(self.pinned), regular, self.pinned)

    def same_conditions(self, other: "Plan") -> bool:
        """Apart from the date."""
        pins = [np.zeros(0) if plan.pinned is None else plan.pinned for plan in (self, other)]
        return (
            (self.pinned is other.pinned or np.array_equal(pins[0], pins[1], equal_nan=True))
            and self.context.keys() == other.context.keys()
            and all(np.array_equal(values, other.context[name]) for name, values in self.context.items())
        )
