"""One answered round."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

import numpy as np

from watchlearn.arrays import Mask, Vector

Interval: TypeAlias = tuple[float, float]


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    """One answered round. `price` is what was posted, which limits or a person may have changed."""

    price: Vector
    action: Vector
    payoff: float  # NaN where it is not known: under a target, or on roads with links not counted
    latency: Vector | None = None  # may be NaN where `missing`
    context: Mapping[str, Vector] = field(default_factory=dict)  # one value, or one for each good
    missing: Mask | None = None  # where `action` holds 0 and means nothing; None where nothing is missing
    sold_out: Mask | None = None  # where demand was at least `action`; None where nothing sold out


def differences(a: Observation, b: Observation) -> set[str]:
    """The names of the fields in which two rounds differ."""
    return {part.name for part in fields(a) if not _equal(getattr(a, part.name), getattr(b, part.name))}


def _equal(a: Any, b: Any) -> bool:
    if a is None or b is None:
        return a is b
    if isinstance(a, Mapping):
        return a.keys() == b.keys() and all(_equal(a[name], b[name]) for name in a)
    return bool(np.array_equal(a, b, equal_nan=True))
