"""The prices that a method without constants may try, and how far it may move in one step."""

import numpy as np

from watchlearn.arrays import Mask, Vector

from ...game import Game

_ENDLESS = 1e8  # times its scale: a price this high stands for any higher one
_STRIDE = 10.0  # the factor by which one step may change a price
_NEGLIGIBLE = 1e-4  # times its scale: a price this low may drop to zero


class Span:
    """The game's price limits made finite, with a guess at each price's order of magnitude."""

    def __init__(self, game: Game) -> None:
        self.game = game
        limits = game.limits
        self.scale = _scale(game)
        self.lower = limits.lower
        self.upper = np.minimum(limits.upper, limits.nearest(np.abs(self.lower) + _ENDLESS * self.scale))
        # Demand may have no bound at price zero, so a buyer's price approaches zero by steps.
        self._wary = (self.lower >= 0) & (game.sign > 0) & (game.kind != "tolling")

    def free(self, price: Vector, gradient: Vector) -> Mask:
        return np.where(gradient > 0, price > self.lower, price < self.upper) & (self.lower < self.upper)

    def step(self, price: Vector, move: Vector) -> Vector:
        """`price + move`, projected onto the limits and onto what one step may reach."""
        size = np.abs(price)
        reach = _STRIDE * np.maximum(size.max() if self.game.kind == "tolling" else size, self.scale)
        least = np.where(self._wary & (price > _NEGLIGIBLE * self.scale), price / _STRIDE, price - reach)
        wanted = np.minimum(np.maximum(price + move, least), price + reach)
        return np.minimum(self.game.limits.nearest(wanted), self.upper)

    def gains(self, price: Vector, action: Vector, target: Vector) -> Vector:
        """A guess at each price's move per unit of action: that of an elasticity of one."""
        amount = np.maximum(np.abs(action), np.abs(target))
        if self.game.kind == "tolling":
            return self.scale / (amount.max() or 1.0)
        amount = (amount + np.abs(target)) / 2
        return np.maximum(np.abs(price), 1e-2 * self.scale) / np.where(
            amount > 0, amount, amount.max() or 1.0
        )


def _scale(game: Game) -> Vector:
    if game.kind == "tolling":
        width = game.limits.upper - game.limits.lower
        return np.full(game.size, max(float(game.start.max()), min(float(width.max()), 1.0)) or 1.0)
    size = np.abs(game.start)
    usual = float(np.median(size[size > 0])) if size.any() else 1.0
    width = game.limits.upper - game.limits.lower
    return np.where(size > 0, size, np.where(width > 0, np.minimum(width, usual), usual))
