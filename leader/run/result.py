"""What a run found."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from watchlearn.arrays import Vector

from ..data.observation import Interval
from ..findings import Finding, sentences
from ..game.binding import Binding
from ..methods.base import Shortlist
from .controls import AgainstControls


class _View(tuple[str, ...]):
    """Sentences that were derived from findings, and so follow them through `dataclasses.replace`."""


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
    notes: tuple[str, ...] = ()  # the sentences of the findings
    cautions: tuple[str, ...] = ()  # those that call the result into doubt
    charges: dict[str, float] | None = None  # each one's level, where the tolls follow a scheme
    revenue: float | None = None  # what the tolls bring in a round, in their own unit
    binding: tuple[Binding, ...] = ()  # the rules that hold the payoff back, the dearest first
    shortlist: tuple[Shortlist, ...] = ()  # once a run on roads has ended: the best few links to toll
    findings: tuple[Finding, ...] = ()
    earned: float | None = None  # by all rounds, above keeping the old prices
    earned_interval: Interval | None = None
    against_controls: AgainstControls | None = (
        None  # the same without a model, where some stores are controls
    )
    # On roads, by link: the flow under the old tolls, the times, and the vehicles that pay if not all do.
    start_action: Vector | None = None
    start_latency: Vector | None = None
    latency: Vector | None = None
    paying: Vector | None = None
    max_rounds: int | None = None  # the budget, for pages; it is no part of what was found
    waiting: int | None = None  # the first open round, likewise

    def __post_init__(self) -> None:
        findings = tuple(dict.fromkeys(self.findings))
        if self.notes and not isinstance(self.notes, _View):  # given as plain sentences
            doubts = {note: note in self.cautions for note in self.notes}
            findings = tuple(Finding("given", text, "caution" if doubts[text] else "note") for text in doubts)
        object.__setattr__(self, "findings", findings)
        object.__setattr__(self, "notes", _View(sentences(findings)))
        object.__setattr__(self, "cautions", sentences(findings, "caution"))

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        names = (part.name for part in fields(self) if part.name not in ("max_rounds", "waiting"))
        return {name: plain_data(getattr(self, name)) for name in names}


def plain_data(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Finding):
        return vars(value) | {"goods": list(value.goods)}
    return [plain_data(item) for item in value] if isinstance(value, tuple) else value
