"""One round's response, as it crosses the wire."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from watchlearn.arrays import Indices, Mask, Vector

Positions: TypeAlias = Sequence[int] | Indices | Mask


@dataclass(frozen=True, slots=True, eq=False)
class Answer:
    """The follower's action and, where she reports them, the leader's payoff and the link times.

    `context` is the round's conditions other than price, each as one value or as one for each good. `missing`
    is the positions, from 0, of goods not on sale or links not counted; their entries of `action` mean
    nothing. At the positions in `sold_out`, demand was at least `action`. Either may also be a boolean mask.
    """

    action: Vector
    payoff: float | None = None
    latency: Vector | None = None
    context: Mapping[str, float | Sequence[float] | Vector] = field(default_factory=dict)
    missing: Positions = ()
    sold_out: Positions = ()
