"""The `[shop]` table: any buyers, in stores whose footfall, promotions and stock change each round."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.answer import Answer
from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.config import Section

from ..model import Model
from .market import MAX_GOODS, is_list

SHOP_KEYS = (
    *("stores", "store_size", "store_sensitivity", "season", "period", "peak", "trend", "footfall"),
    *("weather", "promotions", "promotion_lift", "stock", "stock_outs", "missing"),
)
_SHORT_STOCK = 0.5, 0.9  # of the expected demand
_MOST_GROWTH = math.log(1e3)  # either way, so that a trend stays finite in a round of any number


@dataclass(frozen=True, eq=False)
class Footfall:
    """What multiplies the demand for all goods of a store."""

    season: float
    period: float
    peak: float
    trend: float
    spread: float
    weather: float

    def level(self, round: int, weather: float, shocks: Vector) -> Vector:
        """`weather` and each store's shock are standard normal. Their factors have a mean of 1."""
        season = 1 + self.season * math.cos(2 * math.pi * ((round - self.peak) / self.period % 1))
        growth = min(max(round * math.log1p(self.trend), -_MOST_GROWTH), _MOST_GROWTH)
        chance = self.weather * weather + self.spread * shocks - (self.weather**2 + self.spread**2) / 2
        return season * np.exp(growth + chance)


@dataclass(eq=False)
class Shop(Model):
    """Vectors run store by store. As a model it is an ordinary round; `day` draws a round's conditions."""

    buyers: Model
    store_size: Vector
    store_sensitivity: Vector
    footfall: Footfall
    promotions: Vector
    promotion_lift: Vector
    stock: Vector
    stock_outs: Vector
    missing: Vector

    def __post_init__(self) -> None:
        self.size, self.sign = len(self.store_size) * self.buyers.size, self.buyers.sign

    def by_store(self, values: Vector) -> Matrix:
        return values.reshape(-1, self.buyers.size)

    def felt(self, price: Vector) -> Matrix:
        """The prices that each store's buyers respond to."""
        return self.store_sensitivity[:, None] * self.by_store(price)

    def best_response(self, price: Vector) -> Vector:
        return self.demand([self.buyers.best_response(felt) for felt in self.felt(price)])

    def demand(self, wanted: Sequence[Vector]) -> Vector:
        """In an ordinary round, from what the buyers of each store would take at a size of 1."""
        return np.ravel(self.store_size[:, None] * wanted)

    def report(self, price: Vector, action: Vector) -> Answer:
        stores = zip(self.by_store(price), self.by_store(action), strict=True)
        payoffs = [payoff for store in stores if (payoff := self.buyers.report(*store).payoff) is not None]
        return Answer(action, sum(payoffs) if payoffs else None)

    def day(self, round: int, rng: np.random.Generator, ordinary: Model | None = None) -> "Day":
        """The round's conditions, which scale the demand of `ordinary`, or else the shop's own.

        Every draw is made whatever the keys say, so that adding one key leaves the others' draws alone.
        """
        stores, goods = shape = len(self.store_size), self.buyers.size
        weather = float(rng.standard_normal())
        level = self.footfall.level(round, weather, rng.standard_normal(stores))
        promoted = rng.random(goods) < self.promotions
        short = rng.random(shape) < self.stock_outs
        cover = np.where(short, rng.uniform(*_SHORT_STOCK, shape), np.inf)
        missing = rng.random(shape) < self.missing
        context = {"promo": np.tile(promoted, stores).astype(float)} if self.promotions.any() else {}
        if self.footfall.weather:
            context["weather"] = np.array([weather])
        lift = np.outer(level, np.where(promoted, self.promotion_lift, 1.0))
        return Day(self, ordinary or self, lift.ravel(), cover.ravel(), missing.ravel(), context)


class Day(Model):
    """A shop in one round. `lift` multiplies demand, and `cover` is the stock as a share of that demand."""

    def __init__(
        self,
        shop: Shop,
        ordinary: Model,
        lift: Vector,
        cover: Vector,
        missing: Mask,
        context: dict[str, Vector],
    ) -> None:
        self.size, self.sign = shop.size, shop.sign
        self._shop, self._lift, self._cover, self._missing = shop, lift, cover, missing
        self._ordinary, self._context = ordinary, context

    def best_response(self, price: Vector) -> Vector:
        return self.demand(self._ordinary.best_response(price))

    def demand(self, ordinary: Vector) -> Vector:
        return self._lift * ordinary

    def report(self, price: Vector, action: Vector) -> Answer:
        """`action` is the demand. The leader sees what the shelves let through."""
        stock = self._stock(price)
        if np.array_equal(action, np.round(action)):
            stock = np.floor(stock)
        sold_out = (action >= stock) & ~self._missing
        sales = np.where(self._missing, 0.0, np.minimum(action, stock))
        return Answer(
            sales,
            self._shop.report(price, sales).payoff,
            context=self._context,
            missing=np.flatnonzero(self._missing).tolist(),
            sold_out=np.flatnonzero(sold_out).tolist(),
        )

    def _stock(self, price: Vector) -> Vector:
        stock = np.outer(self._shop.store_size, self._shop.stock).ravel()
        if (short := np.isfinite(self._cover)).any():
            stock[short] = np.minimum(stock[short], self._cover[short] * self.best_response(price)[short])
        return stock


def read_shop(table: Section, buyers: Model) -> Shop:
    table.only(*SHOP_KEYS)
    goods, stores = buyers.size, _read_stores(table)
    if stores * goods > MAX_GOODS:
        table.fail("stores", f"makes {stores * goods:,} prices in all; the limit is {MAX_GOODS:,}")
    for key, needed in (("period", "season"), ("peak", "season"), ("promotion_lift", "promotions")):
        if key in table and needed not in table:
            table.fail(key, f"has no effect without {needed}; add that, or drop this")
    period = table.number("period", 52.0, at_least=1)
    footfall = Footfall(
        season=float(_shares(table, "season", 1)[0]),
        period=period,
        peak=table.number("peak", period / 4),
        trend=_signed_share(table, "trend"),
        spread=float(_shares(table, "footfall", 1)[0]),
        weather=_signed_share(table, "weather"),
    )
    return Shop(
        buyers,
        table.vector("store_size", stores, 1.0, above=0),
        table.vector("store_sensitivity", stores, 1.0, above=0),
        footfall,
        promotions=_shares(table, "promotions", goods),
        promotion_lift=table.vector("promotion_lift", goods, 1.5, above=0),
        stock=table.vector("stock", goods, math.inf, at_least=0, infinite=True),
        stock_outs=_shares(table, "stock_outs", goods),
        missing=_shares(table, "missing", goods),
    )


def _read_stores(table: Section) -> int:
    if is_list(table.data.get("stores")):
        table.fail("stores", "is a list; give the number of stores, and their sizes as store_size")
    lists = [table.data[key] for key in ("store_size", "store_sensitivity") if is_list(table.data.get(key))]
    return table.integer("stores", max(len(lists[0]), 1) if lists else 1, at_least=1)


def _shares(table: Section, key: str, size: int) -> Vector:
    shares = table.vector(key, size, 0.0, at_least=0)
    if shares.max() > 1:
        table.fail(key, f"has {shares.max():g}; give a share from 0 to 1, such as 0.1 for 10%")
    return shares


def _signed_share(table: Section, key: str) -> float:
    share = table.number(key, 0.0)
    if abs(share) >= 1:
        table.fail(key, f"is {share:g}; give a share between -1 and 1, such as 0.01 for 1%")
    return share
