"""Shops that answer any price with the shocks of real weeks: orange juice at 83 stores of one chain.

The data are Dominick's, from the Kilts Center, University of Chicago Booth School of Business, as used by
Montgomery (1997) and distributed as `orangeJuice` in the R package bayesm. They are for academic research, so
the project holds no copy: WATCHLEARN_JUICE names a CSV file with the columns week, store, good, price,
quantity, feature and unit_cost.
"""

import csv
import gzip
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from watchlearn import Answer
from watchlearn.arrays import Matrix, Vector
from watchlearn.errors import InputError

from .shop import YEAR, Shop, cost_for

# A least-squares fit to log sales, with a level for each store and good.
SLOPES = np.array([1.10, 0.48, 1.22, 1.78, 1.54, 0.68, 1.50, 1.10, 1.93, 1.79, 0.50])
FEATURE, DIVERSION = 0.71, 0.61
MILD_DIVERSION = 0.3  # of the shops whose start is near the best prices
HISTORY, FIRST_WEEK, STORES = 60, 40, 83
FIRST_TUNING_SEED = 1000


@dataclass(frozen=True, eq=False)
class Juice:
    """Tables of (week, store, good). An absent week repeats the store's nearest one."""

    stores: list[str]
    goods: list[str]
    real: Matrix  # (week, store): whether the week was recorded
    price: Matrix
    quantity: Matrix
    feature: Matrix
    unit_cost: Matrix

    def median(self, table: Matrix) -> Matrix:
        return np.nanmedian(np.where(self.real[..., None], table, np.nan), axis=0)


@cache
def juice() -> Juice:
    path = os.environ.get("WATCHLEARN_JUICE")
    if not path:
        raise InputError("set WATCHLEARN_JUICE to the file of orange juice sales; see docs/shops.md")
    with (gzip.open if path.endswith(".gz") else open)(path, "rt", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    stores, goods = (list(dict.fromkeys(row[key] for row in rows)) for key in ("store", "good"))
    stores.sort(key=int)
    weeks = max(int(row["week"]) for row in rows) - FIRST_WEEK + 1
    table = np.full((weeks, len(stores), len(goods), 4), np.nan)
    for row in rows:
        at = int(row["week"]) - FIRST_WEEK, stores.index(row["store"]), goods.index(row["good"])
        table[at] = [row[key] for key in ("price", "quantity", "feature", "unit_cost")]
    real = ~np.isnan(table).any(axis=(2, 3))
    for store, recorded in enumerate(map(np.flatnonzero, real.T)):
        nearest = np.abs(np.arange(weeks)[:, None] - recorded).argmin(axis=1)
        table[:, store] = table[recorded[nearest], store]
    return Juice(stores, goods, real, *np.moveaxis(table, -1, 0))


def draw(seed: int, chain: bool = False, rules: bool = False, **how: Any) -> dict[str, Any]:
    """Every fourth store is reported on, and the seeds for tuning take the odd ones. A chain has all."""
    among = range(1, STORES, 2) if seed >= FIRST_TUNING_SEED else range(0, STORES, 4)
    shop = replay(range(STORES) if chain else [among[seed % FIRST_TUNING_SEED % len(among)]], seed, **how)
    if rules:
        shop.game_file["price"]["endings"] = ".x9"
        shop.game_file["rule"] = _rules(shop.game_file["goods"], shop.game_file["price"]["start"])
    return shop.drawn()


def _rules(goods: list[str], start: Vector) -> list[dict[str, Any]]:
    """The mean price rises by at most 10%, and the store brand is the cheapest of its size."""
    ladders = [
        {"ladder": [own, rival]}
        for own in goods
        for rival in goods
        if own.startswith("Dominicks") and rival != own and rival.split()[-1] == own.split()[-1]
    ]
    return [{"mean_price": "all", "max": 1.1 * start.mean()}, *ladders]


def replay(
    stores: Sequence[int], seed: int, off: float | None = None, history: bool = True, kappa: float = 0.0
) -> Shop:
    """As it was, or with costs that put the best prices a normal `off` away from the start in log price.

    Buyers feel a price p as p + kappa · (p − r), where r moves half-way to each week's price.
    """
    data, stores = juice(), list(stores)
    price, quantity, feature = (table[:, stores] for table in (data.price, data.quantity, data.feature))
    usual = data.median(data.price)[stores]
    ounces = data.median(data.quantity)[stores] * [float(good.split()[-1]) for good in data.goods]
    share = ounces / ounces.sum(axis=1, keepdims=True)

    def pull(at: Matrix, weeks: slice | int, diversion: float) -> Matrix:
        appeal = np.exp(FEATURE * feature[weeks] - SLOPES * (at - usual))
        return appeal / (share * appeal).sum(axis=-1, keepdims=True) ** diversion

    shock = quantity / pull(price, slice(None), DIVERSION)
    diversion, year = DIVERSION if off is None else MILD_DIVERSION, slice(HISTORY, HISTORY + YEAR)

    remembered = [price[0]]
    for posted in price[:-1]:
        remembered.append((remembered[-1] + posted) / 2)

    def sell(at: Vector, week: int) -> Answer:
        at, week = at.reshape(usual.shape), HISTORY + week
        felt = at + kappa * (at - remembered[week])
        remembered[week + 1] = (remembered[week] + at) / 2
        sold = np.round(shock[week] * pull(felt, week, diversion))
        return Answer(sold.ravel(), context={"feature": feature[week].ravel()})

    def mean_sales(at: Vector) -> tuple[Vector, Matrix]:
        """And for each store the matrix of their slopes in price."""
        at = at.reshape(usual.shape)
        sold, weighted = shock[year] * pull(at, year, diversion), share * pull(at, year, 0)
        drawn = np.einsum("tsi,tsj->sij", sold, weighted / weighted.sum(axis=-1, keepdims=True)) / YEAR
        mean = sold.mean(axis=0)
        return mean.ravel(), (diversion * drawn - mean[..., None] * np.eye(len(SLOPES))) * SLOPES

    start = np.round(np.median(price[:HISTORY], axis=0), 2)
    cost = data.median(data.unit_cost)[stores]
    if off is not None:
        best = start * np.exp(off * np.random.default_rng(seed).normal(size=len(SLOPES)))
        cost = cost_for(best.ravel(), mean_sales)
    keys = {"goods": data.goods * len(stores), "context": ["feature"]}
    if len(stores) > 1:
        keys["store"] = [data.stores[store] for store in stores for _ in data.goods]
    start = start.ravel()
    limits = {"start": start, "min": 0.7 * start, "max": 1.4 * start, "step": 0.01}
    return Shop(
        {"kind": "pricing", **keys, "price": limits, "cost": {"linear": cost.ravel()}},
        sell,
        mean_sales,
        price[:HISTORY].reshape(HISTORY, -1) if history else np.zeros((0, start.size)),
    )
