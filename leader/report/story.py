"""What every part of the page needs to know about a run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchlearn.arrays import Indices, Vector

from ..data.outliers import inliers
from ..run.journal import RecordedRun


@dataclass(frozen=True)
class Words:
    item: str
    price: str
    prices: str
    response: str
    payoff: str


_WORDS = {
    "pricing": Words("good", "price", "prices", "sales", "profit"),
    "contract": Words("task", "rate", "rates", "contribution", "payoff"),
    "tolling": Words("link", "toll", "tolls", "flow", "total travel time"),
    "general": Words("good", "price", "prices", "action", "payoff"),
}


class Story:
    def __init__(self, run: RecordedRun) -> None:
        self.run, self.game, self.result, self.rounds = run, run.game, run.result, run.rounds
        self.target = run.settings.target
        self.words = _WORDS[run.game.kind]
        self.roads = run.game.kind == "tolling"
        # On roads the payoff is minus the total travel time, and people think in the time.
        self.sign = -1.0 if self.roads else 1.0
        # Until a second round can contradict it, a method only presumes that answers are exact.
        self.answers_known = len(run.rounds) > 1 or run.settings.answers != "auto"

    @cached_property
    def start_action(self) -> Vector | None:
        """The mean response to the start price, without wild outliers."""
        start = self.game.start
        actions = np.array([seen.action for seen in self.rounds if (seen.price == start).all()])
        return actions[inliers(actions)].mean(axis=0) if len(actions) else None

    @cached_property
    def change(self) -> Vector:
        """By good, how far the price moves: a share of the old price, unless some old price isn't above 0."""
        moved = self.result.price - self.result.start_price
        return moved / self.result.start_price if self.relative else moved

    @cached_property
    def relative(self) -> bool:
        return not self.roads and bool((self.result.start_price > 0).all())

    @cached_property
    def ranked(self) -> Indices:
        """The goods, with the largest change first."""
        return np.argsort(-np.abs(self.change), kind="stable")
