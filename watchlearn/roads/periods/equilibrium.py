"""The link times at which drivers' choices cause those same times, by Newton's method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack

from watchlearn.arrays import Indices, Matrix, Vector
from watchlearn.roads.periods.choice import Choice, Options, Tastes

# Link times from flows. Both have periods and links as their last two axes, and links don't affect each
# other.
Supply: TypeAlias = Callable[[Matrix], Matrix]
Factored: TypeAlias = tuple[Matrix, Indices]  # LU, and its pivots

MOST_CELLS = 4000  # links × periods; a Newton step then takes seconds
_MOST_STEPS, _MOST_HALVINGS = 40, 12
_SOFTER, _MOST_SOFTENINGS = 4.0, 8
_ROUGH = 1e-3  # the gap at which softer choices are a good start for sharper ones
_CONTRACTION = 0.25  # of the gap: an older Jacobian is kept while a step with it leaves less
_DIFFERENCE = 1e-7  # of the largest flow


@dataclass(frozen=True, eq=False)
class State:
    """What drivers do at the times `choice.times`, and the times that follow from it."""

    choice: Choice
    supply: Supply

    @cached_property
    def times(self) -> Vector:
        return self.supply(self._flow).ravel()

    @cached_property
    def gap(self) -> float:
        """The distance between the two."""
        return float(np.linalg.norm(self.times - self.choice.times))

    @cached_property
    def slopes(self) -> Matrix:
        """∂time/∂flow: for each link, a matrix of periods by periods."""
        step, periods = _DIFFERENCE * self._flow.max(), len(self._flow)
        nudged = self.supply(self._flow + step * np.eye(periods)[:, :, None])
        return np.asarray(((nudged - self.times.reshape(periods, -1)) / step).transpose(2, 1, 0))

    @cached_property
    def jacobian(self) -> Factored:
        """Of the times that drivers expect less those that follow, by the former."""
        response = self.choice.response(1 + self.choice.schedule_slope)
        return lapack.dgetrf(np.eye(len(response)) - _by_link(self.slopes, response))[:2]  # type: ignore[no-any-return]

    def gradients(self, by_volume: Matrix, by_times: Matrix) -> Matrix:
        """Columns of partial derivatives as whole ones by the options' costs, once all have adjusted."""
        choice, uses = self.choice, self.choice.options.uses
        pull = uses.T @ ((1 + choice.schedule_slope)[:, None] * choice.moved(by_volume)) + by_times
        adjoint = lapack.dgetrs(*self.jacobian, pull, trans=1)[0]
        return choice.moved(by_volume + uses @ _by_link(self.slopes.transpose(0, 2, 1), adjoint))

    @property
    def _flow(self) -> Matrix:
        return self.choice.flow.reshape(len(self.choice.departures), -1)


def equilibrium(
    options: Options,
    tastes: Tastes,
    supply: Supply,
    charged: Vector,
    guess: Vector | State,
    gap: float,
    afar: bool = True,
) -> State:
    """The state whose gap is at most `gap`, or else the nearest found. `guess` is link times, or a state.

    Sharp choices make Newton's method fail from `afar`. It then finds its way by softer ones.
    """
    first, nearby = (guess.choice.times, guess.jacobian) if isinstance(guess, State) else (guess, None)

    def solved(softenings: int, times: Vector, jacobian: Factored | None = None) -> State:
        own = tastes.softened(_SOFTER**softenings)
        wanted = max(gap, _ROUGH * tastes.route_scale) if softenings else gap
        return _newton(lambda at: State(Choice(options, own, at, charged), supply), times, wanted, jacobian)

    best = solved(0, first, nearby)
    for most in range(2, _MOST_SOFTENINGS + 1, 3):
        if best.gap <= gap or not afar:
            break
        times = first
        for softenings in range(most, -1, -1):
            found = solved(softenings, times)
            times = found.choice.times
        best = min(best, found, key=lambda state: state.gap)
    return best


def _newton(at: Callable[[Vector], State], times: Vector, gap: float, jacobian: Factored | None) -> State:
    state = at(times)
    for _ in range(_MOST_STEPS):
        if state.gap <= gap:
            break
        residual = state.times - state.choice.times
        if jacobian is not None:
            ahead = at(state.choice.times + lapack.dgetrs(*jacobian, residual)[0])
            if ahead.gap < _CONTRACTION * state.gap:
                state = ahead
                continue
        jacobian = state.jacobian
        if not np.isfinite(step := lapack.dgetrs(*jacobian, residual)[0]).all():
            break
        for _ in range(_MOST_HALVINGS):
            if (ahead := at(state.choice.times + step)).gap < state.gap:
                break
            step /= 2
        else:
            break
        state = ahead
    return state


def _by_link(blocks: Matrix, columns: Matrix) -> Matrix:
    links, periods, _ = blocks.shape
    product = blocks @ columns.reshape(periods, links, -1).transpose(1, 0, 2)
    return np.asarray(product.transpose(1, 0, 2).reshape(columns.shape))
