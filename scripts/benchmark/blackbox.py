"""A game as a general optimiser sees it: a loss over a well-scaled box, with the start at the origin."""

import math

import numpy as np

from watchlearn.arrays import Vector

from .referee import Referee

_WIDEST = 1e3  # times a price's unit: stands for a missing limit


class BlackBox:
    """Drops fixed prices, rounds to price steps, and walks where a move is limited.

    Coordinates are log prices, or else prices in their own unit. The loss is the mean of `repeats` rounds.
    With exact answers a price posted before costs no round, and the best price seen is the recommendation.
    """

    def __init__(self, referee: Referee, *, log: bool = False, repeats: int = 1) -> None:
        game = referee.game
        self._referee, self._log, self._repeats = referee, log, repeats
        self._free = game.limits.lower < game.limits.upper
        self._start, self._unit = game.start[self._free], _unit(referee)[self._free]
        lower = game.limits.lower[self._free]
        upper = np.minimum(game.limits.upper[self._free], _WIDEST * self._unit)
        if log:
            self.lower = np.log(np.maximum(lower / self._start, 1 / _WIDEST))
            self.upper = np.log(upper / self._start)
        else:
            self.lower, self.upper = (lower - self._start) / self._unit, (upper - self._start) / self._unit
        self.size, self.seed = len(self._start), referee.seed
        self.calls = referee.budget // repeats
        self.best, self.least = np.zeros(self.size), math.inf
        self._losses: dict[int, float] = {}
        self._follows_best = True

    def loss(self, point: Vector) -> float:
        referee, price = self._referee, self._price(point)
        referee.check()
        if (key := hash(price.tobytes())) in self._losses:
            return self._losses[key]
        limits = referee.game.limits
        while (np.abs(price - referee.last) > limits.max_move * (1 + 1e-9)).any():
            referee.play(np.clip(price, referee.last - limits.max_move, referee.last + limits.max_move))
        loss = -sum(referee.play(price).payoff for _ in range(self._repeats)) / self._repeats
        if referee.exact:
            self._losses[key] = loss
        if loss < self.least:
            self.best, self.least = np.array(point), loss
            if self._follows_best:
                referee.recommend(price)
        return loss

    def believe(self, point: Vector) -> None:
        """Where answers are not exact, recommend the optimiser's own estimate and not its luckiest draw."""
        if not self._referee.exact:
            self._follows_best = False
            self._referee.recommend(self._price(point))

    def _price(self, point: Vector) -> Vector:
        game = self._referee.game
        price = game.start.copy()
        price[self._free] = self._start * np.exp(point) if self._log else self._start + self._unit * point
        return game.limits.nearest(price)


def _unit(referee: Referee) -> Vector:
    """A task's value, a good's start price, or for tolls the mean time that a driver spends on a link."""
    case, game = referee.case, referee.game
    if game.kind == "tolling":
        return np.full(game.size, -case.start_payoff / case.model.best_response(game.start).sum())
    return game.start if game.value is None else game.value
