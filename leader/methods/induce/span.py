"""The prices that a method without constants may try, and how far it may move in one step."""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ...game import Game
from .face import Face, face_of_rules, face_of_scheme

_ENDLESS = 1e8  # times its scale: a price this high stands for any higher one
_LARGEST_FACTOR = 10.0  # by which one step may change a price; a flat response would ask for any length
_NEGLIGIBLE = 1e-4  # times its scale: a price this low may drop to zero
_LEAST_LEVEL = 1e-2  # times its scale: a lower price moves as this one does, or zero would never move


class Span:
    """The prices that may be recommended, made finite, with a guess at each one's order of magnitude."""

    def __init__(self, game: Game) -> None:
        self.game, self.scale = game, _scale(game)
        limits = game.final_limits
        ceiling = limits.down(np.abs(limits.lower) + _ENDLESS * self.scale)
        self.limits = replace(limits, upper=np.minimum(limits.upper, ceiling))
        self.on_grid = bool((game.scheme or game).limits.step.any())
        # Demand may have no bound at price zero, so a buyer's price approaches zero by steps.
        self._wary = (limits.lower >= 0) & (game.sign > 0) & (game.kind != "tolling")

    def face(self, price: Vector, *gradients: Vector) -> Face:
        if self.game.scheme is not None:
            return face_of_scheme(self.game.scheme, price, gradients)
        return face_of_rules(self.limits, price, gradients)

    def step(self, price: Vector, move: Vector) -> Vector:
        """The allowed price nearest to `price + move`, within what one step may reach."""
        size = np.abs(price)
        reach = _LARGEST_FACTOR * np.maximum(size.max() if self.game.kind == "tolling" else size, self.scale)
        wary = self._wary & (price > _NEGLIGIBLE * self.scale)
        least = np.where(wary, price / _LARGEST_FACTOR, price - reach)
        return self.limits.nearest(np.minimum(np.maximum(price + move, least), price + reach))

    def level(self, price: Vector) -> Vector:
        return np.maximum(np.abs(price), _LEAST_LEVEL * self.scale)

    def gains(self, price: Vector, action: Vector, target: Vector) -> Vector:
        """A guess at each price's move per unit of action: that of an elasticity of one."""
        amount = np.maximum(np.abs(action), np.abs(target))
        if self.game.kind == "tolling":
            return self.scale / (amount.max() or 1.0)
        amount = (amount + np.abs(target)) / 2
        return self.level(price) / np.where(amount > 0, amount, amount.max() or 1.0)


def _scale(game: Game) -> Vector:
    width = game.limits.upper - game.limits.lower
    if game.kind == "tolling":
        return np.full(game.size, max(float(game.start.max()), min(float(width.max()), 1.0)) or 1.0)
    size = np.abs(game.start)
    usual = float(np.median(size[size > 0])) if size.any() else 1.0
    return np.where(size > 0, size, np.where(width > 0, np.minimum(width, usual), usual))
