"""A seeded chain of any size whose truth is known, as arrays and as the files that its user would have."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from watchlearn.leader.data.observation import Observation
from watchlearn.leader.game.files.load import load_game

MONDAY = datetime.date(2025, 1, 6)  # of week 0, the first after the history
GAME = 'kind = "pricing"\ngoods = "goods.csv"\nround = "week"\n\n[price]\nstep = 0.01\n'


@dataclass(frozen=True)
class Chain:
    """Demand is a power of the price, which is not the model's first curve. Tables are (store, good)."""

    stores: int = 300
    goods: int = 2000
    categories: int = 100
    weeks: int = 52  # of history
    spread: float = 0.2  # of the stores' elasticities, as a share; half of its variance is the whole store's
    varied: float = 0.1  # the standard deviation of past log prices
    sales: float = 30  # of a usual good in a usual store, a week
    scatter: float = 0.1  # of log sales, besides Poisson's chance
    diversion: float = 0.3  # the share of a good's lost sales that goes to the others of its category
    seed: int = 0

    def _rng(self, *keys):
        return np.random.default_rng([self.seed, *keys])

    @cached_property
    def category(self):
        return np.arange(self.goods) * self.categories // self.goods

    @cached_property
    def start(self):
        return np.tile(np.round(self._rng(0).uniform(2, 8, self.goods), 2), (self.stores, 1))

    @cached_property
    def own(self):
        """The elasticities, but for what comes back by way of the category's price index."""
        rng = self._rng(1)
        usual = -rng.uniform(2, 3.5, self.goods)
        apart = rng.normal(size=(self.stores, 1)) + rng.normal(size=(self.stores, self.goods))
        return usual * np.maximum(1 + self.spread * apart / np.sqrt(2), 0.2)

    @cached_property
    def cost(self):
        """Those at which the start is some way off the best prices, each in its own direction."""
        best = self.start[0] * np.exp(0.1 * self._rng(2).normal(size=self.goods))
        margin = -1 / (self.own.mean(axis=0) * (1 - self.diversion))
        return np.tile(np.round(best * np.maximum(1 - margin, 0.1), 2), (self.stores, 1))

    @cached_property
    def usual(self):
        rng = self._rng(3)
        return self.sales * np.outer(rng.lognormal(0, 0.3, self.stores), rng.lognormal(0, 0.4, self.goods))

    def _in_category(self, table):
        firsts = np.searchsorted(self.category, np.arange(self.categories))
        return np.add.reduceat(table, firsts, axis=1)[:, self.category]

    @cached_property
    def _diverted(self):
        turnover = self.usual * self.start
        return self.diversion * turnover / self._in_category(turnover)

    @property
    def elasticity(self):
        return (self.own * (1 - self._diverted)).ravel()

    def mean_sales(self, price):
        pull = self.own * np.log(price.reshape(self.start.shape) / self.start)
        return (self.usual * np.exp(pull - self._in_category(self._diverted * pull))).ravel()

    def profit(self, price):
        return float((price - self.cost.ravel()) @ self.mean_sales(price))

    def sold(self, price, week):
        """With a season, a shock to each good in all stores, and each entry's own luck."""
        rng = self._rng(4, week + 10**4)
        luck = 0.05 * rng.normal(size=self.goods) + self.scatter * rng.normal(size=self.start.shape)
        luck += 0.1 * np.sin(2 * np.pi * week / 52) - self.scatter**2 / 2
        return rng.poisson(self.mean_sales(price) * np.exp(luck.ravel())).astype(float)

    def past_price(self, week):
        move = self.varied * self._rng(5, week + 10**4).normal(size=self.start.shape)
        return np.round(self.start * np.exp(move), 2).ravel()

    def seen(self, price, week):
        sold = self.sold(price, week)
        payoff, date = float((price - self.cost.ravel()) @ sold), MONDAY + datetime.timedelta(7 * week)
        return Observation(price, sold, payoff, date=date, days=7)

    def history(self):
        return [self.seen(self.past_price(week), week) for week in range(-self.weeks, 0)]

    @cached_property
    def names(self):
        return {
            "store": [f"store {s + 1}" for s in range(self.stores) for _ in range(self.goods)],
            "good": [f"good {g + 1}" for g in range(self.goods)] * self.stores,
            "category": [f"category {c + 1}" for c in self.category.tolist()] * self.stores,
        }

    def game(self, price=(), **keys):
        """`price` and `keys` are further keys of the game file."""
        start, names = self.start.ravel(), self.names
        return load_game(
            {
                "kind": "pricing",
                "goods": names["good"],
                "store": names["store"],
                "category": names["category"],
                "round": "week",
                "price": {
                    "start": start,
                    "min": 0.7 * start,
                    "max": 1.4 * start,
                    "step": 0.01,
                    **dict(price),
                },
                "cost": {"linear": self.cost.ravel()},
                **keys,
            }
        )

    def write(self, folder: Path):
        """game.toml, goods.csv, and the folder history/ with a Parquet file for each week."""
        import pyarrow
        from pyarrow.csv import write_csv

        (folder / "history").mkdir(parents=True, exist_ok=True)
        (folder / "game.toml").write_text(GAME)
        start = self.start.ravel()
        limits = {"min_price": np.round(0.7 * start, 2), "max_price": np.round(1.4 * start, 2)}
        goods = self.names | {"price": start, "unit_cost": self.cost.ravel()} | limits
        write_csv(pyarrow.table(goods), folder / "goods.csv")
        for week in range(-self.weeks, 0):
            self.write_week(
                folder / "history" / f"{week + self.weeks:04}.parquet", self.past_price(week), week
            )

    def write_week(self, path: Path, price, week):
        import pyarrow
        from pyarrow.parquet import write_table

        date = np.full(price.size, np.datetime64(MONDAY + datetime.timedelta(7 * week)))
        rows = {"date": date, **self._labels, "price": price, "quantity": self.sold(price, week).astype(int)}
        write_table(pyarrow.table(rows), path)

    @cached_property
    def _labels(self):
        import pyarrow

        return {name: pyarrow.array(self.names[name]) for name in ("store", "good")}
