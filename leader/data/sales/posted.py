"""The price that was posted in each round, as against what single buyers paid.

Revenue over units moves with bulk orders, coupons and extras, and is absent just when a dear good doesn't
sell. Both would invent elasticities. So each day has the price that most of its lines asked, and a round the
mean of its days, however much sold on each.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Indices, Mask, Matrix, Vector
from watchlearn.tables.cells import combinations

from .lines import Lines
from .places import Places

_HEAD_START = 2.5  # lines: a day goes to the price that the good has more often, unless another leads by more
_BULK = 2.0  # times a good's usual line
_LEAST_CENTS = 0.2  # a lower price is told apart by more decimals
# A good is priced by hand if it has this many prices, of which every other row has a new one, or three times
# as many. From row to row they must also usually jump by this much, and three times as far as other goods'.
_MANY_PRICES = 8
_JUMP = 0.15


def posted_prices(lines: Lines, places: Places, receipts: bool, asked: Sequence[Vector] = ()) -> Matrix:
    """Rounds by goods, with NaN where no row tells. Among `receipts`, a price in `asked` wins a tie."""
    assert lines.price is not None
    price = np.where(lines.amount < 0, np.nan, lines.price)  # a refund is at the price of an earlier sale
    if not receipts:
        return _of_totals(price, lines.amount, places)
    rows = np.flatnonzero(~np.isnan(price))
    price, at, plain = price[rows], places.take(rows), lines.plain[rows]
    price = np.where(price < _LEAST_CENTS, np.round(price, 4), np.round(price, 2)) if lines.derived else price
    first, level = combinations([at.goods, np.unique(price, return_inverse=True)[1]])
    expected = np.zeros(len(first), dtype=bool)
    for prices in asked:
        expected |= np.abs(price[first] - prices[at.goods[first]]) < 0.005
    # A line with extras tells the price only if they were free.
    seen = np.bincount(level, plain, len(first)) > 0
    never_plain = (np.bincount(at.goods, plain, places.shape[1]) == 0)[at.goods] & (not asked)
    telling = np.flatnonzero((seen | expected)[level] | never_plain)
    if not telling.size:
        return np.full(places.shape, np.nan)
    offers = _Offers.of(at.take(telling), level[telling], lines.amount[rows][telling], expected)
    return offers.without_side_prices().by_round(price[first])


def _of_totals(price: Vector, amount: Vector, places: Places) -> Matrix:
    if places.total(~np.isnan(price)).max() <= 1:
        return places.mean(price)
    day = combinations([places.goods, places.moments])[1]
    weights = np.where(np.isnan(price), 0.0, np.fmax(amount, 1e-9))
    return places.mean(price, weights / np.maximum(np.bincount(day, weights), 1e-300)[day])


@dataclass(frozen=True, eq=False)
class _Offers:
    """Each price that a good had on a day, in the order of goods and days."""

    places: Places
    level: Indices  # which of all the goods' prices it is
    lines: Indices
    rank: Indices  # of its level: higher for one that was asked for, or that the good had on more days
    large: Mask  # its lines are bulk orders

    @staticmethod
    def of(places: Places, level: Indices, units: Vector, expected: Mask) -> "_Offers":
        first, offer = combinations([places.goods, places.moments, level])
        days, count = (np.bincount(those, minlength=len(expected)) for those in (level[first], level))
        rank = np.argsort(np.lexsort((count, days, expected)))
        size, lines = np.log(np.fmax(units, 1)), np.bincount(offer)
        usual = np.bincount(places.goods, size) / np.maximum(np.bincount(places.goods), 1)
        large = np.bincount(offer, size) / lines > usual[places.goods[first]] + np.log(_BULK)
        return _Offers(places.take(first), level[first], lines, rank[level[first]], large)

    def days(self) -> tuple[Indices, Mask]:
        """The offer that was posted on each day, and whether a second line or a day beside it agrees."""
        day = combinations([self.places.goods, self.places.moments])[1]
        score = self.lines.astype(float)
        score[_best(day, self.rank)] += _HEAD_START
        posted = _best(day, score)
        same = np.diff(self.level[posted]) == 0
        return posted, (self.lines[posted] > 1) | np.append(same, False) | np.append(False, same)

    def without_side_prices(self) -> "_Offers":
        """A bulk or member's price mostly stands beside the posted one. It takes several lines to set it."""
        (posted, firm), entries = self.days(), self.places.entries
        beaten = np.ones(len(self.level), dtype=bool)
        beaten[posted] = (self.large & (np.bincount(entries)[entries] > 1))[posted] & ~firm
        wins = np.bincount(self.level[posted], firm, self.level.max() + 1)
        side = np.bincount(self.level, beaten) > wins
        side[self.level[_best(self.places.goods, self.rank)]] = False
        day, regular = combinations([self.places.goods, self.places.moments])[1], ~side[self.level]
        keep = np.flatnonzero(
            regular | ((self.lines > _HEAD_START) & ~self.large & (np.bincount(day, regular)[day] == 0))
        )
        return _Offers(
            self.places.take(keep), self.level[keep], self.lines[keep], self.rank[keep], self.large[keep]
        )

    def by_round(self, prices: Vector) -> Matrix:
        """The mean of a round's firm days, or else its likeliest price. `prices` is by level."""
        posted, firm = self.days()
        places, price = self.places.take(posted), prices[self.level[posted]]
        means = places.mean(np.where(firm, price, np.nan))
        likeliest = _best(places.entries, self.rank[posted])
        return np.where(np.isnan(means), places.take(likeliest).mean(price[likeliest]), means)


def _best(groups: Indices, score: Vector | Indices) -> Indices:
    """The position of the highest score in each group, and of the last where several have it."""
    order = np.lexsort((score, groups))
    return np.extract(np.append(np.diff(groups[order]) != 0, True), order)


def priced_by_hand(lines: Lines, places: Places) -> Mask:
    """The goods whose price is typed in for each sale, such as sundries and postage."""
    assert lines.price is not None
    size, rows = places.shape[1], np.flatnonzero((lines.price > 0) & (lines.amount > 0) & lines.plain)
    rows = rows[np.lexsort((places.moments[rows], places.goods[rows]))]
    goods, price = places.goods[rows], lines.price[rows]
    pairs = np.flatnonzero(np.diff(goods) == 0)
    if not pairs.size:
        return np.zeros(size, dtype=bool)
    steps, counts = np.abs(np.diff(np.log(price)))[pairs], np.bincount(goods[pairs], minlength=size)
    middle = np.minimum(np.cumsum(counts) - counts + counts // 2, len(steps) - 1)
    jump = np.where(counts > 0, steps[np.lexsort((steps, goods[pairs]))][middle], np.nan)
    jumpy = jump > max(_JUMP, 3 * float(np.nanquantile(jump, 0.5, method="lower")))
    for good in np.flatnonzero(jumpy).tolist():
        levels = len(np.unique(np.round(price[goods == good], 2)))
        jumpy[good] = levels >= max(_MANY_PRICES, min(counts[good] / 2, 3 * _MANY_PRICES))
    return jumpy
