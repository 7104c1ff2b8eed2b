"""The nearest action under rules, endings or charges, by Gauss–Newton steps within a trust region.

The move that would measure the distance's gradient is seldom allowed here, so each price is moved in turn.
"""

import numpy as np

from watchlearn.arrays import Matrix, Vector

from ...data.observation import Observation
from ...game.allowed.quadratic import Quadratic
from ..base import Steps
from .goal import Goal

PROBE = 1e-3  # of a price's size: above a solver's error, and below the response's curvature
_PASSES = 3  # measurements of the Jacobian; the second seldom gains 1%
_WORTH_A_PASS = 0.01  # of the distance: a pass that gains less is the last
_STEPS = 8  # on one Jacobian, which Broyden's rule keeps up to date
_WORTH_A_STEP = 1e-5  # of the squared distance: a step that promises less isn't posted
_RADIUS = 0.5  # of each price's size: about as far as a demand curve is straight


class GaussNewton:
    """It works on the levels of the charges where there are some, and otherwise on the prices."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self._scheme = goal, goal.span.game.scheme
        self._limits = (self._scheme or goal.span).limits
        self._scale = goal.span.scale
        if self._scheme is not None:
            self._scale = self._scale.max() / self._scheme.weights.max(axis=0)

    def approach(self) -> Steps[None]:
        goal = self._goal
        for _ in range(_PASSES):
            before = goal.least_miss
            yield from self._descend((yield from self._jacobian()))
            if goal.least_miss <= 1 or goal.least_miss > before * (1 - _WORTH_A_PASS):
                return

    def _jacobian(self) -> Steps[Matrix]:
        """Of the action, by least squares, since a probe may have to move several prices."""
        here = self._levels(self._goal.nearest)
        center, probes = self._limits.trials(here, np.diag(PROBE * self._size(here)))
        rounds = [self._goal.nearest if np.array_equal(center, here) else (yield from self._post(center))]
        for probe in probes[(probes != center).any(axis=1)]:
            rounds.append((yield from self._post(probe)))
        levels = np.array([self._levels(seen) for seen in rounds])
        errors = np.array([self._goal.error(seen) for seen in rounds])
        return np.asarray(
            np.linalg.lstsq(levels - levels[0], errors[0] - errors, rcond=PROBE**2)[0].T, dtype=float
        )

    def _descend(self, jacobian: Matrix) -> Steps[None]:
        goal, radius = self._goal, _RADIUS
        for _ in range(_STEPS):
            base = goal.nearest
            here, error = self._levels(base), goal.error(base)
            reach = np.maximum(radius * self._size(here), self._limits.step)
            model = Quadratic(here, error @ jacobian, jacobian.T @ jacobian)
            best = self._limits.maximise(model, here - reach, here + reach)
            if goal.least_miss <= 1 or best.gain <= _WORTH_A_STEP * (error @ error):
                return
            seen = yield from self._post(best.price)
            move = self._levels(seen) - here
            surprise = error - goal.error(seen) - jacobian @ move
            jacobian = jacobian + np.outer(surprise, move) / (move @ move or 1.0)
            if seen is not goal.nearest:
                radius = float(np.abs(move / self._size(here)).max()) / goal.tuning.expansion

    def _post(self, levels: Vector) -> Steps[Observation]:
        return self._goal.post(levels if self._scheme is None else self._scheme.tolls(levels))

    def _levels(self, seen: Observation) -> Vector:
        return seen.price if self._scheme is None else self._scheme.levels(seen.price)

    def _size(self, levels: Vector) -> Vector:
        return np.maximum(np.abs(levels), self._scale)
