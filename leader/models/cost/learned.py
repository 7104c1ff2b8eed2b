"""The leader's payoff, learned from the payoffs that the follower reports.

Each round gives one value of the cost, sign·⟨p, x⟩ − payoff. A Gaussian process sums simple shapes of cost,
and the evidence weighs them. So a cost with few parameters is pinned down by few rounds, and any other
smooth cost is still matched around the latest ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import TINY, Matrix, Vector
from watchlearn.errors import InputError

from ...data.observation import Observation
from ...game import Game
from ..axis import Axis
from .evidence import reweigh, solve_duals
from .payoff import Slopes
from .shapes import COST_SHAPES, LEAST_TURNOVER, PRICE_SHAPES, Kernel, Shape, make_kernel, weightings

MAX_GOODS = 1500  # the fit's time grows with the cube of the rounds kept
_KEPT = ((4, 200), (2, 700))  # rounds for each good and rounds besides: four sweeps, or two in a large game
_COST_SHARE = 0.6  # of her first price: a seller's unit cost before any evidence
_TUNINGS = 3  # of the metric when the shapes are weighed anew, and updates of their weights for each
_RANK = 6  # of the coupling: more shared resources than these seldom matter at once
_UNSTRESSED = 0.1  # the part of the metric that is spread over all directions, so that new ones can be found
_FAST = 0.9  # the quantile of a general payoff's rates of change that stands for its size
# The prior variance and the floor of the payment's share, of the constant, and of the noise.
_OTHER_TERMS = ((1.0, 1e-8), (1.0, 1e-2), (1e-12, 0.0))


@dataclass(frozen=True, eq=False)
class _Units:
    """The origin and the units in which the cost is fitted."""

    latest: Observation
    price: Vector
    action: Vector
    turnover: float
    payoff: float

    @property
    def shares(self) -> Vector:
        return self.price * self.action / self.turnover

    def inputs(self, shape: Shape, price: Matrix, action: Matrix) -> Matrix:
        if shape.of_price:
            return np.asarray((price - self.latest.price) / self.price)
        return np.asarray((action - self.latest.action) / self.action)


@dataclass(frozen=True, eq=False)
class _Fit:
    units: _Units
    terms: list[tuple[Kernel, Vector]]  # each with its duals
    offset: float
    share: float  # the part of the follower's payment that counts for the leader


class LearnedPayoff:
    known, source = False, "the payoff is learned from the reported ones"
    _fit: _Fit  # from the first `learn` on

    def __init__(self, game: Game) -> None:
        if game.size > MAX_GOODS:
            raise InputError(
                f"{game.source}: a payoff can be learned for up to {MAX_GOODS:,} goods, not {game.size:,}; "
                "state the cost, or split the game"
            )
        self._game, self._axis, self._general = game, Axis.of(game), game.kind == "general"
        self._shapes = COST_SHAPES + PRICE_SHAPES * self._general
        terms = [*((shape.prior, shape.floor) for shape in self._shapes), *_OTHER_TERMS]
        self._priors, self._floors = np.array(terms).T
        self._variances = self._priors
        self._rounds: list[Observation] = []
        self._metric = np.eye(game.size) / np.sqrt(game.size)
        self._coupling = np.zeros((game.size, 0))
        self._guess = np.zeros(game.size) if self._general else _COST_SHARE * game.start

    def learn(self, rounds: Sequence[Observation], *, retune: bool = False) -> None:
        """Fit the latest rounds, these included. `retune` also weighs the shapes anew."""
        kept = min(each * self._game.size + besides for each, besides in _KEPT)
        self._rounds = [*self._rounds, *rounds][-kept:]
        for _ in range(_TUNINGS * retune):
            self._refit(_TUNINGS)
            self._find_bends()
        self._refit(_TUNINGS * retune)

    def forget(self, outlier: Observation) -> None:
        """Leave a round out of every later fit."""
        self._rounds = [seen for seen in self._rounds if seen is not outlier]

    def value(self, price: Vector, action: Vector) -> float:
        fit = self._fit
        terms = (
            kernel.value(fit.units.inputs(kernel.shape, price, action), duals) for kernel, duals in fit.terms
        )
        paid = self._game.sign * float(price @ action)
        return float(fit.share * paid - self._guess @ action - (fit.offset + sum(terms)) * fit.units.payoff)

    def slopes(self, price: Vector, action: Vector) -> Slopes:
        fit, units = self._fit, self._fit.units
        by_action, by_price = np.zeros((2, 2, len(price)))  # each the gradient, and the Hessian's diagonal
        for kernel, duals in fit.terms:
            total = by_price if kernel.shape.of_price else by_action
            total += kernel.derivatives(units.inputs(kernel.shape, price, action), duals * units.payoff)
        sign = self._game.sign * fit.share
        return Slopes(
            direct=sign * action - by_price[0] / units.price,
            margin=sign * price - self._guess - by_action[0] / units.action,
            curvature=np.maximum(by_action[1] / units.action**2, 0),
            coupling=self._coupling,
            share=fit.share,
            by_price=by_price[1] / units.price**2,
            unit=units.payoff / units.turnover,
        )

    def _refit(self, reweighings: int) -> None:
        prices = np.array([seen.price for seen in self._rounds])
        actions = np.array([seen.action for seen in self._rounds])
        payoffs = np.array([seen.payoff for seen in self._rounds])
        units = self._choose_units(prices, actions, payoffs)
        weights = weightings(units.shares, units.action)
        kernels = [
            make_kernel(shape, weights[shape.weights], self._metric, units.inputs(shape, prices, actions))
            for shape in self._shapes
        ]
        # A seller keeps all that is paid. In a general game that share is one more thing to learn.
        paid = self._game.sign * (prices * actions).sum(axis=1)
        payment = (paid - paid[-1]) / units.turnover * self._general
        grams = [kernel.gram() for kernel in kernels]
        grams += [np.outer(payment, payment), np.ones((len(paid), len(paid))), np.eye(len(paid))]
        costs = (paid * (not self._general) - payoffs - actions @ self._guess) / units.payoff
        for _ in range(reweighings):
            self._variances = reweigh(grams, self._variances, costs - costs[-1], self._priors, self._floors)
        duals = solve_duals(grams, self._variances, costs - costs[-1])
        *of_shapes, of_payment, of_constant, _ = self._variances
        unpaid = of_payment * float(duals @ payment) / units.turnover
        self._fit = _Fit(
            units,
            [(kernel, variance * duals) for kernel, variance in zip(kernels, of_shapes, strict=True)],
            offset=float(costs[-1] + of_constant * duals.sum() - unpaid * paid[-1]),
            share=float(not self._general) - unpaid * units.payoff,
        )

    def _find_bends(self) -> None:
        """Take the metric and the coupling from the fitted cross curvature, each good in its own unit."""
        units, root = self._fit.units, np.sqrt(self._fit.units.shares)
        hessian = sum(kernel.cross_curvature(duals) for kernel, duals in self._fit.terms) / np.outer(
            root, root
        )
        values, vectors = np.linalg.eigh(hessian)
        values = np.maximum(values, 0)
        strongest = vectors[:, -_RANK:] * np.sqrt(values[-_RANK:] * units.payoff)
        self._coupling = strongest * (root / units.action)[:, None]
        self._metric = (
            vectors * np.sqrt(values / (values.sum() + TINY) + _UNSTRESSED / len(values))
        ) @ vectors.T

    def _choose_units(self, prices: Matrix, actions: Matrix, payoffs: Vector) -> _Units:
        price = self._axis.scale(prices[-1])
        turnover = price * np.abs(actions).max(axis=0)
        turnover = np.maximum(turnover, LEAST_TURNOVER * (turnover.mean() or 1.0))
        payoff = total = float(turnover.sum())
        if self._general:
            # Such a payoff need not be money: measure it by how fast it has changed with the prices.
            moved = np.abs(np.diff(self._axis.level(prices), axis=0)).mean(axis=1)
            rates = np.abs(np.diff(payoffs))[moved > 0] / moved[moved > 0]
            payoff = float(np.quantile(rates, _FAST) or rates.max()) if rates.any() else total
        return _Units(self._rounds[-1], price, turnover / price, total, payoff)
