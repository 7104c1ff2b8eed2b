"""A market with a known optimum, and a method whose prices depend on all that a resumed run must restore."""

import json
from unittest import mock

import numpy as np

from watchlearn.leader.methods.base import Method, Recommendation, Stop

GAME = {
    "kind": "pricing",
    "goods": ["tea", "coffee"],
    "price": {"start": [3.0, 3.5], "min": 0.5, "max": 9},
    "cost": {"linear": [1.0, 2.0]},
}
GAME_FILE = """kind = "pricing"
goods = ["tea", "coffee"]

[price]
start = [3.0, 3.5]
min = 0.5
max = 9

[cost]
linear = [1.0, 2.0]
"""
FOLLOWER_FILE = 'model = "quadratic"\nlinear = [10, 12]\nquadratic = [1, 0.5]\n'
BEST_PRICE, BEST_PAYOFF = [5.5, 7.0], 70.25


def demand(price):
    return (np.array([10.0, 12.0]) - price) * [1, 2]


class Recorder:
    """`demand`, which keeps its prices and can fail in one round."""

    def __init__(self, fail_at=None, error=KeyboardInterrupt):
        self.prices, self._fail_at, self._error = [], fail_at, error

    def __call__(self, price):
        if len(self.prices) + 1 == self._fail_at:
            raise self._error
        self.prices.append(price.tolist())
        return demand(price)


def use_method(steps, rounds=1000):
    """Put `steps` in the place of `auto`."""
    return mock.patch("watchlearn.leader.methods.auto.AUTO", Method(steps, lambda game: rounds))


def search(spread=1.0, batch=3, stop_after=None):
    """Random search around the best round, which reads its seed, history, answers and budget."""

    def steps(task):
        known = list(task.history)
        while stop_after is None or task.rounds < stop_after:
            best = max(known, key=lambda seen: seen.payoff, default=None)
            if best is not None and task.seen:
                task.recommendation = Recommendation.of(best)
            center = task.game.start if best is None else best.price
            width = spread * (1 + task.rounds_left / 100)
            known += yield center + width * task.rng.normal(size=(batch, task.game.size))
        return Stop("converged", "the search is over")

    return use_method(steps, rounds=12)


def records(journal, kind=None):
    found = [json.loads(line) for line in journal.read_bytes().splitlines()]
    return [record for record in found if kind in (None, record["type"])]


def numbers(values):
    return ",".join(map(repr, np.asarray(values).tolist()))
