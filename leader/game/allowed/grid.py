"""The separate values that a price may take: multiples of a step, or prices with certain endings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from watchlearn.arrays import Indices, Vector

DECIMALS = 6  # of an ending; with more, large prices would not print as they are meant
_SAME = 1e-9  # prices that differ by less are one price
_MOST_PERIODS = 10_000  # that are searched for the multiples of a step with an ending


@dataclass(frozen=True, eq=False)
class Endings:
    """The goods at `positions` cost a whole number of periods, plus one of the sorted `offsets`."""

    positions: Indices
    period: float
    offsets: Vector

    @property
    def gaps(self) -> Vector:
        """From each offset up to the next allowed price."""
        return np.round(np.diff(self.offsets, append=self.offsets[0] + self.period), DECIMALS)

    def down(self, price: Vector) -> Vector:
        return self._down(price, self.offsets)

    def up(self, price: Vector) -> Vector:
        return 0.0 - self._down(-price, self.period - self.offsets[::-1])

    def _down(self, price: Vector, offsets: Vector) -> Vector:
        finite = np.where(np.isfinite(price), price, 0.0)
        periods, rest = np.divmod(finite + _SAME * (1 + np.abs(finite) * 1e-3), self.period)
        offset = np.r_[offsets[-1] - self.period, offsets][np.searchsorted(offsets, rest, side="right")]
        return np.where(np.isfinite(price), np.round(periods * self.period + offset, DECIMALS), price)


def combine(endings: Sequence[float], step: float) -> tuple[float, Vector] | None:
    """The shortest period, and the offsets in it, of prices with these endings that keep to `step`.

    Endings below 1 repeat with each whole unit, those below 10 with each ten, and so on. Such a price must
    also be a multiple of the step; but a step of whole periods means prices just below its multiples, so
    that step 5 with .99 gives 4.99 and 9.99. None where no price is left.
    """
    offsets = sorted({Fraction(round(ending * 10**DECIMALS), 10**DECIMALS) for ending in endings})
    period = Fraction(10 ** len(str(int(offsets[-1]))) if offsets[-1] >= 1 else 1)
    unit = Fraction(f"{step:.12g}")
    if unit and offsets[0] and unit % period == 0:
        period, offsets = unit, [unit - period + offset for offset in offsets]
    elif unit:
        count = min((period / unit).denominator, _MOST_PERIODS)
        prices = (k * period + offset for k in range(count) for offset in offsets)
        period, offsets = count * period, [price for price in prices if price % unit == 0]
    if not offsets:
        return None
    gaps = [b - a for a, b in pairwise([*offsets, offsets[0] + period])]
    count = next(n for n in range(1, len(gaps) + 1) if gaps[n:] + gaps[:n] == gaps)
    return float(sum(gaps[:count])), np.array(offsets[:count], dtype=float)


def multiples(rounding: Callable[[Vector], Vector], price: Vector, step: Vector) -> Vector:
    """`price` rounded to multiples of `step`, as the floats that print as 2.99 and not 2.9899999."""
    unit = np.where(step > 0, step, 1.0)
    count = rounding(np.round(price / unit, 9))
    digits = 10.0 ** np.ceil(6 - np.log10(unit))
    exact = np.abs(np.round(unit * digits) - unit * digits) < 1e-7
    return np.where(exact, count * np.round(unit * digits) / digits, count * unit)


@dataclass(frozen=True, eq=False)
class Grid:
    """Methods take one price or a matrix with one in each row, and leave goods of step 0 as they are."""

    step: Vector  # for a good with endings, the widest gap between its prices
    endings: tuple[Endings, ...] = ()

    def down(self, price: Vector) -> Vector:
        return self._rounded(price, np.floor, Endings.down)

    def up(self, price: Vector) -> Vector:
        return self._rounded(price, np.ceil, Endings.up)

    def round(self, price: Vector) -> Vector:
        return self._rounded(price, np.round, _closer)

    def neighbours(self, price: Vector) -> tuple[Vector, Vector]:
        """The next value below each price, and the next above, whatever the min and max."""
        nudge = self.step.copy()
        for ending in self.endings:
            nudge[ending.positions] = ending.gaps.min()
        nudge /= 1000  # more than rounding error, and less than any gap
        return self.down(price - nudge), self.up(price + nudge)

    def periods(self) -> tuple[Vector, Indices]:
        """For each good, the distance after which its values repeat, and how many there are until then."""
        period, count = self.step.copy(), np.ones(len(self.step), dtype=np.int64)
        for ending in self.endings:
            period[ending.positions], count[ending.positions] = ending.period, len(ending.offsets)
        return period, count

    def _rounded(
        self,
        price: Vector,
        to_step: Callable[[Vector], Vector],
        to_ending: Callable[[Endings, Vector], Vector],
    ) -> Vector:
        if not self.step.any():
            return price
        rounded = np.where(self.step > 0, multiples(to_step, price, self.step), price)
        for ending in self.endings:
            rounded[..., ending.positions] = to_ending(ending, price[..., ending.positions])
        return rounded


def _closer(endings: Endings, price: Vector) -> Vector:
    below, above = endings.down(price), endings.up(price)
    return np.where(2 * price <= below + above, below, above)
