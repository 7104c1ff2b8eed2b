"""The leader's payoff U(p, x) near a round, where the game states it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from watchlearn.arrays import Matrix, Vector
from watchlearn.cost import QuadraticCost

from ...data.observation import Observation
from ...game import Game

_STEP = 1e-4  # of a good's action, in a numerical derivative: about the fourth root of the precision
_LEAST_ACTION = 1e-2  # of a usual one, so that a good which doesn't sell still has a step
_ROUNDING = 1e-14  # of the cost: a smaller second difference is rounding error


@dataclass(frozen=True, eq=False)
class Slopes:
    """Partial derivatives of U at one price and action."""

    direct: Vector  # ∂U/∂p
    margin: Vector  # ∂U/∂x, the margin on one more unit; w in the manual
    curvature: Vector  # −∂²U/∂x², its diagonal
    coupling: Matrix  # C, with a few columns, such that C·Cᵀ is the largest part of −∂²U/∂x² across goods
    share: float = 1.0  # the part of the follower's payment that counts for the leader
    by_price: Vector | float = 0.0  # −∂²U/∂p², its diagonal
    unit: float = 1.0  # the payoff's usual size, over the turnover


class Payoff(Protocol):
    known: bool
    source: str  # in words

    def learn(self, rounds: Sequence[Observation], *, retune: bool = False) -> None: ...

    def forget(self, outlier: Observation) -> None: ...

    def value(self, price: Vector, action: Vector) -> float: ...

    def slopes(self, price: Vector, action: Vector) -> Slopes: ...


class KnownPayoff:
    """sign·⟨p, x⟩ − c(x), with the part of p that is kept. A contract's value is a negative linear cost."""

    known, source = True, "the payoff is known"

    def __init__(self, game: Game) -> None:
        self._game = game
        self._cost = game.cost if game.value is None else QuadraticCost(-game.value, np.zeros(game.size))

    def learn(self, rounds: Sequence[Observation], *, retune: bool = False) -> None:
        """A known payoff has nothing to learn."""

    def forget(self, outlier: Observation) -> None:
        """Nor anything to forget."""

    def value(self, price: Vector, action: Vector) -> float:
        return self._game.payoff(price, action)

    def slopes(self, price: Vector, action: Vector) -> Slopes:
        game, cost = self._game, self._cost
        assert cost is not None
        if isinstance(cost, QuadraticCost):
            marginal, curvature = cost.gradient(action), cost.curvature
        elif game.cost_gradient is not None:
            marginal, curvature = game.cost_gradient(action), np.zeros(game.size)
        else:
            marginal, curvature = _differentiate(cost, action, np.abs(price))
        kept, coupling = game.sign * game.kept, np.zeros((game.size, 0))
        return Slopes(kept * action, kept * price - marginal, curvature, coupling, float(np.mean(game.kept)))


def _differentiate(cost: Callable[[Vector], float], bundle: Vector, price: Vector) -> tuple[Vector, Vector]:
    """Gradient and diagonal curvature from larger bundles only, since a cost may be undefined below zero."""
    price = np.where(price > 0, price, price.max() or 1.0)
    usual = (float(np.mean(price * np.abs(bundle))) or 1.0) / price
    steps = _STEP * np.maximum(np.abs(bundle), _LEAST_ACTION * usual)
    here, moved = cost(bundle), bundle.copy()
    rises = np.empty((2, len(bundle)))
    for i, step in enumerate(steps):
        for k in (0, 1):
            moved[i] = bundle[i] + (k + 1) * step
            rises[k, i] = cost(moved) - here
        moved[i] = bundle[i]
    second = rises[1] - 2 * rises[0]
    return (rises[0] - second / 2) / steps, np.maximum(second - _ROUNDING * abs(here), 0) / steps**2
