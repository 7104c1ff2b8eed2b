"""The choices that, with the game and the answers, determine every price of a run."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from watchlearn.arrays import Vector
from watchlearn.errors import InputError, suggest

ANSWERS = ("auto", "exact", "biased", "noisy")
TRIALS = ("free", "real")
SCHEDULES = ("practical", "paper")


class Given(str):
    """The name, for results and journals, of a method that was given as a function."""

    MARK = " (a function)"
    latest: ClassVar[dict[str, Callable[..., Any]]] = {}  # for the bare name, as a journal gives it back
    function: Callable[..., Any]

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "Given":
        name = cls(getattr(function, "__name__", type(function).__name__) + cls.MARK)
        name.function = cls.latest[str(name)] = function
        return name

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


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
        if callable(self.method):
            object.__setattr__(self, "method", Given.of(self.method))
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
