"""The shape of demand: a good's log sales as a function of its market's prices and conditions.

A move u is the logarithm of a price over its reference price. With coefficients for each product,

    log sales = own · h(u) + other · (second curve − h) + straight · (line − h) + rivals · P + … + pairs

The first curve h is eᵘ − 1 for a buyer, so that her demand is exponential in price, and u for an agent, a
power. The second is the other of these two, and the third makes sales a straight line in price and in P. All
three have the same slope at the reference, so `other` and `straight` say how the curve bends.

P is the market's price index as in a nested logit, log Σ share · exp(own curve + context), divided by the
mean own effect. It is 0.01 where all prices are 1% up, and a good on promotion lowers it. That index suits
exponential demand. Where demand is a straight line the right one is a plain mean, and for a power (CES) it
lies 1 / elasticity of the way to that, so P is such a blend. In a small game every pair of goods has a
further effect of its own; in a large one each good may weigh more or less in the index.

In a chain, each store's response is that of its product, and `unlike` times the usual one more.

Moves have the prices along their last axis, and coefficients the products along their last but one. Any axes
before those, such as periods or draws, are broadcast.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchlearn.arrays import Matrix, Vector

from .layout import Layout

_NAMES = ("own", "other curve", "straight line", "rivals", "rivals' bend", "weight", "pairs")
# Their places among the coefficients. The pairs take all from theirs on.
OWN, OTHER, STRAIGHT, RIVALS, RIVALS_BEND, WEIGHT, PAIRS = range(7)
PAIRS_UP_TO = 30  # products; more would need thousands of rounds to tell their pairs apart
LEAST_ELASTICITY = 0.3  # a weaker estimate, or one of the wrong sign, counts as this in index and curvature
_WIDEST = 3.0  # eᵘ goes on as a straight line beyond this
_LOWEST = 0.2  # of the reference sales: below it a straight line fades out as an exponential
_LARGEST_EXPONENT = 300.0
_MISFIT = 0.025  # terms that the curve lacks, in log sales, at a move that changes log sales by 1


@dataclass(frozen=True, eq=False)
class Curve:
    """With `fitted` held fixed, log sales are linear in every coefficient that the data can tell."""

    layout: Layout
    sign: int  # +1 for a buyer, −1 for an agent who is paid
    shares: Vector  # of its market's turnover, at the reference prices
    fitted: Matrix  # each product's coefficients up to `rivals` as last estimated, for the line and the index
    latest: Vector  # the move to the prices of the latest rounds, near which the curve fits best
    appeal: Vector | float = 0.0  # the effect of each good's own context; 0 in average conditions
    unlike: Matrix | None = None  # for each price of a chain, or draws of that

    @cached_property
    def usual(self) -> Matrix:
        """`fitted`, with an own effect of the right sign."""
        own = -self.sign * np.maximum(-self.sign * self.fitted[:, OWN], LEAST_ELASTICITY)
        return np.column_stack([own, self.fitted[:, OWN + 1 :]])

    def usual_response(self, columns: Mapping[str, Matrix]) -> Matrix:
        """What `unlike` multiplies, from `columns`."""
        slopes = zip(_NAMES, self._usual_by_price, strict=False)
        return np.asarray(sum(columns[name][..., 0] * slope for name, slope in slopes))

    @cached_property
    def steepness(self) -> Vector:
        """The size of each price's own effect."""
        return np.asarray(np.abs(self._usual_by_price[OWN]))

    @cached_property
    def paired(self) -> int:
        """How many columns the pairs take."""
        products, few = len(self.layout.products), not self.layout.is_large
        return products if few and products <= PAIRS_UP_TO and self.layout.competes.any() else 0

    def columns(self, move: Matrix, appeal: Matrix | float = 0.0) -> dict[str, Matrix]:
        """What each term's coefficients multiply. `appeal` is the effect of each good's own context.

        A good's weight in the index shows in no sales of its own, so no regression of those learns it.
        """
        shapes, index = self._shapes(move, appeal)
        columns = [column[..., None] for column in (*shapes, index, index**2 / 2, np.zeros_like(move))]
        pairs = [self._others(self.shares * move)] if self.paired else []
        return dict(zip(_NAMES, columns + pairs, strict=False))

    def joined(self, term: Callable[[str], Matrix]) -> Matrix:
        """Coefficients as the other methods take them, from those of each term."""
        return np.concatenate([term(name) for name in _NAMES[: PAIRS + bool(self.paired)]], axis=-1)

    def drawn(self, appeal: Matrix) -> Matrix:
        """The index at the reference prices: how far the goods' contexts alone draw customers to some."""
        return self._index(appeal)[0]

    def log_sales(self, move: Vector, coefficients: Matrix) -> Matrix:
        """Over those at the reference prices, in average conditions."""
        each = self._by_price(coefficients)
        shapes, index = self._shapes(move, self.appeal, each[..., WEIGHT] * self._weighable)
        total = _weighted(each, shapes)
        total += index * (each[..., RIVALS] + each[..., RIVALS_BEND] * index / 2)
        if self.paired:
            total += self._through(coefficients[..., PAIRS:].swapaxes(-1, -2), self.shares * move)
        return np.asarray(total)

    def response(self, move: Matrix, coefficients: Matrix, change: Matrix) -> Matrix:
        """Of log sales to a small change of the move, apart from the pairs.

        Their estimates are mostly noise, which a column made from them would fit a second time.
        """
        own, rivals, index_slope = self.slopes(move, coefficients)
        return own * change + rivals * self.layout.markets.totals(index_slope * change)

    def pull(self, move: Vector, coefficients: Matrix, weights: Matrix) -> Matrix:
        """The gradient of ⟨weights, log sales⟩ in the move."""
        own, rivals, index_slope = self.slopes(move, coefficients)
        total = weights * own + self.layout.markets.totals(weights * rivals) * index_slope
        if self.paired:
            total += self.shares * self._through(coefficients[..., PAIRS:], weights)
        return np.asarray(total)

    def slopes(self, move: Vector, coefficients: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        """Of log sales in the good's own move, of log sales in the index, and of the index in each move."""
        each, (change, rate) = self._by_price(coefficients), _change(move)
        shapes, rates = self._curves(change, move), self._curves(rate, np.ones_like(move))
        index, weight = self._index(self._drawing(shapes) + self.appeal)
        extra = each[..., WEIGHT] * self._weighable
        index = index + self.layout.markets.totals(extra * shapes[OWN])
        line = 1 / np.maximum(self._line(change, index), _LOWEST)
        rates.append(self._usual_by_price[OWN] * (rate * line - rates[OWN]))
        rivals = each[..., RIVALS] + each[..., RIVALS_BEND] * index
        rivals += each[..., STRAIGHT] * (self._usual_by_price[RIVALS] * (line - 1))
        return _weighted(each, rates), rivals, weight * self._drawing(rates) + extra * rates[OWN]

    def _shapes(
        self, move: Matrix, appeal: Matrix | float, extra: Matrix | float = 0.0
    ) -> tuple[list[Matrix], Matrix]:
        """What `own`, `other` and `straight` multiply, and P, in which each good has this `extra` weight."""
        change, usual = _change(move)[0], self._usual_by_price
        shapes = self._curves(change, move)
        index = self._index(self._drawing(shapes) + appeal)[0] + self.layout.markets.totals(
            extra * shapes[OWN]
        )
        line = self._line(change, index)
        held = np.maximum(line, _LOWEST)
        straight = np.log(held) + (line - held) / held - usual[OWN] * shapes[OWN] - usual[RIVALS] * index
        return [*shapes, straight], index

    def _curves(self, exponential: Matrix, power: Matrix) -> list[Matrix]:
        """What `own` and `other` multiply, from the two curves; or the slopes of those, from theirs."""
        first, second = (exponential, power)[:: self.sign]
        return [first, self._usual_by_price[OWN] * (second - first)]

    def _line(self, change: Matrix, index: Matrix) -> Matrix:
        """Sales over those at the reference, were they a straight line in the price and in the index."""
        return np.asarray(1 + self._usual_by_price[OWN] * change + self._usual_by_price[RIVALS] * index)

    def _drawing(self, shapes: list[Matrix]) -> Matrix:
        """A good's own curve as the index takes it, with a slope of the right sign."""
        return np.asarray(
            self._usual_by_price[OWN] * shapes[OWN] + self._usual_by_price[OTHER] * shapes[OTHER]
        )

    def _index(self, drawing: Matrix) -> tuple[Matrix, Matrix]:
        """P, and its slope in each good's `drawing`. It is 0 for a good that has its market to itself."""
        totals, plain = self.layout.markets.totals, self._plain
        pulled = self.shares * np.exp(np.minimum(np.maximum(drawing, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
        total = totals(pulled)
        index = (1 - plain) * np.log(total) + plain * totals(self.shares * drawing)
        return index * self._index_unit, (
            (1 - plain) * pulled / total + plain * self.shares
        ) * self._index_unit

    @cached_property
    def _plain(self) -> Vector:
        """The weight of the plain mean in the index, by how the curves of the market bend."""
        other, straight, steepness = self.layout.markets.totals(
            self.shares * np.array([*self._usual_by_price[[OTHER, STRAIGHT]], self.steepness])
        )
        return np.asarray(np.clip(straight + (self.sign > 0) * other / steepness, 0, 1))

    @cached_property
    def _index_unit(self) -> Vector:
        return self.layout.competes / self.layout.markets.totals(-self.sign * self.shares * self.steepness)

    def _by_price(self, coefficients: Matrix) -> Matrix:
        if not self.layout.is_chain:
            return coefficients
        # Column by column in memory, since that is how they are used.
        each = np.moveaxis(coefficients[..., :PAIRS], -1, 0).take(self.layout.products.group, axis=-1)
        for column, usual in zip(each, self._usual_by_price, strict=False) if self.unlike is not None else ():
            column += self.unlike * usual
        return np.moveaxis(each, 0, -1)

    @cached_property
    def _usual_by_price(self) -> Matrix:
        return self.usual.T.take(self.layout.products.group, axis=1)

    @cached_property
    def _weighable(self) -> Vector:
        """What a good's further weight in the index multiplies."""
        return self.shares * self.layout.competes

    def _others(self, values: Matrix) -> Matrix:
        """For each price, the values of the other products in its market: (..., price, product)."""
        others = 1 - np.eye(self.paired)[self.layout.products.group]
        return np.asarray(self._by_market(values)[..., self.layout.markets.group, :] * others)

    def _through(self, pairs: Matrix, values: Matrix) -> Matrix:
        """For each price, the sum over the others in its market of value · pairs[other product, its own]."""
        market, product = self.layout.markets.group, self.layout.products.group
        every = (self._by_market(values) @ pairs)[..., market, product]
        return np.asarray(every - values * pairs[..., product, product])

    def _by_market(self, values: Matrix) -> Matrix:
        """(..., price) as (..., market, product)."""
        table = np.zeros((*values.shape[:-1], len(self.layout.markets), self.paired))
        table[..., self.layout.markets.group, self.layout.products.group] = values
        return table


def misfit(curve: Curve, move: Matrix) -> Matrix:
    """The standard deviation of what the curve leaves out, which grows with the cube of the distance."""
    effect = np.maximum(curve.steepness, 1) ** 2 * (move - curve.latest) ** 2
    square = (effect + curve.layout.markets.totals(curve.shares * effect)) / 2
    return np.asarray(_MISFIT * square * np.sqrt(square))


def _change(move: Matrix) -> tuple[Matrix, Matrix]:
    """eᵘ − 1, and its slope."""
    inside = np.minimum(move, _WIDEST)
    rate = np.exp(inside)
    return np.expm1(inside) + rate * (move - inside), rate


def _weighted(coefficients: Matrix, shapes: list[Matrix]) -> Matrix:
    own, other, straight = shapes
    return (
        coefficients[..., OWN] * own
        + coefficients[..., OTHER] * other
        + coefficients[..., STRAIGHT] * straight
    )
