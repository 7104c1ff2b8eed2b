"""Prices that are one price, since their stores share a zone, and the limit on the changes in a store."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector

from .quadratic import Quadratic
from .rules import Rules, Sparse, sparse


@dataclass(frozen=True, eq=False)
class Zones:
    """Each group is one good in one zone. A problem in all prices is solved with one price for each group."""

    group: Indices  # of each price, numbered from 0 without a gap

    @classmethod
    def of(cls, labels: Indices) -> "Zones | None":
        """None where no two prices have the same label."""
        found, group = np.unique(labels, return_inverse=True)
        return cls(group) if len(found) < len(labels) else None

    @cached_property
    def first(self) -> Indices:
        """The position of one price of each group."""
        return self._order[self._starts]

    def reduce(self, operation: np.ufunc, values: Matrix) -> Matrix:
        """Over each group, along the last axis."""
        return np.asarray(operation.reduceat(values.take(self._order, axis=-1), self._starts, axis=-1))

    def mean(self, values: Matrix, weights: Vector | None = None) -> Matrix:
        """Of each group; exactly its value, where it has only one."""
        weights, one = np.ones(len(self.group)) if weights is None else weights, values[..., self.first]
        apart = self.reduce(np.add, (values - one[..., self.group]) * weights)
        return np.asarray(one + apart / self.reduce(np.add, weights))

    def hold(self, price: Vector) -> bool:
        return bool((price == price[self.first][self.group]).all())

    def as_rules(self) -> Rules:
        """Each further price of a group equals its first."""
        leaders = self.first[self.group]
        others = np.flatnonzero(leaders != np.arange(len(leaders)))
        pairs, zero = np.sort([leaders[others], others], axis=0).T.ravel(), np.zeros(len(others))
        terms = np.tile([1.0, -1.0], len(others)), pairs, 2 * np.arange(len(others) + 1)
        return Rules(
            ("a zone's one price",) * len(others),
            sparse(terms, shape=(len(others), len(leaders))),
            zero,
            zero,
        )

    def rules(self, rules: Rules | None) -> Rules | None:
        if rules is None:
            return None
        weights = sparse(rules.weights @ self._spread)
        weights.eliminate_zeros()
        return replace(rules, weights=weights.sorted_indices())

    def model(self, model: Quadratic) -> Quadratic:
        price = self.mean(model.price, model.diagonal)
        curvature = (
            self.reduce(np.add, model.curvature)
            if model.separable
            else sparse(self._spread.T @ sparse(model.curvature) @ self._spread)
        )
        slope = self.reduce(np.add, model.slope(price[self.group]))
        return Quadratic(price, slope, curvature, self.rules(model.rows))

    @cached_property
    def _order(self) -> Indices:
        return np.argsort(self.group, kind="stable")

    @cached_property
    def _starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.group[self._order], prepend=-1))

    @cached_property
    def _spread(self) -> Sparse:
        return sparse((np.ones(len(self.group)), self.group, np.arange(len(self.group) + 1)))


@dataclass(frozen=True, eq=False)
class Changes:
    """At most so many prices change in a store from one round to the next."""

    most: int
    store: Indices  # of each price

    def too_many(self, changed: Mask) -> bool:
        return bool(np.bincount(self.store, changed).max() > self.most)

    def chosen(self, changed: Mask, worth: Vector, zones: Zones | None) -> Mask:
        """Those of the changes that are worth most. A zone's is made in all of its stores, or in none."""
        group = np.arange(len(changed)) if zones is None else zones.group
        order = np.lexsort((group, -np.bincount(group, worth * changed)[group], ~changed, self.store))
        rank = np.empty(len(order), dtype=np.int64)
        rank[order] = np.arange(len(order)) - np.searchsorted(self.store[order], self.store[order])
        return np.asarray(changed & (np.bincount(group, changed & (rank >= self.most))[group] == 0))
