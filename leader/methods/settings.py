"""The choices that, with the game and the answers, determine every price of a run."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field

from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest

ANSWERS = ("auto", "exact", "biased", "noisy")
TRIALS = ("free", "real")
SCHEDULES = ("practical", "paper")


@dataclass(frozen=True, eq=False)
class Settings:
    method: str = "auto"
    seed: int = 0
    alpha: float | None = None  # payoff that may be left, in the payoff's units
    target: Vector | None = None  # set where the run induces an action, None where it solves
    epsilon: float | None = None  # Euclidean distance allowed from the target
    schedule: str = "practical"
    answers: str = "auto"  # what the user declares the answers to be
    trials: str = "free"  # "real" where what the trials lose counts
    parallel: int = 1  # rounds that can be played at once
    tuning: Mapping[str, float] = field(default_factory=dict)  # "Class.field": see `Task.tuned`

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("schedule", self.schedule, SCHEDULES),
            ("answers", self.answers, ANSWERS),
            ("trials", self.trials, TRIALS),
        ):
            if value not in choices:
                raise InputError(f"{name}: {value!r} is unknown; {suggest(str(value), choices)}")
        for name, accuracy in (("alpha", self.alpha), ("epsilon", self.epsilon)):
            if accuracy is not None and not (isinstance(accuracy, int | float) and 0 < accuracy < math.inf):
                raise InputError(f"{name}: is {accuracy!r}; give a number above 0")
        require_whole("seed", self.seed, 0)
        require_whole("parallel", self.parallel, 1)


def require_whole(name: str, value: object, at_least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < at_least:
        raise InputError(f"{name}: is {value!r}; give a whole number, {at_least} or more")
