"""Whether the answers to a few prices depend on when they were posted, and on what was posted before."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector

from ..data.observation import Observation
from ..data.outliers import measured_actions

_SHUFFLES = 4000
_CLIP = 4.0  # median residuals, so that a slipped decimal point counts for no more than a clear effect
# Traces of past prices, as a delay and the share kept each round. A few are tested, and many are fitted.
_TESTED = ((0, 0.0), (0, 0.5), (0, 0.8), *((delay, 0.0) for delay in range(1, 6)))
_FITTED = tuple(product(range(10), np.arange(0, 0.96, 0.05).tolist()))
_WAVES = 0, 3, 6  # cosines in a trend
_PLAINER = 4.0  # what a delay, a trace that fades or a cosine must add to twice the log likelihood


class Pattern(NamedTuple):
    """The one that explains most: `passing` effects of earlier prices, a `shift` or a `drift`."""

    kind: str
    chance: float  # that shuffled rounds show any pattern as strong
    size: float  # from its least to its greatest effect
    position: int  # for a shift, of the first round after it


class Passing(NamedTuple):
    """The answer differs from the lasting one by `rise` or `cut` times the price's lead over its trace."""

    delay: int
    keep: float
    rise: float
    cut: float
    lasting: float  # the change in the answer from the low prices to the high ones
    residual: float  # the sum of squares


@dataclass(frozen=True, eq=False)
class Series:
    """The rounds at the prices that were held, with each answer as one number."""

    path: Vector  # the price of every round so far, from 0 at the low prices to 1 at the high ones
    positions: Indices  # of the held rounds in `path`
    group: Indices  # which of the held prices each had
    values: Vector

    @classmethod
    def of(
        cls, rounds: Sequence[Observation], low: Vector, high: Vector, start: Vector, since: int
    ) -> "Series":
        """Weighing each entry by its step in price makes a maximiser's responses add up, and not cancel."""
        step = high - low if (high != low).any() else np.ones(len(low))
        path = np.array([(seen.price - low) @ step for seen in rounds]) / (step @ step)
        groups = {price.tobytes(): number for number, price in enumerate((start, low, high))}
        positions = np.array([i for i in range(since, len(rounds)) if rounds[i].price.tobytes() in groups])
        held = [rounds[i] for i in positions]
        group = np.array([groups[seen.price.tobytes()] for seen in held])
        return cls(path, positions, group, _in_like_conditions(held, group) @ step)

    @property
    def span(self) -> float:
        """How far the held prices move the answer."""
        return float(np.ptp(self._medians()))

    def strongest(self, rng: np.random.Generator, least: float, *, drifting: bool = False) -> Pattern:
        """A permutation test, which holds for noise of any shape: without memory, the rounds at one price
        could have come in any order. Residuals up to `least` are never clipped.
        """
        count = len(self.values)
        leads = [self._lead(*trace) for trace in _TESTED]
        columns = [side for lead in leads for side in (lead, np.maximum(lead, 0), np.minimum(lead, 0))]
        kinds = ["passing"] * len(columns)
        if not drifting:
            columns += [self.positions, *(np.arange(count) >= first for first in range(1, count))]
            kinds += ["drift", *["shift"] * (count - 1)]
        raw = np.array(columns, dtype=float).T
        known = self._known(drifting)
        patterns = _residual(known, raw)
        lengths = _lengths(patterns)
        patterns = patterns / lengths
        deviations = self.values - self._medians()
        bound = max(_CLIP * float(np.median(np.abs(deviations))), least)
        residuals = _residual(known, np.clip(deviations, -bound, bound))
        shuffled = np.empty((_SHUFFLES, count))
        for rows in map(np.flatnonzero, self.group == np.unique(self.group)[:, None]):
            shuffled[:, rows] = rng.permuted(np.tile(residuals[rows], (_SHUFFLES, 1)), axis=1)
        strengths = np.abs(residuals @ patterns)
        best = int(strengths.argmax())
        rivals = np.abs(shuffled @ patterns).max(axis=1) >= strengths[best] * (1 - 1e-9)
        effect = abs(_residual(known, self.values) @ patterns[:, best]) / lengths[best]
        first = int(self.positions[raw[:, best].argmax()])
        return Pattern(
            kinds[best], (1 + rivals.sum()) / (1 + _SHUFFLES), effect * np.ptp(raw[:, best]), first
        )

    def passing(self, shift: int | None = None, *, trending: bool = True) -> Passing:
        """The least-squares fit, beside a shift at this position and any trend that the answers bear out."""
        levels, price = self._known(drifting=False), self.path[self.positions]
        step = levels[price.argmax()] - levels[price.argmin()]
        known = [levels] if shift is None else [levels, levels * (self.positions < shift)[:, None]]
        waves = np.cos(np.pi * np.outer(self.positions / len(self.path), np.arange(1, max(_WAVES) + 1)))
        trend = self._medians()[:, None] * waves
        floor = 1e-20 * float(self.values @ self.values) + np.finfo(float).tiny
        fits = []
        for (delay, keep), count in product(_FITTED, _WAVES if trending else (0,)):
            lead = self._lead(delay, keep)
            opening = keep ** np.maximum(self.positions - delay, 0)  # she may not be used to the start
            columns = np.column_stack(
                [np.maximum(lead, 0), np.minimum(lead, 0), *known, opening, trend[:, :count]]
            )
            lengths = _lengths(columns)
            weights = np.linalg.lstsq(columns / lengths, self.values, rcond=1e-9)[0] / lengths
            residual = float(((self.values - columns @ weights) ** 2).sum())
            cost = len(price) * np.log(residual + floor) + _PLAINER * ((delay > 0) + (keep > 0) + count)
            lasting = float(step @ weights[2 : 2 + len(step)])
            fits.append((cost, Passing(delay, keep, float(weights[0]), float(weights[1]), lasting, residual)))
        return min(fits)[1]

    def unsettled(self, hold: range, tail: int, allowed: float) -> int:
        """A hold's rounds before three in a row are within `allowed`, or the noise, of its last `tail`."""
        values = self.values[np.isin(self.positions, hold)]
        noise = float(np.median(np.abs(np.diff(values, 2)))) / 1.2  # σ; a smooth approach adds little
        near = np.abs(values - np.median(values[-tail:])) <= max(allowed, 4 * noise)
        return next((count for count in range(len(near)) if near[count : count + 3].all()), len(near))

    def straying(self, least: float) -> Mask:
        """The answers that are more than `least` from the usual one at their price."""
        return np.asarray(np.abs(self.values - self._medians()) > least)

    def without_outliers(self) -> "Series":
        """Without the answers that are several times the usual one, which no memory explains."""
        usual = np.abs(self._medians()).max() + self.span
        kept = np.abs(self.values) <= _CLIP * usual
        return Series(self.path, self.positions[kept], self.group[kept], self.values[kept])

    def _medians(self) -> Vector:
        medians = {group: np.median(self.values[self.group == group]) for group in set(self.group.tolist())}
        return np.array([medians[group] for group in self.group.tolist()])

    def _known(self, drifting: bool) -> Matrix:
        """A level for each price, which under a drift is a parabola in time."""
        levels = (self.group[:, None] == np.unique(self.group)).astype(float)
        time = (self.positions / len(self.path))[:, None]
        return np.hstack([levels * time**power for power in range(3 if drifting else 1)])

    def _lead(self, delay: int, keep: float) -> Vector:
        """How far each price is above a moving average of the prices before it, which lags by `delay`."""
        trace, traces = self.path[0], []
        for price in [self.path[0]] * delay + self.path.tolist():
            traces.append(trace)
            trace = price + keep * (trace - price)
        return np.asarray(self.path[self.positions] - np.array(traces)[self.positions])


