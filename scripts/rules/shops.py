"""Seeded shops of 20 goods under rules, and their best prices by SciPy's SLSQP with full information."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize

from watchlearn.arrays import Vector
from watchlearn.follower.file import load_model
from watchlearn.leader import Game, load_game

from ..benchmark.markets import Market

GOODS = [f"good {i + 1}" for i in range(20)]
_CURRENCY = 3  # the benchmark's prices of 2 to 5 become 6 to 15, at which a move of 25% spans two endings
_MIN, _MAX = 1.0, 90.0


@dataclass(frozen=True)
class Rule:
    keys: dict[str, Any]  # as a game file has it
    slack: Callable[[Vector], float]  # of a price, as a share of the limit; negative where it is broken


@dataclass(frozen=True, eq=False)
class Shop:
    market: Market
    demand: Callable[[Vector], Vector]
    free_optimum: Vector
    start: Vector
    rules: Sequence[Rule] = ()
    endings: bool = False

    @classmethod
    def draw(cls, family: str, seed: int) -> "Shop":
        market = Market.draw(family, len(GOODS), seed)
        buyer, best = load_model(market.buyer.file), market.optimum()[0]
        start = np.clip(_CURRENCY * market.around(best), _MIN, _MAX)
        return cls(market, lambda price: buyer.best_response(price / _CURRENCY), _CURRENCY * best, start)

    @cached_property
    def game(self) -> Game:
        price = {"start": self.start, "min": _MIN, "max": _MAX}
        if self.endings:
            price |= {"endings": [0.49, 0.99], "max_move": "25%"}
        cost = {key: _CURRENCY * getattr(self.market, key) for key in ("linear", "quadratic")}
        rules = [rule.keys for rule in self.rules]
        return load_game({"kind": "pricing", "goods": GOODS, "price": price, "cost": cost, "rule": rules})

    def profit(self, price: Vector) -> float:
        return _CURRENCY * self.market.profit(price / _CURRENCY, self.demand(price))

    def excess(self, price: Vector) -> float:
        return max([0.0, *(-rule.slack(price) for rule in self.rules)])

    @cached_property
    def best(self) -> float:
        """With endings, the profit at the optimum rounded to the nearest."""
        unit = self.free_optimum
        if self.endings:
            return self.profit(np.round((unit + 0.01) * 2) / 2 - 0.01)
        size = self.profit(unit)
        ends = [
            minimize(
                lambda share: -self.profit(share * unit) / size,
                first / unit,
                method="SLSQP",
                bounds=np.c_[_MIN / unit, _MAX / unit],
                constraints={
                    "type": "ineq",
                    "fun": lambda share: [r.slack(share * unit) for r in self.rules],
                },
                options={"ftol": 1e-13, "maxiter": 500},
            ).x
            * unit
            for first in (unit, self.start)
        ]
        return max(self.profit(price) for price in ends if self.excess(price) < 1e-7)

    def cost_of(self, name: str) -> float:
        """The profit that dropping one rule would add."""
        return (
            replace(self, rules=[rule for rule in self.rules if rule.keys["name"] != name]).best - self.best
        )


def ladders(family: str, seed: int) -> Shop:
    """Ladders join goods of nearly the same start, so about half bind. The cap is 5% below the best mean."""
    shop = Shop.draw(family, seed)
    cap = 0.95 * float(shop.free_optimum.mean())
    rules = [
        Rule({"name": f"ladder {k}", "ladder": [GOODS[i], GOODS[j]]}, lambda p, i=i, j=j: (p[j] - p[i]) / cap)
        for k, (i, j) in enumerate(np.argsort(shop.start).reshape(-1, 2), 1)
    ]
    rules.append(Rule({"name": "cap", "mean_price": "all", "max": cap}, lambda p: 1 - p.mean() / cap))
    return replace(shop, start=shop.start * min(1, cap / shop.start.mean()), rules=rules)


def capacities(family: str, seed: int) -> Shop:
    """Each holds 70% to 90% of the best sales of ten goods. The start is raised to keep them."""
    shop = Shop.draw(family, seed)
    rng, rules = shop.market.rng, []
    for k in range(1, 4):
        use = rng.uniform(0.5, 2, len(GOODS)) * (rng.permutation(len(GOODS)) < 10)
        cap = rng.uniform(0.7, 0.9) * float(use @ shop.demand(shop.free_optimum))
        keys = {"name": f"oven {k}", "sales": dict(zip(GOODS, use, strict=True)), "max": cap}
        rules.append(Rule(keys, lambda p, use=use, cap=cap: 1 - use @ shop.demand(p) / cap))
    shop = replace(shop, rules=rules)
    while shop.excess(shop.start):
        shop = replace(shop, start=np.minimum(1.02 * shop.start, _MAX))
    return shop


def endings(family: str, seed: int) -> Shop:
    shop = Shop.draw(family, seed)
    return replace(shop, start=np.maximum(shop.start, 2.49), endings=True)
