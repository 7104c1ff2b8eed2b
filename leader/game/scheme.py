"""Toll schemes: a few charges, each of which is one level over many links."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .allowed.limits import Limits
from .allowed.rules import Rules, sparse

_DECIMALS = 10  # of a toll: coarser than the error of solving for levels, and finer than any toll matters


@dataclass(frozen=True, eq=False)
class Scheme:
    """toll = base + weights·levels. A link may be in several charges, but no charge is a blend of others."""

    names: tuple[str, ...]
    weights: Matrix  # links by charges, 0 or more
    base: Vector  # by link; the start of those in no charge, and 0 elsewhere
    limits: Limits  # on the levels
    start: Vector  # by charge

    def tolls(self, levels: Vector) -> Vector:
        """By link, for one set of levels or for a matrix with one in each row."""
        return np.asarray(self.base + levels @ self.weights.T)

    def levels(self, toll: Vector) -> Vector:
        """The inverse of `tolls`; by least squares for tolls that the scheme can't give."""
        return tidy((toll - self.base) @ self._inverse.T, self.weights)

    def nearest(self, toll: Vector) -> Vector:
        return self.tolls(self.limits.nearest(self.levels(toll)))

    def named(self, toll: Vector) -> dict[str, float]:
        return dict(zip(self.names, self.levels(toll).tolist(), strict=True))

    def on_links(self, rules: Rules) -> Rules:
        """Rules on the levels as rules on the tolls. No link with a `base` is in a charge."""
        weights = rules.weights @ self._inverse
        weights[np.abs(weights) < 10.0**-_DECIMALS * np.abs(weights).max(axis=1, keepdims=True)] = 0.0
        return replace(rules, weights=sparse(weights))

    def under(self, rules: Rules | None) -> "Scheme":
        """With these rules on the tolls as its only ones on the levels."""
        on_levels = rules and replace(
            rules, weights=sparse(np.round(rules.weights @ self.weights, _DECIMALS))
        )
        return replace(self, limits=replace(self.limits, rules=on_levels))

    def link_limits(self) -> "SchemeLimits":
        def by_link(levels: Vector) -> Vector:
            """Some levels are infinite, which a weight of 0 must cancel."""
            return np.asarray((self.weights * np.where(self.weights > 0, levels, 0.0)).sum(axis=1))

        lower, upper = (self.base + by_link(bound) for bound in (self.limits.lower, self.limits.upper))
        max_move = np.where(self.weights.any(axis=1), by_link(self.limits.max_move), np.inf)
        return SchemeLimits(lower, upper, np.zeros(len(lower)), max_move, scheme=self)

    @cached_property
    def _inverse(self) -> Matrix:
        return np.asarray(np.linalg.pinv(self.weights), dtype=float)


@dataclass(frozen=True, eq=False, kw_only=True)
class SchemeLimits(Limits):
    """The tolls that a scheme can give. The bounds by link follow from it, and are not all that it asks."""

    scheme: Scheme

    @cached_property
    def relaxed(self) -> "SchemeLimits":
        return replace(self.scheme, limits=self.scheme.limits.relaxed).link_limits()

    def nearest(self, price: Vector, scale: Vector | None = None) -> Vector:
        return self.scheme.nearest(price)

    def allows(self, price: Vector) -> bool:
        return bool(np.allclose(self.nearest(price), price, rtol=10.0**-_DECIMALS, atol=0))

    def too_far(self, here: Vector, price: Vector) -> bool:
        return self.limits_moves and self.scheme.limits.too_far(*map(self.scheme.levels, (here, price)))

    def towards(self, here: Vector, goal: Vector, worth: Vector | None = None) -> Vector:
        return self.scheme.tolls(self.scheme.limits.towards(*map(self.scheme.levels, (here, goal))))

    def along(self, here: Vector, goal: Vector) -> Vector:
        return self.scheme.tolls(self.scheme.limits.along(*map(self.scheme.levels, (here, goal))))


def tidy(levels: Vector, weights: Matrix) -> Vector:
    """Levels without rounding error, so that the same tolls always give the same levels."""
    unit = 10.0 ** (_DECIMALS + np.round(np.log10(weights.max(axis=0))))
    return np.asarray(np.round(levels * unit) / unit + 0.0)
