"""A limited-memory BFGS model of the dual, over whichever diagonal scaling fits the rounds best."""

from collections import deque

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector

from ...data.observation import Observation
from .goal import Goal

_MEMORY = 200  # pairs; fewer where they would hold over _NUMBERS
_NUMBERS = 500_000
_RECENT = 6  # the pairs that choose the diagonal
_SPREAD = 30.0  # how far a learned diagonal may stray from a guessed one


class Curvature:
    """Pairs of a price move and the change in gradient that it brought."""

    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        memory = min(_MEMORY, max(_NUMBERS // len(goal.target), 10))
        self._moves: deque[Vector] = deque(maxlen=memory)
        self._changes: deque[Vector] = deque(maxlen=memory)
        self._slopes = np.zeros(len(goal.target))  # of the latencies, where they are reported

    def learn(self, before: Observation, after: Observation) -> None:
        move, change = after.price - before.price, self._goal.gradient(after) - self._goal.gradient(before)
        if move @ change > 0:
            self._moves.append(move)
            self._changes.append(change)
        if before.latency is not None and after.latency is not None:
            rise, run = after.latency - before.latency, after.action - before.action
            clear = (np.abs(run) > 1e-4 * np.abs(run).max()) & (rise * run > 0)
            self._slopes[clear] = rise[clear] / run[clear]

    def forget(self) -> None:
        """Keep only the last pair, for its scale."""
        while len(self._moves) > 1:
            self._moves.popleft()
            self._changes.popleft()

    def direction(self, here: Observation, gradient: Vector, free: Mask) -> Vector:
        """The quasi-Newton move of the `free` prices."""
        move = np.zeros(len(gradient))
        guesses = self._guesses(here)[:, free]
        if not self._moves:
            move[free] = -0.5 * guesses[0] * gradient[free]
            return move
        moves, changes = np.array(self._moves)[:, free], np.array(self._changes)[:, free]
        products = np.einsum("ij,ij->i", moves, changes)
        # A pair whose effect came mostly from prices that are now held says little about the others.
        whole = np.einsum("ij,ij->i", np.array(self._moves), np.array(self._changes))
        usable = (products > 0.5 * whole) & (products < 2 * whole)
        if usable.any():
            moves, changes, products = moves[usable], changes[usable], products[usable]
            diagonal = _best_diagonal(guesses, moves[-_RECENT:], changes[-_RECENT:])
            move[free] = -_two_loops(gradient[free], diagonal, moves, changes, products)
        else:
            scale = whole[-1] / (self._changes[-1] ** 2 @ self._guesses(here)[0])
            move[free] = -scale * guesses[0] * gradient[free]
        return move

    def _guesses(self, here: Observation) -> Matrix:
        """Inverse Hessian diagonals, each up to a factor, of the demand curves that are common."""
        span = self._goal.span
        power_law = span.gains(here.price, here.action, self._goal.target)
        level = np.maximum(np.abs(here.price), 1e-2 * span.scale)
        guesses = [power_law, np.ones(len(level)), span.scale**2, power_law / level]
        if (known := self._slopes > 0).any():
            usual = np.median(self._slopes[known])
            guesses.append(np.where(known, np.maximum(self._slopes, usual / _SPREAD), usual))
        return np.array(guesses)


def _best_diagonal(guesses: Matrix, moves: Matrix, changes: Matrix) -> Vector:
    """The diagonal D, guessed or learned, for which each move is most nearly parallel to D·change."""
    unit = np.sqrt(np.einsum("ij,ij->i", moves, changes))[:, None]
    moved, changed = ((moves / unit) ** 2).sum(axis=0), ((changes / unit) ** 2).sum(axis=0)

    def misfit(diagonal: Vector) -> float:
        return float((moved / diagonal).sum() * (changed * diagonal).sum())

    best: Vector = min(guesses, key=misfit)
    best = best * np.sqrt((moved / best).sum() / (changed * best).sum())
    prior = 0.02 * (moved / best).mean()
    learned = best * np.sqrt((moved / best + prior) / (changed * best + prior)).clip(1 / _SPREAD, _SPREAD)
    if misfit(learned) < 0.7 * misfit(best):
        best = learned
    scaled: Vector = best * float(moves[-1] @ changes[-1] / (changes[-1] ** 2 @ best))
    return scaled


def _two_loops(
    gradient: Vector, diagonal: Vector, moves: Matrix, changes: Matrix, products: Vector
) -> Vector:
    weights = np.zeros(len(moves))
    result = gradient.copy()
    for i in reversed(range(len(moves))):
        weights[i] = moves[i] @ result / products[i]
        result -= weights[i] * changes[i]
    result *= diagonal
    for i in range(len(moves)):
        result += (weights[i] - changes[i] @ result / products[i]) * moves[i]
    return result
