"""What a run found."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from watchlearn.arrays import Vector

from ..data.observation import Interval
from ..game.binding import Binding


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The recommendation so far. A field is None where the rounds don't tell."""

    goods: tuple[str, ...]
    price: Vector
    payoff: float | None
    rounds: int
    method: str
    status: str  # running | converged | budget | stalled | unreachable | finished | interrupted
    reason: str
    action: Vector | None  # the response to `price`
    start_price: Vector
    start_payoff: float | None
    gain: float | None
    payoff_interval: Interval | None  # 95%, under noise
    gain_interval: Interval | None
    given_up: float | None  # what posting `price` in every round would have added
    distance: float | None  # from the target, where the run induces one
    strategy: str  # what `auto` chose
    why: str
    answers: str | None  # exact | biased | noisy
    local: bool  # the optimum is known to be only a local one
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()  # those of the notes that call the result into doubt
    charges: dict[str, float] | None = None  # each one's level, where the tolls follow a scheme
    revenue: float | None = None  # what the tolls bring in a round, in their own unit
    binding: tuple[Binding, ...] = ()  # the rules that hold the payoff back, the dearest first

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {field.name: plain_data(getattr(self, field.name)) for field in fields(self)}


def plain_data(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain_data(item) for item in value] if isinstance(value, tuple) else value
