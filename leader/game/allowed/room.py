"""How much room a box and linear rules leave for a move."""

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from .highs import solve_milp
from .rules import TOLERANCE, Rules, sparse

SHARES = (1, 1 / 2, 1 / 4, 1 / 16, 1 / 128)  # of the room that was asked for, tried in turn
INTERIOR = 0.1  # of each price: the room round an interior point
_REGULARISER = 1e-10  # for equalities that repeat each other; a second pass removes its error
_MAGNIFIED = 1e5  # slack counts from about the inverse of this share of a typical price


def longest_step(price: Vector, move: Vector, lower: Vector, upper: Vector, rules: Rules | None) -> float:
    longest = _longest(price, move, lower, upper)
    if rules is None:
        return longest
    change = rules.values(move)
    change[np.abs(change) <= TOLERANCE * rules.sizes(move)] = 0  # a move along a rule doesn't meet it
    return min(longest, _longest(rules.values(price), change, rules.lower, rules.upper))


def _longest(value: Vector, change: Vector, lower: Vector, upper: Vector) -> float:
    moving = change != 0
    space = np.where(change > 0, upper, lower) - value
    return max(float((space[moving] / change[moving]).min(initial=np.inf)), 0.0)


def extent(changes: Matrix) -> tuple[Vector, Vector]:
    """How far the rows of `changes` go below 0, and how far above, in each column."""
    return -changes.min(axis=0, initial=0.0), changes.max(axis=0, initial=0.0)


class Equalities:
    """The prices and rows that can't move: by a min that is their max, or as in A ≤ B with B ≤ A."""

    def __init__(self, lower: Vector, upper: Vector, rules: Rules | None) -> None:
        self.free, self.loose, self._rows = lower < upper, np.zeros(0, dtype=bool), None
        if rules is None:
            return
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import splu

        self.free, self.loose = _with_slack(lower, upper, rules)
        if equal := rules.select(~self.loose & (rules.sizes(self.free.astype(float)) > 0)):
            self._rows = equal.weights @ diags_array(self.free.astype(float))
            gram = self._rows @ self._rows.T
            self._factors = splu((gram + diags_array(_REGULARISER * gram.diagonal())).tocsc())

    def tangent(self, move: Vector) -> Vector:
        move = move * self.free
        if self._rows is not None:
            for _ in range(2):
                move = move - (self._rows.T @ self._factors.solve(self._rows @ move.T)).T
        return move


def _with_slack(lower: Vector, upper: Vector, rules: Rules) -> tuple[Mask, Mask]:
    """The prices, and the rows, that some allowed price leaves strictly between their limits.

    One linear program finds all: in a magnified copy of the allowed prices, each may claim a slack of 1.
    """
    from scipy.optimize import Bounds, LinearConstraint
    from scipy.sparse import diags_array, eye_array, hstack, vstack

    size, rows = len(lower), sparse(vstack([eye_array(len(lower)), rules.weights]))
    lengths = np.maximum(abs(rows).sum(axis=1), np.finfo(float).tiny)
    ends = np.array([np.r_[lower, rules.lower], np.r_[upper, rules.upper]]) / lengths
    given = np.abs(ends[np.isfinite(ends) & (ends != 0)])
    ends /= np.median(given) if given.size else 1.0
    rows, count, constraints = diags_array(1 / lengths) @ rows, len(lengths), []
    for end, sign in zip(ends, (-1, 1), strict=True):
        bounded = np.flatnonzero(np.isfinite(end))
        terms = [sign * rows[bounded], sparse(-sign * end[bounded, None]), sparse(eye_array(count))[bounded]]
        constraints.append(LinearConstraint(hstack(terms), -np.inf, 0))
    unequal = ends[0] < ends[1]
    bounds = Bounds(
        np.r_[np.full(size, -np.inf), 1, np.zeros(count)], np.r_[np.full(size, np.inf), _MAGNIFIED, unequal]
    )
    found = solve_milp(np.r_[np.zeros(size + 1), -np.ones(count)], constraints=constraints, bounds=bounds)
    slack = unequal if found is None else found[size + 1 :] > 1 / 2
    return slack[:size], slack[size:]
