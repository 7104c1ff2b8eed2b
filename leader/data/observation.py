"""One answered round."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from watchlearn.arrays import Mask, Vector

Interval: TypeAlias = tuple[float, float]


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    """One answered round. `price` is what was posted, which limits or a person may have changed."""

    price: Vector
    action: Vector
    payoff: float  # NaN where it is not known: under a target, or on roads with links not counted
    latency: Vector | None = None
    context: Mapping[str, Vector] = field(default_factory=dict)  # one value, or one for each good
    missing: Mask | None = None  # where `action` holds 0 and means nothing; None where nothing is missing
    sold_out: Mask | None = None  # where demand was at least `action`; None where nothing sold out
