"""How sales answer to other goods' prices and to the context, and how much the prices seen can tell."""

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector

from ...game.allowed.rules import sparse
from ...methods.prices.noisy.tuning import ShopTuning
from ...models.demand import Demand
from ...models.demand.curve import PAIRS, PAIRS_UP_TO
from ...models.demand.variation import round_noise
from .fitted import Fitted, intervals
from .record import ContextEffect, CrossElasticity

# An elasticity is settled once its 95% interval is within this share of it. For a usual good that puts the
# best price within about 10%.
SETTLED = 0.15
_LEAST_SIZE = 2.0  # a smaller elasticity needs no narrower interval than one of this size
_STANDARD_ERRORS = 1.96  # in half of a 95% interval
_RIVALS = 5  # that are listed for a good in a large game: the largest of its category


def cross_elasticities(fitted: Fitted) -> tuple[CrossElasticity, ...]:
    """At the start, for goods that compete. In a chain, the rival's price moves in all its stores."""
    demand, start, products = fitted.measured, fitted.game.start, fitted.products
    sales, move, count = demand.predict(start), demand.move(start), len(products)
    rivals = _largest(demand, count if count <= PAIRS_UP_TO and not fitted.game.is_large else _RIVALS)
    rank, good = np.nonzero((rivals >= 0) & (rivals != np.arange(len(start))))
    if not len(good):
        return ()
    pairs, pair = np.unique(
        products.group[good] * count + products.group[rivals[rank, good]], return_inverse=True
    )
    weight = (sales / products.totals(sales))[good] * (start / demand.axis.scale(start))[rivals[rank, good]]
    curve, draws = demand.drawn_curve, np.zeros((len(pairs), len(demand.draws)))
    _, by_index, of_index = (np.ascontiguousarray(slopes.T) for slopes in curve.slopes(move, demand.draws))
    for k, moved in enumerate(rivals):
        effect, here = by_index * of_index[moved], rank == k
        if curve.paired:
            effect += (demand.draws[:, products.group, PAIRS + products.group[moved]] * curve.shares[moved]).T
        draws += sparse((weight[here], (pair[here], good[here])), shape=(len(pairs), len(start))) @ effect
    return tuple(
        CrossElasticity(good=fitted.names[i], price_of=fitted.names[j], elasticity=mean, interval=ends)
        for i, j, mean, ends in zip(
            *np.divmod(pairs, count), draws.mean(axis=1).tolist(), intervals(draws.T).tolist(), strict=True
        )
    )


def _largest(demand: Demand, most: int) -> Indices:
    """(rank, price): the positions in each price's market, the largest product first; −1 past the last."""
    products, markets = demand.curve.layout.products, demand.curve.layout.markets
    order = np.lexsort((-products.totals(demand.curve.shares), markets.group))
    rank = np.arange(min(most, markets.sizes.max()))[:, None]
    real = rank < markets.sizes
    return np.where(real, order[markets.starts + rank * real], -1)[:, markets.group]


def context_effects(fitted: Fitted) -> dict[str, ContextEffect]:
    """A context that never varied is left out."""
    demand, start = fitted.measured, fitted.game.start
    turnover = fitted.products.sums(demand.predict(start) * demand.axis.scale(start))
    effects = {}
    for name, values in demand.findings.panel.context.items():
        if not demand.findings.context[name].any():
            continue
        draws = demand.findings.context[name] + fitted.pooled(_through_index(demand, start, name, values))
        both = np.column_stack([draws @ turnover / turnover.sum(), draws])
        means, ends = np.expm1(both.mean(axis=0)).tolist(), np.expm1(intervals(both)).tolist()
        effects[name] = ContextEffect(
            effect=means[0], interval=ends[0], by_good=means[1:], by_good_interval=ends[1:]
        )
    return effects


def _through_index(demand: Demand, price: Vector, name: str, values: Matrix) -> Matrix:
    """Draws of what one unit of a good's context does to its log sales by way of the price index."""
    curve, markets = demand.curve, demand.curve.layout.markets
    values = np.nan_to_num(values)
    if np.allclose(values, markets.means(values)[:, markets.group]):  # as the weather, the same for all
        return np.zeros_like(demand.levels)
    effect = demand.findings.context[name].mean(axis=0)[curve.layout.products.group]
    even = 1 / markets.sizes[markets.group]
    pull = np.log1p(curve.shares * np.expm1(effect)) - effect * even
    _, rivals, _ = curve.slopes(demand.move(price), demand.draws)
    rivals = rivals + demand.findings.rivals_context[:, curve.layout.products.group]
    return np.asarray(rivals * pull / markets.totals(-curve.sign * curve.shares * curve.steepness))


def rounds_to_settle(fitted: Fitted) -> Indices:
    """For each product, the further rounds of the widest real trials that would settle its elasticity."""
    demand, start = fitted.demand, fitted.game.start
    size = np.abs(fitted.pooled(fitted.measured.elasticity_draws(start).mean(axis=0)))
    wanted = (_STANDARD_ERRORS / (SETTLED * np.maximum(size, _LEAST_SIZE))) ** 2
    known = 1 / np.maximum(fitted.pooled(demand.elasticity_draws(start)).var(axis=0), np.finfo(float).eps)
    each_round = fitted.products.sums(ShopTuning.widest_trial**2 / round_noise(demand))
    pairs = np.ceil(np.maximum(wanted - known, 0) / (2 * each_round))  # each trial has its opposite
    return np.asarray(2 * pairs.astype(np.int64))
