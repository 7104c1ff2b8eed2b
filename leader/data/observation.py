"""One answered round."""

from dataclasses import dataclass
from typing import TypeAlias

from watchlearn.arrays import Vector

Interval: TypeAlias = tuple[float, float]


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    """One answered round. `price` is what was posted, which limits or a person may have changed."""

    price: Vector
    action: Vector
    payoff: float  # NaN only where the run induces a target and no payoff is known
    latency: Vector | None = None
