"""The price of a good in a round in which no line tells it: from other stores, or the rounds beside it."""

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector
from watchlearn.tables.cells import combinations, latest

_AGREE = 0.75  # the share of known pairs that must have the same price, before one stands in for the other


def inferred(price: Matrix, products: Indices) -> Matrix:
    """With the gaps filled that can be. `products` numbers the goods alike in all stores."""
    if products.max() + 1 < len(products) and not np.isnan(price).all():
        price = np.where(np.isnan(price), _in_other_stores(price, products), price)
    before, after = _beside(price)
    known = ~np.isnan(price[1:] * price[:-1])
    stays = _share(np.isclose(price[1:], price[:-1]).sum(axis=0), known.sum(axis=0), products) >= _AGREE
    stays |= np.fmin.reduce(price) == np.fmax.reduce(price)
    agreed = np.isclose(before, after) | np.isnan(before * after)
    return np.where(np.isnan(price) & stays & agreed, np.fmax(before, after), price)


def guessed(price: Matrix, otherwise: Vector) -> Matrix:
    """Each gap takes the last price before it, or else the next one, or else that in `otherwise`."""
    before, after = _beside(price)
    price = np.where(np.isnan(before), after, before)
    return np.where(np.isnan(price), otherwise, price)


def _beside(price: Matrix) -> tuple[Matrix, Matrix]:
    """The last known price up to each round, and the first from it on."""
    before, after = (np.take_along_axis(one, latest(~np.isnan(one)), axis=0) for one in (price, price[::-1]))
    return before, after[::-1]


def _in_other_stores(price: Matrix, products: Indices) -> Matrix:
    """What most stores posted, for the goods that usually have the same price as in the others."""
    rounds, goods = np.nonzero(~np.isnan(price))
    values, count = price[rounds, goods], products.max() + 1
    groups = rounds * count + products[goods]
    level = combinations([groups, np.unique(values, return_inverse=True)[1]])[1]
    alike, others = np.bincount(level)[level] - 1, np.bincount(groups)[groups] - 1
    agree, pairs = (
        np.bincount(goods, those, len(products)) for those in (alike / np.maximum(others, 1), others > 0)
    )
    usual, order = np.full(len(price) * count, np.nan), np.lexsort((values, alike, groups))
    last = order[np.append(np.diff(groups[order]) != 0, True)]
    usual[groups[last]] = values[last]
    own = np.where(pairs > 1, agree / np.maximum(pairs, 1), _share(agree, pairs, products))
    return np.where(own >= _AGREE, usual.reshape(-1, count)[:, products], np.nan)


def _share(agree: Vector | Indices, pairs: Vector | Indices, products: Indices) -> Vector:
    """For each good, over all the stores that have it."""
    return np.asarray((np.bincount(products, agree) / np.maximum(np.bincount(products, pairs), 1))[products])
