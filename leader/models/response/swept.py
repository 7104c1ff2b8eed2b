"""All of J from a sweep, which moves each price alone, and how J changes on the way to other prices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import TINY, Mask, Matrix, Vector

from ...data.observation import Observation
from ..axis import Axis
from .elasticities import Change
from .jacobian import EXPONENTIAL, LINEAR, POWER, FullJacobian, IndexJacobian, Link

SYMMETRIC = 3e-3  # the asymmetry that a sweep's own width may show in a symmetric J
_RIDGE = 1e-9  # relative; tied prices make two probes of a sweep the same
_SIMPSON = (1 / 6, 4 / 6, 1 / 6)  # the weights of a move's start, middle and end


@dataclass(frozen=True)
class _Law:
    """How J changes with the price."""

    link: Link
    symmetric: bool  # a cross effect grows with the actions of both its goods, so that symmetry lasts


_SYMMETRIC_LAWS = (_Law(POWER, True), _Law(EXPONENTIAL, True), _Law(LINEAR, True))
_LAWS = (*_SYMMETRIC_LAWS, _Law(POWER, False), _Law(EXPONENTIAL, False))


class Swept:
    def __init__(
        self,
        axis: Axis,
        base: Observation,
        responsive: Mask,
        prior: IndexJacobian | FullJacobian,
        moves: Matrix,
        responses: Matrix,
    ) -> None:
        """The matrix nearest to the diagonal of `prior` that turns each row of `moves` into its response."""
        self._axis, self._base, self.responsive, self._sign = axis, base, responsive, prior.sign
        scale, diagonal = axis.scale(base.price), -prior.sign * prior.own
        gram = (moves / scale) @ (moves / scale).T
        gram += np.diag(_RIDGE * np.diag(gram) + TINY)
        matrix = np.linalg.solve(gram, responses - diagonal * moves).T @ (moves / scale**2) + np.diag(
            diagonal
        )
        self._own = np.abs(np.diag(matrix))
        self._cross = matrix + np.diag(prior.sign * self._own)
        self._law = _LAWS[0]
        self.asymmetry = asymmetry(moves, responses)

    @property
    def link(self) -> Link:
        return self._law.link

    def choose_law(self, changes: Sequence[Change]) -> None:
        """Take the law that best predicts these changes."""
        laws = _LAWS if self.asymmetry > SYMMETRIC else _SYMMETRIC_LAWS
        self._law = min(laws, key=lambda law: sum(self._error(law, change) for change in changes))

    def at(self, seen: Observation, responsive: Mask) -> FullJacobian:
        return self._at(self._law, seen.price, seen.action, responsive)

    def _error(self, law: _Law, change: Change) -> float:
        before, after = change.before, change.after
        middle = (before.price + after.price) / 2, np.sqrt(np.abs(before.action * after.action))
        path = (before.price, before.action), middle, (after.price, after.action)
        predicted = sum(
            weight * self._at(law, *point, self.responsive).times(after.price - before.price)
            for weight, point in zip(_SIMPSON, path, strict=True)
        )
        response, scale = after.action - before.action, self._axis.scale(before.price)
        return float(
            np.linalg.norm((response - predicted) * scale) / (np.linalg.norm(response * scale) + TINY)
        )

    def _at(self, law: _Law, price: Vector, action: Vector, responsive: Mask) -> FullJacobian:
        now = law.link.units(self._axis, price, action)
        then = law.link.units(self._axis, self._base.price, self._base.action)
        rows, columns = (
            np.divide(a, b, out=np.ones_like(a), where=b > 0) for a, b in zip(now, then, strict=True)
        )
        own = self._own * rows * columns * responsive
        return FullJacobian(
            self._sign, own, rows * responsive, self._cross, rows if law.symmetric else columns
        )


def asymmetry(moves: Matrix, responses: Matrix) -> float:
    """How far ⟨move, another's response⟩ is from symmetric, relative to its size."""
    products = moves @ responses.T
    root = np.sqrt(np.abs(np.diag(products)))
    scaled = products[np.ix_(root > 0, root > 0)] / np.outer(root[root > 0], root[root > 0])
    return float(np.linalg.norm(scaled - scaled.T) / (np.linalg.norm(scaled) + TINY))
