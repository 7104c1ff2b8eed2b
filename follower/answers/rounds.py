"""One round, as an answer mode sees it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector

# Separate streams, so that no draw is tied to another made from the same seed.
NAMED, UNNAMED, LASTING, _STORE, _CONDITIONS = 101, 102, 103, 104, 105


@dataclass(frozen=True, slots=True, eq=False)
class Round:
    price: Vector
    run_id: str
    seed: int
    stream: int
    number: int
    branch: tuple[int, ...] = ()

    def rng(self) -> np.random.Generator:
        """This round's randomness. The run id has no part in it, so equal seeds give equal runs."""
        number = self.number % 2**32, self.number >> 32
        return np.random.default_rng([self.stream, *number, self.seed, *self.branch])

    def in_store(self, store: int, price: Vector) -> "Round":
        """The round as one store sees it, with randomness of its own."""
        return replace(self, price=price, branch=(_STORE, store))

    def conditions(self) -> np.random.Generator:
        """The randomness of a shop's footfall and shelves, which is the same in every answer mode."""
        return replace(self, branch=(_CONDITIONS,)).rng()


Mode: TypeAlias = Callable[[Round], Answer]
Chooser: TypeAlias = Callable[[Round], Vector]  # what the follower takes, before it is counted or reported
