"""The seam of memory: a habit stands between the posted price and the follower's choice."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from watchlearn.arrays import Vector

from ..model import Model

State = TypeVar("State")
Respond: TypeAlias = Callable[[Vector], Vector]
_LEAST_FELT = 0.1  # of the price, since many models have no best response to a free good


@dataclass(frozen=True, slots=True, eq=False)
class Moment:
    """A round, as every habit sees it."""

    number: int
    posted: Vector
    tastes: Model  # what she would choose in this round, had she no habits

    def worse(self, price: Vector, than: Vector) -> Vector:
        """How much worse a price is for her, as a share: a rise for a buyer, a cut in pay for an agent."""
        change = self.tastes.sign * (price - than)
        return np.divide(change, np.abs(than), out=np.sign(change), where=than != 0)


class Habit(ABC, Generic[State]):
    """It keeps no state itself and never alters one, so that runs stay apart and a failed round is undone."""

    @abstractmethod
    def settled(self, price: Vector, action: Vector) -> State:
        """The state of one who has long taken `action` at `price`."""

    @abstractmethod
    def play(self, state: State, now: Moment, price: Vector, respond: Respond) -> tuple[Vector, State]:
        """Her action and her next state. `respond`, which is called once, is the rest of her."""

    def lasting_price(self, price: Vector) -> Vector:
        """What she comes to feel of a price that stays."""
        return price


def feel(price: Vector, extra: Vector) -> Vector:
    """The price plus `extra`, which never makes a good seem free."""
    return np.where(price > 0, np.maximum(price + extra, _LEAST_FELT * price), price + extra)
