"""Seeded shops whose demand is not of the model's own form, under the conditions that real shops meet."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from watchlearn import Answer
from watchlearn.arrays import Matrix, Vector

from .shop import YEAR, Shop, cost_for


@dataclass(frozen=True)
class Plan:
    goods: int = 8
    stores: int = 1
    sales: float = 300  # of a usual good in a usual store, a week
    off: float = 0.15  # the standard deviation of log(best / start price)
    scatter: float = 0.1  # of each entry's log sales, with heavy tails, besides Poisson's chance
    footfall: float = 0.1  # of a shock to all goods in a week
    trend: float = 0.0  # in log sales, a week
    season: float = 0.0  # the height of a yearly wave in log sales
    promotions: float = 0.0  # how often a good is promoted; in history that comes with a cut of 10% to 30%
    declared: bool = True  # whether the game knows of promotions
    short: float = 0.0  # how often a good's stock is short
    missing: float = 0.0  # how often an entry is missing
    history: int = 0  # weeks
    varied: float = 0.08  # the standard deviation of past log prices, apart from promotions
    past_scale: float = 1.0  # of history's sales


def draw(seed: int, **plan: Any) -> dict[str, Any]:
    return made_up(Plan(**plan), seed).drawn()


def made_up(plan: Plan, seed: int) -> Shop:
    """Each good has its own curve, from a power to a steeper one than exponential, and its own diversions."""
    rng, shape = np.random.default_rng([seed, plan.goods]), (plan.stores, plan.goods)
    best = rng.uniform(2, 8, plan.goods)
    usual = plan.sales * np.outer(
        rng.lognormal(0, 0.3 * (plan.stores > 1), plan.stores), rng.lognormal(0, 0.4, plan.goods)
    )
    own, power = -rng.uniform(2, 3.8, plan.goods), rng.uniform(0.2, 1.8, plan.goods)
    turnover = usual[0] * best
    diversion = (
        rng.uniform(0.5, 1.5, (plan.goods, plan.goods)) * (1 - np.eye(plan.goods)) * rng.uniform(0.1, 0.45)
    )
    cross = -diversion * own * turnover / turnover.sum()
    lift = rng.uniform(0.4, 0.8, plan.goods)
    lifted = 1 + plan.promotions * np.expm1(lift)

    def demand(price: Vector) -> tuple[Matrix, Matrix]:
        ratio = price.reshape(shape) / best
        sold = usual * np.exp(own * (ratio**power - 1) / power + (1 - 1 / ratio) @ cross.T)
        elasticity = cross / ratio[:, None, :] + (own * ratio**power)[:, :, None] * np.eye(plan.goods)
        return sold, sold[:, :, None] * elasticity / (ratio * best)[:, None, :]

    phase = rng.uniform(0, 2 * np.pi)

    def level(week: Any) -> Any:
        return np.exp(plan.trend * week + plan.season * np.sin(2 * np.pi * week / YEAR + phase))

    def mean_sales(price: Vector) -> tuple[Vector, Matrix]:
        (sold, slopes), factor = demand(price), lifted * level(np.arange(YEAR)).mean()
        return (factor * sold).ravel(), factor[:, None] * slopes

    def promoted(week: int) -> Matrix:
        return np.tile(
            np.random.default_rng([seed, week + 10**4, 1]).random(plan.goods) < plan.promotions,
            (plan.stores, 1),
        )

    def sell(price: Vector, week: int) -> Answer:
        luck = np.random.default_rng([seed, week + 10**4])
        shock = (
            plan.footfall * luck.normal() + plan.scatter * np.clip(luck.standard_t(5, shape), -6, 6) * 0.78
        )
        shock -= (plan.footfall**2 + plan.scatter**2) / 2
        mean = (
            demand(price)[0]
            * level(week)
            * np.exp(lift * promoted(week))
            * (plan.past_scale if week < 0 else 1)
        )
        wanted = luck.poisson(mean * np.exp(shock)).ravel()
        stock = np.where(
            luck.random(wanted.shape) < plan.short, np.round(mean.ravel() * luck.uniform(0.5, 1)), np.inf
        )
        absent = luck.random(wanted.shape) < plan.missing
        return Answer(
            np.minimum(wanted, stock),
            context={"promo": 1.0 * promoted(week).ravel()},
            missing=np.flatnonzero(absent),
            sold_out=np.flatnonzero((wanted >= stock) & ~absent),
        )

    start = np.round(np.tile(best * np.exp(plan.off * rng.normal(size=plan.goods)), plan.stores), 2)
    past = start * np.exp(plan.varied * rng.normal(size=(plan.history, start.size)))
    for week, price in enumerate(past, -plan.history):
        price *= np.where(promoted(week), rng.uniform(0.7, 0.9, plan.goods), 1).ravel()
    game = {
        "kind": "pricing",
        "goods": [f"good {i + 1}" for i in range(plan.goods)] * plan.stores,
        "price": {"start": start, "min": 0.6 * start, "max": 1.6 * start, "step": 0.01},
        "cost": {"linear": cost_for(np.tile(best, plan.stores), mean_sales)},
    }
    if plan.stores > 1:
        game["store"] = [f"store {s + 1}" for s in range(plan.stores) for _ in range(plan.goods)]
    if plan.promotions and plan.declared:
        game["context"] = ["promo"]
    return Shop(game, sell, mean_sales, np.round(past, 2))
