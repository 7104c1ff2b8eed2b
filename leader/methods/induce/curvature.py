"""A limited-memory BFGS model of the dual, over whichever diagonal scaling fits the rounds best."""

from collections import deque

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Observation
from ..lbfgs import lbfgs
from .face import Face
from .goal import Goal

_MOST_PAIRS, _FEWEST_PAIRS = 200, 10  # a round costs more than a long memory does,
_MOST_NUMBERS = 500_000  # up to this many numbers in all
_RECENT = 6  # the pairs that choose the diagonal; older ones met other curvature
_SPREAD = 30.0  # the factor by which a learned diagonal may stray from a guessed one
_HELD_EFFECT = 2.0  # the factor by which a pair's curvature on the face may differ from its whole one
_PRIOR = 0.02  # the guess's weight in a learned diagonal, for prices that hardly moved
_BETTER = 0.7  # of the guess's misfit: a learned diagonal has more freedom, so it must fit clearly better
_CLEAR_FLOW = 1e-4  # of the largest change of flow: a smaller one is the assignment's own error


class Curvature:
    """Pairs of a price move and the change in gradient that it brought."""

    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        memory = min(_MOST_PAIRS, max(_MOST_NUMBERS // len(goal.target), _FEWEST_PAIRS))
        self._moves: deque[Vector] = deque(maxlen=memory)
        self._changes: deque[Vector] = deque(maxlen=memory)
        self._slopes = np.zeros(len(goal.target))  # of the latencies, where they are reported

    def learn(self, before: Observation, after: Observation) -> None:
        move, change = after.price - before.price, self._goal.gradient(after) - self._goal.gradient(before)
        if move @ change > 0:
            self._moves.append(move)
            self._changes.append(change)

    def learn_latencies(self, before: Observation, after: Observation) -> None:
        """From exact answers. Under noise, the slopes of single links are mostly error."""
        if before.latency is not None and after.latency is not None:
            rise, run = after.latency - before.latency, after.action - before.action
            clear = (np.abs(run) > _CLEAR_FLOW * np.abs(run).max()) & (rise * run > 0)
            self._slopes[clear] = rise[clear] / run[clear]

    def forget(self) -> None:
        """Keep only the last pair, for its scale."""
        while len(self._moves) > 1:
            self._moves.popleft()
            self._changes.popleft()

    def direction(self, here: Observation, gradient: Vector, face: Face) -> Vector:
        """The quasi-Newton move within a face."""
        guesses, gradient = self._guesses(here), face.tangent(gradient)
        if not self._moves:
            return -face.tangent(self._goal.tuning.first_step * guesses[0] * gradient)
        moves, changes = np.array(self._moves), np.array(self._changes)
        whole = np.einsum("ij,ij->i", moves, changes)
        moves, changes = face.tangent(moves), face.tangent(changes)
        products = np.einsum("ij,ij->i", moves, changes)
        # A pair whose effect came mostly from prices that are now held says little about the others.
        usable = (products > whole / _HELD_EFFECT) & (products < whole * _HELD_EFFECT)
        if not usable.any():
            return -face.tangent(whole[-1] / (self._changes[-1] ** 2 @ guesses[0]) * guesses[0] * gradient)
        moves, changes, free = moves[usable], changes[usable], face.free
        diagonal = np.zeros(len(gradient))
        diagonal[free] = best_diagonal(guesses[:, free], moves[-_RECENT:, free], changes[-_RECENT:, free])
        return -lbfgs(lambda rest: face.tangent(diagonal * rest), zip(moves, changes, strict=True))(gradient)

    def _guesses(self, here: Observation) -> Matrix:
        """Inverse Hessian diagonals, each up to a factor, of the demand curves that are common."""
        span = self._goal.span
        power_law = span.gains(here.price, here.action, self._goal.target)
        guesses = [power_law, np.ones(len(power_law)), span.scale**2, power_law / span.level(here.price)]
        if (known := self._slopes > 0).any():
            usual = np.median(self._slopes[known])
            guesses.append(np.where(known, np.maximum(self._slopes, usual / _SPREAD), usual))
        return np.array(guesses)


def best_diagonal(guesses: Matrix, moves: Matrix, changes: Matrix) -> Vector:
    """The diagonal D, guessed or learned, for which each move is most nearly parallel to D·change."""
    unit = np.sqrt(np.einsum("ij,ij->i", moves, changes))[:, None]
    moved, changed = ((moves / unit) ** 2).sum(axis=0), ((changes / unit) ** 2).sum(axis=0)

    def misfit(diagonal: Vector) -> float:
        return float((moved / diagonal).sum() * (changed * diagonal).sum())

    best: Vector = min(guesses, key=misfit)
    best = best * np.sqrt((moved / best).sum() / (changed * best).sum())
    prior = _PRIOR * (moved / best).mean()
    learned = best * np.sqrt((moved / best + prior) / (changed * best + prior)).clip(1 / _SPREAD, _SPREAD)
    if misfit(learned) < _BETTER * misfit(best):
        best = learned
    scaled: Vector = best * float(moves[-1] @ changes[-1] / (changes[-1] ** 2 @ best))
    return scaled
