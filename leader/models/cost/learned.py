"""The leader's payoff, learned from the payoffs that the follower reports.

Each round gives one value of the cost, sign·⟨p, x⟩ − payoff. A Gaussian process sums simple shapes of cost,
and the evidence weighs them. So a cost with few parameters is pinned down by few rounds, and any other
smooth cost is still matched around the latest ones.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.errors import InputError

from ...data.observation import Observation
from ...game import Game
from ..axis import Axis
from .payoff import RANK, Slopes
from .shapes import Shape, cost_shapes, reweigh, solve_duals

MAX_GOODS = 1500


class LearnedPayoff:
    known, source = False, "the payoff is learned from the reported ones"

    def __init__(self, game: Game) -> None:
        if game.size > MAX_GOODS:
            raise InputError(
                f"{game.source}: a payoff can be learned for up to {MAX_GOODS:,} goods, not {game.size:,}; "
                "state the cost, or split the game"
            )
        self._game, self._axis, self._general = game, Axis.of(game), game.kind == "general"
        self._rounds: list[Observation] = []
        self._variances: Vector | None = None
        self._metric = np.eye(game.size) / np.sqrt(game.size)
        self._coupling = np.zeros((game.size, 0))
        # Before any evidence, a seller's unit cost is taken to be 60% of her first price.
        self._guess = np.zeros(game.size) if self._general else 0.6 * game.start

    def learn(self, rounds: Sequence[Observation], *, retune: bool = False) -> None:
        """Fit the latest rounds, these included. `retune` also weighs the shapes anew."""
        size = self._game.size
        self._rounds = [*self._rounds, *rounds][-min(4 * size + 200, 2 * size + 700) :]
        for _ in range(3 if retune else 0):
            self._fit(3)
            self._find_bends()
        self._fit(3 if retune else 0)

    def forget(self, wild: Observation) -> None:
        """Leave a round out of every later fit."""
        self._rounds = [seen for seen in self._rounds if seen is not wild]

    def value(self, price: Vector, action: Vector) -> float:
        cost = self._offset
        for shape, features, _, duals in self._parts():
            inner = features @ shape.features(self._input(shape, price, action))
            cost += float(duals @ inner**shape.degree)
        paid = self._game.sign * float(price @ action)
        return float(self._share * paid - self._guess @ action - cost * self._unit)

    def slopes(self, price: Vector, action: Vector) -> Slopes:
        sign = self._game.sign * self._share
        direct, margin = sign * action, sign * price - self._guess
        curvature, by_price = np.zeros((2, len(price)))
        for shape, features, mixed, duals in self._parts():
            slope, bend = shape.derivatives(self._input(shape, price, action), features, mixed, duals)
            if shape.of_price:
                direct = direct - self._unit * slope / self._price_unit
                by_price += self._unit * bend / self._price_unit**2
            else:
                margin = margin - self._unit * slope / self._action_unit
                curvature += self._unit * bend / self._action_unit**2
        curvature, unit = np.maximum(curvature, 0), self._unit / self._turnover
        return Slopes(direct, margin, curvature, self._coupling, self._share, by_price, unit)

    def _fit(self, reweighings: int) -> None:
        prices = np.array([seen.price for seen in self._rounds])
        actions = np.array([seen.action for seen in self._rounds])
        payoffs = np.array([seen.payoff for seen in self._rounds])
        self._latest = self._rounds[-1]
        self._choose_units(prices, actions, payoffs)
        self._shapes = cost_shapes(self._part, self._action_unit, self._metric, self._general)
        self._features = [shape.features(self._input(shape, prices, actions)) for shape in self._shapes]
        self._mixed = [shape.mix(f) for shape, f in zip(self._shapes, self._features, strict=True)]
        kernels = [(f @ f.T) ** shape.degree for shape, f in zip(self._shapes, self._features, strict=True)]
        priors = [(shape.prior, shape.floor) for shape in self._shapes]

        # A seller keeps all that is paid. In a general game that share is one more thing to learn.
        paid = self._game.sign * (prices * actions).sum(axis=1)
        payment = (paid - paid[-1]) / self._turnover * self._general
        kernels += [np.outer(payment, payment), np.ones((len(paid), len(paid))), np.eye(len(paid))]
        priors += [(1.0, 1e-8), (1.0, 1e-2), (1e-12, 0.0)]
        costs = (paid * (not self._general) - payoffs - actions @ self._guess) / self._unit
        last, (start, floors) = float(costs[-1]), np.array(priors).T
        variances = start if self._variances is None else self._variances
        for _ in range(reweighings):
            variances = reweigh(kernels, variances, costs - last, start, floors)
        self._variances, self._duals = variances, solve_duals(kernels, variances, costs - last)
        unpaid = variances[-3] * float(self._duals @ payment) / self._turnover
        self._share = float(not self._general) - unpaid * self._unit
        self._offset = last + variances[-2] * float(self._duals.sum()) - unpaid * float(paid[-1])

    def _find_bends(self) -> None:
        """Take the metric and the coupling from the fitted cross curvature, each good in its own unit."""
        root, hessian = np.sqrt(self._part), np.zeros_like(self._metric)
        for shape, _, mixed, duals in self._parts():
            if shape.degree == 2:
                rows = mixed * shape.weights / root
                hessian += 2 * (rows.T * duals) @ rows
        values, vectors = np.linalg.eigh(hessian)
        values = np.maximum(values, 0)
        strongest = vectors[:, -RANK:] * np.sqrt(values[-RANK:] * self._unit)
        self._coupling = strongest * (root / self._action_unit)[:, None]
        self._metric = (vectors * np.sqrt(values / (values.sum() + 1e-300) + 0.1 / len(values))) @ vectors.T

    def _parts(self) -> Iterator[tuple[Shape, Matrix, Matrix, Vector]]:
        assert self._variances is not None
        for k, shape in enumerate(self._shapes):
            yield shape, self._features[k], self._mixed[k], self._variances[k] * self._duals

    def _input(self, shape: Shape, price: Matrix, action: Matrix) -> Matrix:
        if shape.of_price:
            return np.asarray((price - self._latest.price) / self._price_unit)
        return np.asarray((action - self._latest.action) / self._action_unit)

    def _choose_units(self, prices: Matrix, actions: Matrix, payoffs: Vector) -> None:
        self._price_unit = self._axis.scale(prices[-1])
        turnover = self._price_unit * np.abs(actions).max(axis=0)
        turnover = np.maximum(turnover, 1e-2 * (turnover.mean() or 1.0))
        self._action_unit = turnover / self._price_unit
        self._unit = self._turnover = float(turnover.sum())
        self._part = turnover / self._turnover
        if self._general:
            # Such a payoff need not be money: measure it by how fast it has changed with the prices.
            moved = np.abs(np.diff(self._axis.level(prices), axis=0)).mean(axis=1)
            rates = np.abs(np.diff(payoffs))[moved > 0] / moved[moved > 0]
            self._unit = float(np.quantile(rates, 0.9)) if rates.any() else self._unit
            self._unit = self._unit or float(rates.max())
