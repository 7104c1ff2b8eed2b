"""What a price is really worth: the follower's lasting response, without noise, lapses or faults."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.follower import Model
from watchlearn.follower.models.routing import OneClass, Routing
from watchlearn.follower.models.shop import Shop
from watchlearn.leader.data.observe import observe
from watchlearn.leader.game import Game
from watchlearn.roads.assignment import Assignment

from .draw import Draw
from .optimum import Search
from .run import Run, digest

_KEPT_PAYOFFS = 4096
_KEPT_OPTIMA = 256
_NUDGE = 1e-4
_optima: dict[str, list[tuple[Vector, float]]] = {}  # by game and follower: one for each change of tastes
_bests: dict[str, float] = {}  # by draw


@dataclass(eq=False)
class Tastes:
    """The follower over a span of rounds. With a `target`, the payoff is minus the distance from it."""

    game: Game
    model: Model
    target: Vector | None
    best: float = 0.0
    _payoffs: dict[bytes, float] = field(default_factory=dict)

    @property
    def start(self) -> float:
        return self.payoff(self.game.start)

    def payoff(self, price: Vector) -> float:
        """−∞ where she has no answer."""
        if (key := price.tobytes()) not in self._payoffs:
            if len(self._payoffs) >= _KEPT_PAYOFFS:
                self._payoffs.clear()
            try:
                payoff = self._payoff(price)
            except InputError:
                payoff = math.nan
            self._payoffs[key] = payoff if math.isfinite(payoff) else -math.inf
        return self._payoffs[key]

    def action(self, price: Vector) -> Vector:
        model = self.model
        wanted = model.best_response(price)
        if isinstance(model, Shop):
            return np.minimum(wanted, np.outer(model.store_size, model.stock).ravel())
        return wanted

    def search(self) -> Search:
        unit = float(np.abs(self.game.start).mean()) or 1.0
        if self.game.network:  # the mean time that a driver spends on a link
            unit = abs(self.start) / (float(self.action(self.game.start).sum()) or 1.0) or 1.0
        slope = self._toll_slope if isinstance(self.model, OneClass) and self.target is None else None
        return Search(self.game, self.payoff, self.action, unit, slope)

    def _toll_slope(self, toll: Vector) -> Vector:
        """Flows respond symmetrically to tolls, so one nudge along the marginal costs gives every slope."""
        flow = self.action(toll)
        return (self.action(toll - _NUDGE * self.model.payoff_slope(toll, flow)) - flow) / -_NUDGE

    def optimum(self) -> Vector:
        """On roads, marginal-cost tolls can't be beaten, so no search is needed where they are allowed."""
        model = self.model
        if not isinstance(model, Routing):
            return self.search().thorough()
        marginal, limits = model.latency.marginal(), self.game.final_limits
        found = Assignment(model.network, model.trips).solve(marginal, gap=1e-10)
        most = model.trips.benefit(found.volume) - model.latency.total(found.flow)
        toll = limits.nearest(marginal.time(found.flow) - model.latency.time(found.flow))
        if most - self.payoff(toll) <= 1e-6 * (most - self.start) and self.search().keeps_rules(toll):
            return toll
        return self.search().thorough(toll)

    def _payoff(self, price: Vector) -> float:
        if self.target is not None:
            return -math.dist(self.action(price), self.target)
        if isinstance(self.model, Routing):
            return self.model.welfare(price)
        if self.game.knows_payoff:
            return self.game.payoff(price, self.action(price))
        return observe(self.game, price, self.model.report(price, self.action(price))).payoff


def _drawn_best(draw: Draw) -> float:
    if (key := digest(draw)) not in _bests:
        _bests[key] = float(cast(Callable[[], float], draw.make().best)())
    return _bests[key]


class Truth:
    """A run's follower, round after round. Ask for the rounds in order."""

    def __init__(self, run: Run, game: Game) -> None:
        self._run, self._game, self._target = run, game, run.leading.settings(game).target
        self._model = run.following.exact(game.size)
        self.changes = self._model.lasting(1) is not self._model.lasting(2)
        if len(_optima) > _KEPT_OPTIMA:
            _optima.clear()
        self._optima = _optima.setdefault(digest(run.leading.game, run.following.source), [])
        self._count, self._sign = 0, b""
        self._tastes = self._next(1)

    def at(self, round: int) -> Tastes:
        if self.changes and self._signature(self._model.lasting(round)) != self._sign:
            self._tastes = self._next(round)
        return self._tastes

    def _next(self, round: int) -> Tastes:
        tastes = Tastes(self._game, self._model.lasting(round), self._target)
        if self.changes:
            self._sign = self._signature(tastes.model)
        if (best := self._run.scoring.best) is not None:
            tastes.best = _drawn_best(best) if isinstance(best, Draw) else best
        elif self._target is None:
            if self._count == len(self._optima):
                self._optima.append(self._optimum(round))
            tastes.best = self._optima[self._count][1]
        self._count += 1
        return tastes

    def _optimum(self, round: int) -> tuple[Vector, float]:
        """On a model of its own, so that no warm start ties a run's last digits to the runs before it."""
        tastes = Tastes(self._game, self._run.following.exact(self._game.size).lasting(round), None)
        price = tastes.search().near(self._optima[-1][0]) if self._optima else tastes.optimum()
        return price, tastes.payoff(price)

    def _signature(self, model: Model) -> bytes:
        """Her answers to two prices, which differ if her tastes do."""
        start = self._game.start
        prices = start, self._game.limits.nearest(0.7 * start)
        payoffs = [Tastes(self._game, model, self._target).payoff(price) for price in prices]
        return np.array(payoffs).tobytes()
