"""A round from the moment that its prices are given out."""

from dataclasses import dataclass, field, replace

import numpy as np

from watchlearn.arrays import Vector

from ...data.matching import Matching
from ...data.observation import Observation, Purpose
from ..plan import Plan


@dataclass(frozen=True, eq=False, slots=True)
class Posted:
    number: int
    price: Vector
    purpose: Purpose = "trial"
    aside: bool = False  # no method asked for it
    plan: Plan = field(default_factory=Plan)
    regular: Vector | None = None  # the prices without the pins; None where there are none

    @property
    def shelf(self) -> Vector:
        return self.price if self.regular is None else self.regular

    def over(self, seen: Observation) -> Observation:
        """This round with its answer. A pinned price is not the regular one, and nor is a promotion's."""
        regular, purpose = self.regular, self.purpose
        if seen.price is not self.price:
            passing = (seen.price < self.price) & _flagged(seen)
            if self.plan.pinned is not None:
                passing |= ~np.isnan(self.plan.pinned)
            regular = np.where(passing, self.shelf, seen.price) if passing.any() else None
            purpose = purpose if np.isclose(seen.price, self.price).any() else "hand"
        date = seen.date or self.plan.date
        return replace(seen, number=self.number, purpose=purpose, regular=regular, date=date)

    def carried(self, matching: Matching) -> "Posted":
        """For a later version of the game, in which a new good stands at its start."""
        plan, start = self.plan, matching.new.start
        pinned = None if plan.pinned is None else matching.carry(plan.pinned, np.nan)
        return replace(
            self,
            price=matching.carry(self.price, start),
            plan=Plan(plan.date, matching.context(plan.context), pinned),
            regular=None if self.regular is None else matching.carry(self.regular, start),
        )


def _flagged(seen: Observation) -> np.ndarray:
    """The goods for which a condition that is either on or off, such as a promotion, was on."""
    flagged = np.zeros(len(seen.price), dtype=bool)
    for values in seen.context.values():
        if ((values >= 0) & (values <= 1)).all():
            flagged |= values > 0
    return flagged
