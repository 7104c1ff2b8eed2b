"""Prices held for a few rounds each, which tell memory and changing tastes from noise."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from watchlearn.arrays import Vector

from ..data.agreement import SOLVER_ERROR, agree
from ..data.noise import Noise, measure_noise
from ..data.observation import Observation
from ..data.outliers import measured_actions
from ..data.repeats import by_conditions
from .caller import Caller
from .memory import SETTLED, Memory
from .region import Region
from .series import Passing, Pattern, Series

_START, _LOW, _HIGH = range(3)
# Each price and its rounds. They are uneven, so that no delay is in step with them.
_CYCLES = (
    ((_HIGH, 4), (_LOW, 3), (_HIGH, 2), (_START, 3)),
    ((_LOW, 4), (_HIGH, 3), (_LOW, 2), (_START, 3)),
)
_FEWEST, _MOST = 30, 54  # held rounds from which noisy answers are judged
_CERTAIN, _SUGGESTIVE = 0.003, 0.1  # chances of a pattern: to report it, and to play on
_LEAST = 0.01  # of the response to the prices: a smaller effect is not worth telling
_OFTEN = 0.3  # of the rounds: more than outliers or a rare kind of buyer would explain
_LONG, _TAIL = 20, 8  # rounds of a hold that waits for the answer to settle, and those that show its noise


class Holds:
    """`steady` is the rounds that can be compared as a follower's answers to their own prices alone."""

    def __init__(self, caller: Caller, region: Region, rng: np.random.Generator) -> None:
        game = caller.game
        self._caller, self._rng, self._cycles = caller, rng, cycle(_CYCLES)
        # Tolls that all rise alike move few drivers.
        signs = rng.permutation(np.resize([1.0, -1.0], game.size)) if game.kind == "tolling" else 1.0
        self._prices = (game.start, *region.ends(signs))
        self._since = 0  # the position of the first round after a shift
        self._long: list[range] = []  # the positions of each long hold
        self._tails: list[list[Observation]] = []

    @property
    def steady(self) -> list[Observation]:
        if self._tails:
            return [seen for tail in self._tails for seen in tail]
        return [self._caller.seen[position] for position in self._series().positions]

    def noise(self) -> Noise:
        """Of the settled answers. What is left of a smooth approach, or of a drift, is no noise."""
        noise = measure_noise(self.steady)
        if self._tails and all(map(_smooth, self._tails)):
            return Noise("exact", np.zeros(len(noise.deviation)), freedom=noise.freedom)
        return noise

    def examine(self) -> Memory | None:
        found = self._search()
        if found and found.kind == "shift":
            return self._after(found)
        if found and found.kind == "drift":
            return self._drift()
        if self._path_matters():
            return Memory("path", settles=0)
        return self._passing() if found or self._stirred() else None

    def still_the_same(self) -> bool:
        """Whether the start still gets the answer that it got before, as far as noise lets one tell."""
        count = 1 if self._exact() else 3
        self._hold(_START, count)
        series = self._series()
        earlier, now = np.split(series.values[series.group == series.group[-1]], [-count])
        deviation = 1.5 * float(np.median(np.abs(earlier - np.median(earlier))))
        return bool(abs(np.median(now) - np.median(earlier)) <= 3 * deviation + _least(series))

    def _search(self) -> Pattern | None:
        """Play cycles until a pattern is certain, or until none is likely."""
        first = len(self._series().positions) + 1
        while True:
            for price, count in next(self._cycles):
                self._hold(price, count)
            if self._exact():
                return None
            series = self._series()
            found = series.strongest(self._rng, _least(series))
            if len(series.positions) >= _FEWEST:
                matters = found.size > _least(series)
                if found.chance <= _CERTAIN and matters:
                    return found
                if (
                    found.chance > _SUGGESTIVE
                    or not matters
                    or len(series.positions) >= max(_MOST, first + 24)
                ):
                    return None

    def _after(self, shift: Pattern) -> Memory:
        """A change that goes on is a drift, and a slow answer can pass for a shift at first."""
        whole, self._since = self._series(), shift.position
        later = self._search()
        if later and later.kind != "passing":
            self._since = 0
            return self._drift()
        round = shift.position + 1
        memory = Memory("shift", shift_round=round, change=_change(whole, shift.position))
        if not later:
            return memory
        self._since = 0
        passing, series = self._passing(shift=shift.position), self._series().without_outliers()
        shifted, unshifted = (series.passing(at, trending=False) for at in (shift.position, None))
        if shifted.residual < unshifted.residual / 2:
            return replace(passing, shift_round=round, change=memory.change)
        return self._describe(series.passing())

    def _drift(self) -> Memory:
        series = self._series().without_outliers()
        change = _change(series, int(series.positions[len(series.positions) // 2]))
        found = series.strongest(self._rng, math.inf, drifting=True)
        # A parabola misses a little of any season, so only an effect that takes time to settle counts.
        if found.chance <= _CERTAIN and found.size > 2 * SETTLED * series.span:
            return replace(self._passing(drifting=True), drifts=True, change=change)
        self._tails = [self._hold(price, _TAIL) for price in (_LOW, _HIGH)]
        return Memory("drift", drifts=True, change=change)

    def _passing(self, *, drifting: bool = False, shift: int | None = None) -> Memory:
        for price in (_LOW, _HIGH):
            began = len(self._caller.seen)
            self._tails.append(self._settle(price)[-_TAIL:])
            self._long.append(range(began, len(self._caller.seen)))
        return self._describe(self._series().without_outliers().passing(shift), steady=not drifting)

    def _describe(self, fit: Passing, *, steady: bool = True) -> Memory:
        """The fit sees through noise and beyond the holds, and the holds show what is not of its form."""
        first = max(abs(fit.rise), abs(fit.cut))
        lasts = abs(fit.lasting) > SETTLED * first
        allowed = SETTLED * (abs(fit.lasting) if lasts else first)
        fading = math.ceil(math.log(allowed / first) / math.log(fit.keep)) if fit.keep and first else 1
        series = self._series().without_outliers()
        seen = [series.unsettled(hold, _TAIL, allowed) for hold in self._long if steady]
        memory = Memory("passing", settles=max([fit.delay + max(fading, 1), *seen]))
        if not lasts:
            return memory
        return replace(memory, first_rise=1 + fit.rise / fit.lasting, first_cut=1 + fit.cut / fit.lasting)

    def _settle(self, price: int) -> list[Observation]:
        """Hold a price for long, or until an exact answer has come to rest."""
        held = self._hold(price, _TAIL)
        while len(held) < _LONG and not all(agree(seen, held[-1]) for seen in held[-_TAIL:]):
            held += self._hold(price, 1)
        return held

    def _hold(self, price: int, count: int) -> list[Observation]:
        return [self._caller.play(self._prices[price]) for _ in range(count)]

    def _exact(self) -> bool:
        noise = measure_noise(self.steady)
        return noise.kind == "exact" and not noise.outliers

    def _path_matters(self) -> bool:
        """Whether an answer stays as it first is, but depends on the price before."""
        series = self._series()
        spread = max(np.ptp(series.values[series.group == group]) for group in np.unique(series.group))
        return measure_noise(self.steady).kind == "history" and spread > _least(series)

    def _stirred(self) -> bool:
        """Whether answers without noise at first often vary since the price moved, in no known pattern."""
        series, rounds = self._series(), self.steady
        first = int((series.group != series.group[0]).argmax())
        opening = measure_noise(rounds[:first]) if first else None
        if not opening or opening.kind != "exact" or opening.counts or len(by_conditions(rounds)) > 1:
            return False
        return bool(series.without_outliers().straying(_least(series))[first:].mean() > _OFTEN)

    def _series(self) -> Series:
        start, low, high = self._prices
        return Series.of(self._caller.seen, low, high, start, self._since)


def _least(series: Series) -> float:
    return max(_LEAST * series.span, 10 * SOLVER_ERROR * float(np.mean(np.abs(series.values))))


def _change(series: Series, position: int) -> float | None:
    """By what share the answers from `position` on differ from those before it, at the same prices."""
    late = series.positions >= position
    groups = [series.group == group for group in np.intersect1d(series.group[late], series.group[~late])]
    before, after = (sum(np.median(series.values[rows & side]) for rows in groups) for side in (~late, late))
    return float(after / before - 1) if before else None


def _smooth(rounds: Sequence[Observation]) -> bool:
    """Noise has second differences larger than its first, and a smooth curve far smaller."""
    actions: Vector = measured_actions(rounds)
    first, second = (np.sqrt(np.nansum(np.diff(actions, order, axis=0) ** 2)) for order in (1, 2))
    return bool(second <= first / 2 or second <= SOLVER_ERROR * np.sqrt(np.nansum(actions**2)))
