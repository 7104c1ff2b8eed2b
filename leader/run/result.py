"""What a run found."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from watchlearn.arrays import Vector

from ..data.observation import Interval
from ..findings import Finding, sentences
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
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = field(init=False)  # the findings' sentences
    cautions: tuple[str, ...] = field(init=False)  # those that call the result into doubt
    charges: dict[str, float] | None = None  # each one's level, where the tolls follow a scheme
    revenue: float | None = None  # what the tolls bring in a round, in their own unit
    binding: tuple[Binding, ...] = ()  # the rules that hold the payoff back, the dearest first

    def __post_init__(self) -> None:
        object.__setattr__(self, "findings", tuple(dict.fromkeys(self.findings)))
        object.__setattr__(self, "notes", sentences(self.findings))
        object.__setattr__(self, "cautions", sentences(self.findings, "caution"))

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {part.name: plain_data(getattr(self, part.name)) for part in fields(self)}


def plain_data(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Finding):
        return asdict(value) | {"goods": list(value.goods)}
    return [plain_data(item) for item in value] if isinstance(value, tuple) else value
