"""The leader's CPU time for 1,000 goods under 1,000 rules."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from watchlearn import Answer
from watchlearn.leader import pricing_game
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver

_GOODS, _BASKETS = 1000, 9
_EXACT_ROUNDS, _NOISY_ROUNDS = 20, 5
_ENDINGS = {"endings": [0.49, 0.99], "max_move": "25%"}
_NOISY = {"answers": "noisy", "trials": "real"}


def table() -> Iterator[list[str]]:
    yield ["answers", "prices", "rounds", "seconds a round: mean", "most", "seconds for the result"]
    for settings in ({}, _NOISY):
        for keys in ({}, _ENDINGS):
            yield [
                "noisy" if settings else "exact",
                "with endings" if keys else "any",
                *_measure(keys, settings),
            ]


def _measure(keys: dict[str, Any], settings: dict[str, Any]) -> list[str]:
    """Ladders between random pairs of goods, caps on baskets of 50, and a cap on the mean price."""
    rng = np.random.default_rng(0)
    goods, start = np.array([f"good {i}" for i in range(_GOODS)]), rng.integers(5, 20, _GOODS) - 0.01
    pairs = [rng.choice(_GOODS, 2, replace=False) for _ in range(_GOODS - _BASKETS - 1)]
    rules = [
        *({"ladder": goods[pair[np.argsort(start[pair])]].tolist()} for pair in pairs),
        *({"prices": rng.choice(goods, 50, replace=False), "max": "+3%"} for _ in range(_BASKETS)),
        {"mean_price": "all", "max": "+2%"},
    ]
    elasticity = rng.uniform(2, 4, _GOODS)
    cost = start * (1 - 1 / elasticity) * np.exp(rng.normal(0.1, 0.2, _GOODS))
    game = pricing_game(
        goods, start=start, min_price=start / 2, max_price=2 * start, cost=cost, rule=rules, **keys
    )
    driver, seconds = Driver(game, Settings(**settings), _NOISY_ROUNDS if settings else _EXACT_ROUNDS), []
    prices = driver.ask(1)
    while prices:
        sales = 500 * (prices[0] / start) ** -elasticity
        seen = observe(game, prices[0], Answer(rng.poisson(sales) if settings else sales))
        began = time.process_time()
        driver.tell(seen)
        prices = driver.ask(1)
        seconds.append(time.process_time() - began)
    began = time.process_time()
    driver.result()
    times = np.mean(seconds), max(seconds), time.process_time() - began
    return [str(len(seconds)), *(f"{value:.2f}" for value in times)]
