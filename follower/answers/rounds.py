"""One round, as an answer mode sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector

# Separate streams, so that no draw is tied to another made from the same seed.
NAMED, UNNAMED, LASTING = 101, 102, 103


@dataclass(frozen=True, slots=True, eq=False)
class Round:
    price: Vector
    run_id: str
    seed: int
    stream: int
    number: int

    def rng(self) -> np.random.Generator:
        """This round's randomness. The run id has no part in it, so equal seeds give equal runs."""
        return np.random.default_rng([self.stream, self.number % 2**32, self.number >> 32, self.seed])


Mode: TypeAlias = Callable[[Round], Answer]
