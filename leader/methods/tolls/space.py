"""The levels that the authority sets: a toll for each link, or a few charges."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ...game import Game
from ...game.allowed.rules import SALES_TOLERANCE
from ...models.traffic.totals import felt_directions

_MOST_SEARCHED = 100  # levels; so many are never few, and their directions would be slow to find
_FEW = 12  # directions; a regression on totals needs several rounds for each
_PENALTY = 10.0  # totals, for a rule that is broken by all of its size: more than any rule could cost


class TollSpace:
    def __init__(self, game: Game) -> None:
        self._game, self.scheme = game, game.scheme
        self.limits = game.scheme.limits if game.scheme else game.limits  # on the levels
        self.free = self.limits.lower < self.limits.upper
        self.tollable = game.limits.lower < game.limits.upper  # by link
        self.links, self.rules = game.goods, game.sales_rules  # those on flows and revenue
        self.unlimited = not (game.scheme or game.rulebook) and bool(np.isinf(game.limits.upper).all())

    def only(self, links: Mask, others: Vector) -> "TollSpace":
        """With the other links' tolls fixed."""
        limits = self._game.limits
        lower, upper = (np.where(links, bound, others) for bound in (limits.lower, limits.upper))
        return TollSpace(replace(self._game, limits=replace(limits, lower=lower, upper=upper)))

    def loosened(self, name: str, by: float) -> "TollSpace":
        """With the limits of the rule of this name moved outwards."""
        book = self._game.rulebook
        assert book is not None
        changed: dict[str, Any] = {}
        for key, rules in (("posted", book.posted), ("sales", book.sales)):
            if rules:
                room = np.where(np.array(rules.names) == name, by, 0.0)
                changed[key] = replace(rules, lower=rules.lower - room, upper=rules.upper + room)
        return TollSpace(self._game.under(replace(book, **changed)))

    def allows(self, toll: Vector) -> bool:
        return self._game.limits.allows(toll)

    def inside(self, toll: Vector, levels: Matrix) -> Matrix:
        """Allowed tolls near many rows of levels. Those that break a rule are drawn back towards `toll`."""
        limits, here = self.limits, self.levels(toll)
        levels = replace(limits, rules=None).nearest(levels)
        if limits.rules:
            moves = limits.tangent(levels - here)
            levels = here + np.array([min(limits.longest_step(here, move), 1.0) * move for move in moves])
        return self.tolls(levels)

    def rule_sizes(self, toll: Vector, flow: Vector) -> Vector:
        """Against which each rule on flows and revenue is broken: its limit, or its terms where that is 0."""
        if self.rules is None:
            return np.zeros(0)
        ends = np.abs(np.nan_to_num([self.rules.lower, self.rules.upper], posinf=0, neginf=0)).max(axis=0)
        terms = abs(self.rules.units) @ flow + abs(self.rules.money) @ np.abs(toll * flow)
        return np.asarray(np.where(ends > 0, ends, np.maximum(terms, flow.mean())))

    def penalty(self, paid: Vector, flow: Vector, total: float) -> float:
        """For the rules on flows and revenue, where each car unit on a link has `paid` this much."""
        assert self.rules is not None
        excess = self.rules.violation(paid, flow)
        slack = SALES_TOLERANCE / 2 * (self.rules.lower == self.rules.upper)
        return _PENALTY * total * float(np.maximum(excess / self.rule_sizes(paid, flow) - slack, 0.0).sum())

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
