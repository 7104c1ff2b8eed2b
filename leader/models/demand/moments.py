"""The sums over a panel's entries that the regression needs. Nothing else in it has the panel's size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Matrix

_AT_ONCE = 2**18  # numbers: the products that are summed together stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Moments:
    """Weighted products for each product. The columns are the features, the calendar and the response."""

    gram: Matrix  # (product, column, column)
    by_period: Matrix  # (product, period, column)
    blocks: Matrix  # (product, store, unknown, unknown): of a store's own columns with each other
    across: Matrix  # (product, row, column), with a row for each unknown of each store
    rows_by_period: Matrix  # (product, row, period)

    @classmethod
    def of(
        cls,
        local: Sequence[Matrix],
        features: Sequence[Matrix],
        calendar: Matrix,
        response: Matrix,
        precision: Matrix,
    ) -> "Moments":
        """Tables are (period, product, store). `local` is the columns of a store's own unknowns."""
        (periods, products, stores), own = response.shape, len(local)
        size = len(features) + calendar.shape[1] + 1
        used = [i for i, table in enumerate(features) if table.any()]
        tables, at = [*local, *(features[i] for i in used), response], np.array([*used, size - 1])
        tables[:own] = (np.broadcast_to(table, response.shape) for table in local)
        gram, by_period = np.zeros((products, size, size)), np.zeros((products, periods, size))
        blocks, across = np.empty((products, stores, own, own)), np.zeros((products, stores, own, size))
        rows = np.empty((products, stores, own, periods))
        step = max(_AT_ONCE // (len(tables) * periods * stores), 1)
        for first in range(0, products, step):
            some = slice(first, first + step)
            root = np.sqrt(precision[:, some]).swapaxes(0, 1)
            columns = np.empty((len(root), len(tables), periods, stores))
            for i, table in enumerate(tables):
                np.multiply(table[:, some].swapaxes(0, 1), root, columns[:, i])
            flat = columns[:, own:].reshape(len(root), len(at), -1)
            gram[some, at[:, None], at] = flat @ flat.swapaxes(1, 2)
            by_period[some, :, at] = np.einsum("gcts,gts->gtc", columns[:, own:], root)
            by_store = np.einsum("gkts,gcts->gkcs", columns[:, :own], columns).transpose(0, 3, 1, 2)
            blocks[some], across[some, :, :, at] = by_store[..., :own], by_store[..., own:]
            rows[some] = (columns[:, :own] * root[:, None]).transpose(0, 3, 1, 2)

        dated = slice(len(features), -1)
        rows_by_period, by_row = rows.reshape(products, -1, periods), across.reshape(products, -1, size)
        by_period[..., dated] = precision.sum(axis=2).T[..., None] * calendar
        gram[:, dated] = with_calendar = calendar.T @ by_period
        gram[:, :, dated] = with_calendar.swapaxes(1, 2)
        by_row[..., dated] = rows_by_period @ calendar
        return cls(gram, by_period, blocks, by_row, rows_by_period)
