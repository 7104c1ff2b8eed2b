"""The leader's payoff, learned from the payoffs that the follower reports.

Each round gives one value of the cost, sign·⟨p, x⟩ − payoff. A Gaussian process sums simple shapes of cost,
and the evidence weighs them. So a cost with few parameters is pinned down by few rounds, and any other
smooth cost is still matched around the latest ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from watchlearn.arrays import Matrix, Vector
from watchlearn.errors import InputError

from ...game import Game
from ..base import Observation
from .axis import Axis
from .payoff import Slopes

MAX_GOODS = 1500


@dataclass(frozen=True, eq=False)
class _Shape:
    """The kernel ⟨f(u), f(u′)⟩^degree, with f(u) = weights·u^power, or the sum of those where `pooled`.

    `outer` raises that sum to a power. u is the action, or the price, relative to the latest round.
    """

    weights: Vector
    prior: float  # the variance before any evidence
    floor: float  # the evidence may not push it lower
    power: int = 1
    degree: int = 1
    pooled: bool = False
    of_price: bool = False

    def features(self, u: Matrix) -> Matrix:
        terms = self.weights * u**self.power
        return terms.sum(axis=-1, keepdims=True) if self.pooled else terms

    def derivatives(self, u: Vector, features: Matrix, duals: Vector) -> tuple[Vector, Vector]:
        """Gradient and diagonal Hessian at u of Σ duals·kernel(u, each round)."""
        k, n = self.power, self.degree
        inner = features @ self.features(u)
        first = self.weights * k * u ** (k - 1)
        pull = (duals * n * inner ** (n - 1)) @ features
        bend = pull * self.weights * k * (k - 1) * u ** max(k - 2, 0)
        if n > 1:
            bend = bend + first**2 * ((duals * n * (n - 1) * inner ** (n - 2)) @ features**2)
        return pull * first, bend


class LearnedPayoff:
    known, source = False, "the payoff is learned from the reported ones"

    def __init__(self, game: Game) -> None:
        if game.size > MAX_GOODS:
            raise InputError(
                f"{game.source}: a payoff can be learned for up to {MAX_GOODS:,} goods, not {game.size:,}; "
                "state the cost, or split the game"
            )
        self._game, self._axis = game, Axis.of(game)
        self._rounds: list[Observation] = []
        self._variances: Vector | None = None

    def learn(self, rounds: Sequence[Observation], *, retune: bool = False) -> None:
        """Fit the latest rounds, these included. `retune` also weighs the shapes anew."""
        size = self._game.size
        self._rounds = [*self._rounds, *rounds][-min(4 * size + 200, 2 * size + 700) :]
        prices = np.array([seen.price for seen in self._rounds])
        actions = np.array([seen.action for seen in self._rounds])
        self._latest = self._rounds[-1]
        self._choose_units(prices, actions)
        paid = self._game.sign * (prices * actions).sum(axis=1) / self._money
        payoffs = np.array([seen.payoff for seen in self._rounds]) / self._money
        self._features = [shape.features(self._input(shape, prices, actions)) for shape in self._shapes]
        kernels = [(f @ f.T) ** shape.degree for shape, f in zip(self._shapes, self._features, strict=True)]
        priors = [(shape.prior, shape.floor) for shape in self._shapes]
        general = self._game.kind == "general"
        if general:
            kernels.append(np.outer(paid - paid[-1], paid - paid[-1]))
            priors.append((1.0, 1e-8))
        kernels += [np.ones((len(paid), len(paid))), np.eye(len(paid))]
        priors += [(1.0, 1e-2), (1e-12, 0.0)]

        # Before any evidence, a seller's unit cost is taken to be 60% of her first price.
        self._guess = np.zeros(size) if general else 0.6 * self._game.start
        costs = paid - payoffs - actions @ self._guess / self._money
        self._offset = float(costs[-1])
        start, floors = np.array(priors).T
        variances = start if self._variances is None else self._variances
        for _ in range(12 if retune else 0):
            variances = _reweigh(kernels, variances, costs - self._offset, start, floors)
        self._variances = variances
        self._duals = cho_solve(_factor(kernels, variances), costs - self._offset, check_finite=False)
        unpaid = variances[-3] * float(self._duals @ (paid - paid[-1])) if general else 0.0
        self._share = 1 - unpaid
        self._offset += variances[-2] * float(self._duals.sum()) - unpaid * float(paid[-1])

    def forget(self, wild: Observation) -> None:
        """Leave a round out of every later fit."""
        self._rounds = [seen for seen in self._rounds if seen is not wild]

    def value(self, price: Vector, action: Vector) -> float:
        cost = self._offset
        for shape, features, duals in self._parts():
            cost += float(
                duals @ (features @ shape.features(self._input(shape, price, action))) ** shape.degree
            )
        paid = self._game.sign * float(price @ action)
        return self._share * paid - float(self._guess @ action) - cost * self._money

    def slopes(self, price: Vector, action: Vector) -> Slopes:
        sign = self._game.sign * self._share
        direct, worth, curvature = sign * action, sign * price - self._guess, np.zeros(len(price))
        for shape, features, duals in self._parts():
            slope, bend = shape.derivatives(self._input(shape, price, action), features, duals)
            if shape.of_price:
                direct = direct - self._money * slope / self._price_unit
            else:
                worth = worth - self._money * slope / self._action_unit
                curvature += self._money * bend / self._action_unit**2
        return Slopes(direct, worth, np.maximum(curvature, 0), self._share)

    def _parts(self) -> Iterator[tuple[_Shape, Matrix, Vector]]:
        assert self._variances is not None
        for shape, features, variance in zip(self._shapes, self._features, self._variances, strict=False):
            yield shape, features, variance * self._duals

    def _input(self, shape: _Shape, price: Matrix, action: Matrix) -> Matrix:
        if shape.of_price:
            return np.asarray((price - self._latest.price) / self._price_unit)
        return np.asarray((action - self._latest.action) / self._action_unit)

    def _choose_units(self, prices: Matrix, actions: Matrix) -> None:
        self._price_unit = self._axis.scale(prices[-1])
        turnover = self._price_unit * np.abs(actions).max(axis=0)
        turnover = np.maximum(turnover, 1e-2 * (turnover.mean() or 1.0))
        self._action_unit = turnover / self._price_unit
        self._money = float(turnover.sum())
        part = turnover / self._money
        volume = self._action_unit / self._action_unit.sum()
        root, squares = np.sqrt(part), self._action_unit**2 / (self._action_unit**2).sum()
        self._shapes = [
            _Shape(part, 0.1, 1e-3, pooled=True),
            _Shape(part, 0.05, 1e-3),
            _Shape(volume, 1e-2, 1e-6, pooled=True),
            _Shape(part, 1e-2, 1e-7, power=2, pooled=True),
            _Shape(squares, 1e-2, 1e-7, power=2, pooled=True),
            _Shape(part, 1e-3, 1e-7, power=2),
            _Shape(squares, 1e-3, 1e-7, power=2),
            _Shape(volume, 1e-2, 1e-7, degree=2, pooled=True),
            _Shape(part, 1e-3, 1e-7, degree=2, pooled=True),
            _Shape(root, 1e-3 / len(part), 1e-7 / len(part), degree=2),
            _Shape(part, 1e-5, 1e-9, power=3),
            _Shape(volume, 1e-4, 1e-9, degree=3, pooled=True),
            _Shape(root, 1e-6 / len(part), 1e-10 / len(part), degree=4),
        ]
        if self._game.kind == "general":
            self._shapes += [
                _Shape(part, 1e-2, 1e-8, of_price=True),
                _Shape(part, 1e-3, 1e-8, power=2, of_price=True),
            ]


def _factor(kernels: list[Matrix], variances: Vector) -> tuple[Matrix, bool]:
    total = np.zeros_like(kernels[0])
    for variance, kernel in zip(variances, kernels, strict=True):
        total += variance * kernel
    diagonal, jitter = np.diag(total).copy(), 1e-14
    while True:
        np.fill_diagonal(total, diagonal * (1 + jitter))
        try:
            factor: tuple[Matrix, bool] = cho_factor(total, lower=True, check_finite=False)
            return factor
        except np.linalg.LinAlgError:
            jitter *= 100


def _reweigh(
    kernels: list[Matrix], variances: Vector, costs: Vector, priors: Vector, floors: Vector
) -> Vector:
    """One of MacKay's updates: a variance grows where its shape explains more than it spends."""
    factor = _factor(kernels, variances)
    duals = cho_solve(factor, costs, check_finite=False)
    half = np.tril(lapack.dpotri(factor[0], lower=True)[0])
    half[np.diag_indices_from(half)] /= 2
    explained = np.array([max(float(duals @ kernel @ duals), 0.0) for kernel in kernels]) * variances
    spent = np.array([max(2 * float(np.vdot(half, kernel)), 0.0) for kernel in kernels]) * variances
    # A faint pull towards the prior decides for shapes on which the rounds are silent.
    proposed = (explained * variances + 0.01 * priors) / (spent + 0.01)
    proposed[-1] = variances[-1] * (explained[-1] + 1e-3) / (spent[-1] + 1e-3)
    return np.asarray(
        np.maximum(np.clip(proposed, variances / 30, variances * 100), np.maximum(floors, 1e-18))
    )
