"""How much room a box and linear rules leave for a move."""

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from .rules import TOLERANCE, Rules

SHARES = (1, 1 / 2, 1 / 4, 1 / 16, 1 / 128)  # of the room that was asked for, tried in turn
INTERIOR = 0.1  # of each price: the room round an interior point
_REGULARISER = 1e-10  # for equalities that repeat each other; a second pass removes its error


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
    """The fixed prices, and the rules whose min is their max."""

    def __init__(self, free: Mask, rules: Rules | None) -> None:
        self._free = free
        equal = (
            None
            if rules is None
            else rules.select((rules.lower == rules.upper) & (rules.sizes(free.astype(float)) > 0))
        )
        self._rows = None
        if equal is not None:
            from scipy.sparse import diags_array
            from scipy.sparse.linalg import splu

            self._rows = equal.weights @ diags_array(1.0 * free)
            gram = self._rows @ self._rows.T
            self._factors = splu((gram + diags_array(_REGULARISER * gram.diagonal())).tocsc())

    def tangent(self, move: Vector) -> Vector:
        move = move * self._free
        if self._rows is not None:
            for _ in range(2):
                move = move - (self._rows.T @ self._factors.solve(self._rows @ move.T)).T
        return move
