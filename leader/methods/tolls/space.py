"""The levels that the authority sets: a toll for each link, or a few charges."""

from functools import cached_property

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...game import Game
from ...models.traffic.totals import felt_directions

_MOST_SEARCHED = 100  # levels; so many are never few, and their directions would be slow to find
_FEW = 12  # directions; a regression on totals needs several rounds for each


class TollSpace:
    def __init__(self, game: Game) -> None:
        self._game, self.scheme = game, game.scheme
        self.limits = game.scheme.limits if game.scheme else game.limits  # on the levels
        self.free = self.limits.lower < self.limits.upper
        self.tollable = game.limits.lower < game.limits.upper  # by link
        self.unlimited = game.scheme is None and bool(np.isinf(game.limits.upper).all())

    def tolls(self, levels: Vector) -> Vector:
        return self.scheme.tolls(levels) if self.scheme else levels

    def levels(self, toll: Vector) -> Vector:
        return self.scheme.levels(toll) if self.scheme else toll

    def nearest(self, toll: Vector) -> Vector:
        return self._game.limits.nearest(toll)

    def by_level(self, gradient: Vector) -> Vector:
        """A gradient by the tolls as one by the levels."""
        return gradient @ self.scheme.weights if self.scheme else gradient

    def level_sizes(self, sizes: Vector) -> Vector:
        """The level at which each charge's tolls are, on average, as large as `sizes`."""
        if not self.scheme:
            return sizes
        return np.asarray(sizes @ (self.scheme.weights > 0) / self.scheme.weights.sum(axis=0))

    def raising(self, link: int) -> Vector:
        """A change of the levels, as tolls, that raises this link's toll by 1."""
        if not self.scheme:
            return np.asarray(np.arange(len(self.free)) == link, dtype=float)
        weights = self.scheme.weights
        return np.asarray(weights @ weights[link] / (weights[link] @ weights[link]))

    def along(self, here: Vector, toll: Vector) -> Vector:
        """As far towards `toll` as one round may move, so that the plan can change on the way."""
        return self._game.limits.along(here, toll) if self.limits.limits_moves else toll

    def felt(self, tolls: Matrix) -> Matrix:
        """Tolls as points along the `few_directions`."""
        assert self.few_directions is not None
        return np.asarray(self.levels(tolls)[..., self.free] @ self.few_directions)

    @cached_property
    def few_directions(self) -> Matrix | None:
        """`felt_directions` of the free levels, or None if they are too many to search by totals alone."""
        assert self._game.network is not None
        if self.free.sum() > _MOST_SEARCHED:
            return None
        changes = np.zeros((self.free.sum(), len(self.free)))
        changes[:, self.free] = np.eye(len(changes))
        weights = self.tolls(changes) - self.tolls(0 * changes)
        felt = felt_directions(self._game.network, weights.T, self._game.elastic)
        return felt if 0 < felt.shape[1] <= _FEW else None
