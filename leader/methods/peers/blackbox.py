"""A game as a general optimiser sees it: a loss over a well-scaled box, with the start at the origin."""

import math
import threading
from collections.abc import Callable, Generator
from queue import SimpleQueue
from typing import Any, TypeAlias

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ..plug_in import Run

Rounds: TypeAlias = Generator[Any, Any, None]

_WIDEST = 1e3  # times a price's unit: stands for a missing limit
_MOST_RECALLS = 10_000  # in a row, after which the optimiser is taken to have nothing new to try


class _Ended(BaseException):
    """Unwinds an optimiser whose run is over."""


class BlackBox:
    """Drops fixed prices, and rounds to allowed ones.

    Coordinates are log prices, or else prices in their own unit. The loss is the mean of `repeats` rounds.
    With exact answers a price posted before costs no round, and the best price seen is the recommendation.
    """

    def __init__(self, run: Run, first: list[Answer], exact: bool, log: bool | None, repeats: int) -> None:
        game = run.game
        self._run, self._exact, self._repeats, self._free = run, exact, repeats, run.lower < run.upper
        self._start, self._unit = game.start[self._free], _unit(run, first[0])[self._free]
        self._log = bool((self._start > 0).all()) and (game.kind != "contract" if log is None else log)
        lower, upper = run.lower[self._free], np.minimum(run.upper[self._free], _WIDEST * self._unit)
        if self._log:
            self.lower = np.log(np.maximum(lower / self._start, 1 / _WIDEST))
            self.upper = np.log(upper / self._start)
        else:
            self.lower, self.upper = (lower - self._start) / self._unit, (upper - self._start) / self._unit
        self.size, self.rng, self.calls = len(self._start), run.rng, run.max_rounds // repeats
        self.best, self.least = np.zeros(self.size), math.inf
        self._losses = {game.start.tobytes(): _loss(first)}
        self._recalls, self._follows_best = 0, True
        self.asked: SimpleQueue[list[Vector] | BaseException | None] = SimpleQueue()
        self.answered: SimpleQueue[list[Answer] | None] = SimpleQueue()

    def loss(self, point: Vector) -> float:
        price = self._price(point)
        self._recalls += 1
        if (loss := self._losses.pop(price.tobytes(), None)) is None:
            self.asked.put([price] * self._repeats)
            if (answers := self.answered.get()) is None:
                raise _Ended
            loss, self._recalls = _loss(answers), 0
        elif self._recalls > _MOST_RECALLS:
            raise _Ended
        if self._exact:
            self._losses[price.tobytes()] = loss
        if loss < self.least:
            self.best, self.least = np.array(point), loss
            if self._follows_best:
                self._run.recommend(price)
        return loss

    def believe(self, point: Vector) -> None:
        """Where answers are not exact, recommend the optimiser's own estimate and not its luckiest draw."""
        if not self._exact:
            self._follows_best = False
            self._run.recommend(self._price(point))

    def _price(self, point: Vector) -> Vector:
        price = self._run.game.start.copy()
        price[self._free] = self._start * np.exp(point) if self._log else self._start + self._unit * point
        return self._run.nearest(price)


def optimise(run: Run, optimiser: Callable[[BlackBox], object], log: bool | None, repeats: int) -> Rounds:
    """An optimiser calls its loss and a method yields its prices, so the optimiser waits in a thread.

    Unless answers are declared, the start is posted twice to see whether they are exact.
    """
    if run.target is not None:
        raise InputError("seeks the best payoff, and can't induce a target; use auto")
    first = yield [run.game.start] * max(repeats := int(repeats), 1 + (run.answers == "auto"))
    exact = run.answers == "exact" or (
        run.answers == "auto" and math.isclose(*(-_loss([a]) for a in first[:2]))
    )
    box = BlackBox(run, first, exact, log, repeats)

    def work() -> None:
        try:
            if box.size:
                optimiser(box)
        except _Ended:
            pass
        except Exception as error:
            box.asked.put(error)
        box.asked.put(None)

    threading.Thread(target=work, daemon=True).start()
    try:
        while (asked := box.asked.get()) is not None:
            if isinstance(asked, BaseException):
                raise asked
            box.answered.put((yield asked))
    finally:
        box.answered.put(None)


def _loss(answers: list[Answer]) -> float:
    if any(answer.payoff is None for answer in answers):
        raise InputError("sees only the payoff, and a round has none; use auto")
    return -sum(answer.payoff or 0.0 for answer in answers) / len(answers)


def _unit(run: Run, first: Answer) -> Vector:
    """A task's value, a good's start price, or for tolls the mean time that a driver spends on a link."""
    game = run.game
    if game.kind == "tolling":
        return np.full(game.size, abs(_loss([first])) / (float(np.abs(first.action).sum()) or 1.0) or 1.0)
    unit = np.abs(game.start if game.value is None else game.value)
    return np.where(unit > 0, unit, unit.max() or 1.0)