def _lengths(columns: Matrix) -> Vector:
    lengths = np.linalg.norm(columns, axis=0)
    return np.where(lengths > 1e-9, lengths, np.inf)


def _residual(known: Matrix, values: Matrix) -> Matrix:
    return np.asarray(values - known @ np.linalg.lstsq(known, values, rcond=None)[0])


def _in_like_conditions(rounds: Sequence[Observation], group: Indices) -> Matrix:
    """The actions less the context's effect on each entry. A hidden entry is the usual one at its price."""
    actions = measured_actions(rounds)
    names = sorted(rounds[0].context)
    contexts = np.array(
        [[np.broadcast_to(seen.context[name], actions.shape[1]) for name in names] for seen in rounds]
    )
    for rows in group == np.unique(group)[:, None]:
        shown = actions[rows]
        usual = np.nanmedian(np.where(np.isnan(shown).all(axis=0), 0.0, shown), axis=0)
        actions[rows] = np.where(np.isnan(shown), usual, shown)
    if names:
        levels = (group[:, None] == np.unique(group)).astype(float)
        sizes = actions - _residual(levels, actions)
        for entry, size in enumerate(sizes.T):  # a context multiplies demand
            effects = _residual(levels, contexts[:, :, entry] * size[:, None])
            actions[:, entry] = _residual(effects, actions[:, entry])
    return actions
