"""The scale on which prices are compared, so that no method depends on a good's unit."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ..game import Game

RUNAWAY = "the payoff still rises at over a million times the start prices; give every price a max"
_RUNAWAY = 1e6  # times the largest start price
_LEAST_USUAL = 100.0  # a start at or near zero says nothing of how large prices may be
_KNEE = 0.01  # of a price's usual size: ratios count down to here
_WIDE_KNEE = 0.3  # where a price may be zero or cross it, ratios say little
_GUESS = 0.25  # of its range: the usual size of a price that starts at zero
_LEAST_STEPS = 20  # such a price is taken to grow by at least this many price steps


def runs_away(game: Game, price: Vector) -> bool:
    """Whether a price without a limit has grown beyond any that its user can have meant."""
    limit = np.where(price > 0, game.limits.upper, game.limits.lower)
    usual = max(float(np.abs(game.start).max()), _LEAST_USUAL)
    return bool((np.isinf(limit) & (np.abs(price) > _RUNAWAY * usual)).any())


@dataclass(frozen=True, eq=False)
class Axis:
    """A price's level is its logarithm, bent into a straight line within `knee` of zero."""

    knee: Vector

    @classmethod
    def of(cls, game: Game) -> "Axis":
        lower, upper = game.limits.lower, game.limits.upper
        span = np.where(np.isfinite(upper - lower), upper - lower, 0.0)
        started = np.abs(game.start)
        guess = span * _GUESS if game.value is None else game.value / 2
        typical = float(np.median(started[started > 0])) if started.any() else 1.0
        size = np.where(
            started > 0,
            started,
            np.maximum(np.where(guess > 0, guess, typical), _LEAST_STEPS * game.limits.step),
        )
        return cls(size * np.where((lower < 0) | (started == 0), _WIDE_KNEE, _KNEE))

    def level(self, price: Matrix) -> Matrix:
        return np.arcsinh(price / self.knee)

    def price(self, level: Matrix) -> Matrix:
        return np.sinh(level) * self.knee

    def scale(self, price: Vector) -> Vector:
        """The price change for one unit of level: about the price itself."""
        return np.hypot(price, self.knee)

    def distance(self, price: Vector, other: Vector) -> float:
        """The largest change of one price, in levels."""
        return float(np.abs(self.level(other) - self.level(price)).max())

    def shifted(self, price: Vector, levels: Matrix | float) -> Matrix:
        return np.where(np.equal(levels, 0), price, self.price(self.level(price) + levels))
