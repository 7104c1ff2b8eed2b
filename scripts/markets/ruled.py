"""Shops under rules, and their best prices by SciPy's SLSQP with full information."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize

from watchlearn.arena.score import Finished
from watchlearn.arrays import Vector
from watchlearn.follower import Model, load_model

from .market import Market
from .variants import Draw

GOODS = [f"good {i + 1}" for i in range(20)]
_CURRENCY = 3  # a market's prices of 2 to 5 become 6 to 15, at which a move of 25% spans two endings
_MIN, _MAX = 1.0, 90.0
_ENDINGS = {"endings": [0.49, 0.99], "max_move": "25%"}


class _Buyers(Model):
    def __init__(self, size: int, demand: Callable[[Vector], Vector]) -> None:
        self.size, self._demand = size, demand

    def best_response(self, price: Vector) -> Vector:
        return self._demand(price)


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

    def drawn(self) -> Draw:
        price = {"start": self.start, "min": _MIN, "max": _MAX}
        if self.endings:
            price |= _ENDINGS
        cost = {key: _CURRENCY * getattr(self.market, key) for key in ("linear", "quadratic")}
        rules = [rule.keys for rule in self.rules]
        return {
            "game": {"kind": "pricing", "goods": GOODS, "price": price, "cost": cost, "rule": rules},
            "follower": _Buyers(len(GOODS), self.demand),
            "best": lambda: self.best,
            "scores": {"cost_error": self.cost_error},
        }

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

    def cost_error(self, run: Finished) -> float | None:
        """The relative error of what the result says that its dearest rule costs."""
        if not run.result.binding or (dearest := run.result.binding[0])["cost"] is None:
            return None
        without = replace(self, rules=[rule for rule in self.rules if rule.keys["name"] != dearest["rule"]])
        return abs(dearest["cost"] / max(without.best - self.best, 1e-12) - 1)


@cache
def ladders(seed: int, family: str) -> Draw:
    """Ladders join goods of nearly the same start, so about half bind. The cap is 5% below the best mean."""
    shop = Shop.draw(family, seed)
    cap = 0.95 * float(shop.free_optimum.mean())
    rules = [
        Rule({"name": f"ladder {k}", "ladder": [GOODS[i], GOODS[j]]}, lambda p, i=i, j=j: (p[j] - p[i]) / cap)
        for k, (i, j) in enumerate(np.argsort(shop.start).reshape(-1, 2), 1)
    ]
    rules.append(Rule({"name": "cap", "mean_price": "all", "max": cap}, lambda p: 1 - p.mean() / cap))
    return replace(shop, start=shop.start * min(1, cap / shop.start.mean()), rules=rules).drawn()


@cache
def capacities(seed: int, family: str) -> Draw:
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
    return shop.drawn()


@cache
def endings(seed: int, family: str) -> Draw:
    shop = Shop.draw(family, seed)
    return replace(shop, start=np.maximum(shop.start, 2.49), endings=True).drawn()


def thousand_rules(seed: int, endings: bool) -> Draw:
    """For timing: 1,000 goods under 990 ladders of random pairs, nine baskets of 50 and a cap on the mean.

    `best` is the profit without the rules, so it is only a bound.
    """
    rng, size = np.random.default_rng(seed), 1000
    goods, start = np.array([f"good {i}" for i in range(size)]), rng.integers(5, 20, size) - 0.01
    pairs = [rng.choice(size, 2, replace=False) for _ in range(990)]
    rules = [
        *({"ladder": goods[pair[np.argsort(start[pair])]].tolist()} for pair in pairs),
        *({"prices": rng.choice(goods, 50, replace=False).tolist(), "max": "+3%"} for _ in range(9)),
        {"mean_price": "all", "max": "+2%"},
    ]
    elasticity = rng.uniform(2, 4, size)
    free = start * np.exp(rng.normal(0.1, 0.2, size))
    price = {"start": start, "min": start / 2, "max": 2 * start} | (_ENDINGS if endings else {})
    cost = {"linear": free * (1 - 1 / elasticity)}
    game = {"kind": "pricing", "goods": goods.tolist(), "price": price, "cost": cost, "rule": rules}
    buyers = _Buyers(size, lambda price: 500 * (price / start) ** -elasticity)
    return {"game": game, "follower": buyers, "best": (free / elasticity) @ buyers.best_response(free)}
