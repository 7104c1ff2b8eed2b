"""A game and a method of the benchmark as a run of the arena, and its outcome as a record."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from watchlearn.arena.referee import play
from watchlearn.arena.run import Following, Leading, Run, Scoring
from watchlearn.arena.score import level_column
from watchlearn.config import Section

from .case import Case
from .methods import METHODS, PAPER

LEVELS = (1e-2, 1e-4)
_ROUND_LIMIT = 600


@dataclass(frozen=True)
class Record:
    ended: str  # the arena's status
    rounds: int
    rounds_to: list[float]  # for each of LEVELS
    left: float  # the share left at the end
    given_up: float  # the shares left by all posted prices, summed
    seconds: float
    reason: str = ""


def record(name: str, case: Case, budget: int, cap: float, seed: int, settings: Mapping[str, Any]) -> Record:
    """With exact answers a run ends at the last of LEVELS. Only the peers are told how answers come."""
    method = METHODS[name]
    case, exact = method.prepare(case), not case.mode and not case.outliers
    flags: dict[str, Any] = {"tuning": method.tuning(case, settings)}
    if method.choices:
        flags["answers"] = "exact" if exact else "noisy"
    if name in PAPER:  # which are told the accuracy that they are judged at
        flags["alpha"] = (case.best - case.start_payoff) * LEVELS[-1 if exact else 0]
    follower = Section(case.follower_file, "the follower") if type(case) is Case else case.model
    leading = Leading(Section(case.game_file, "the game"), method.name, flags, seed, budget)
    following = Following(follower, {**case.mode, "outliers": case.outliers}, seed)
    scoring = Scoring(LEVELS, LEVELS[-1] if exact else None, min(cap, method.cap), case.best)
    outcome = play(Run(name, {}, leading, following, scoring, _ROUND_LIMIT, in_process=True))
    scores = outcome.scores or {"regret": budget, "loss": 1.0, "possible_gain": 1.0}
    # A run that is cut off is not charged for the rounds that it never had.
    rest = (budget - outcome.rounds) * scores["loss"] if outcome.status in ("reached", "capped") else 0.0
    return Record(
        outcome.status,
        outcome.rounds,
        [scores.get(level_column(level), math.inf) for level in LEVELS],
        scores["loss"] / scores["possible_gain"],
        (scores["regret"] - rest) / scores["possible_gain"],
        outcome.seconds,
        outcome.reason,
    )
