"""A shop whose truth is known, as a follower for the arena."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize

from watchlearn import Answer
from watchlearn.arrays import Matrix, Vector
from watchlearn.follower import Model
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.data.observe import observe
from watchlearn.leader.game import Game
from watchlearn.leader.game.files.load import load_game

YEAR = 52


@dataclass(eq=False)
class Shop(Model):
    game_file: dict[str, Any]
    sell: Callable[[Vector, int], Answer]  # in a week; those of the history are below 0
    mean_sales: Callable[[Vector], tuple[Vector, Matrix]]  # over the year; and each store's slopes in price
    past_prices: Matrix

    def __post_init__(self) -> None:
        self.size = self.past_prices.shape[1]

    def best_response(self, price: Vector) -> Vector:
        return self.mean_sales(price)[0]

    def answer(self, price: Vector, run_id: str, round: int) -> Answer:
        return self.sell(price, round - 1)

    def drawn(self) -> dict[str, Any]:
        """As a study's `draw` returns it. Under rules, the arena searches for the best prices."""
        best = {} if "rule" in self.game_file else {"best": lambda: self.profit(self.best_price)}
        return {"game": self.game_file, "follower": self, "history": self.history(), **best}

    @cached_property
    def game(self) -> Game:
        return load_game(self.game_file)

    def seen(self, price: Vector, week: int) -> Observation:
        return observe(self.game, price, self.sell(price, week))

    def history(self) -> list[Observation]:
        return [self.seen(price, week) for week, price in enumerate(self.past_prices, -len(self.past_prices))]

    def profit(self, price: Vector) -> float:
        return self.game.payoff(price, self.best_response(price))

    def gain(self, price: Vector) -> float:
        return self.profit(price) - self.profit(self.game.start)

    @property
    def elasticities(self) -> Matrix:
        """Of a single store, at the start: (sales of, price of)."""
        sold, (slopes,) = self.mean_sales(self.game.start)
        return np.asarray(slopes * self.game.start / sold[:, None])

    @cached_property
    def best_price(self) -> Vector:
        """Not rounded. The arena's own search has no slopes, which makes it too slow for a chain."""
        game, unit = self.game, self.profit(self.game.start)

        def loss(price: Vector) -> tuple[float, Vector]:
            (sold, slopes), margin = self.mean_sales(price), price - self.game_file["cost"]["linear"]
            gradient = sold + np.einsum("si,sij->sj", margin.reshape(len(slopes), -1), slopes).ravel()
            return -(margin @ sold) / unit, -gradient / unit

        bounds, tight = (
            np.column_stack([game.limits.lower, game.limits.upper]),
            {"ftol": 1e-13, "gtol": 1e-10},
        )
        return np.asarray(minimize(loss, game.start, jac=True, bounds=bounds, options=tight).x)


def cost_for(best: Vector, mean_sales: Callable[[Vector], tuple[Vector, Matrix]]) -> Vector:
    """The unit costs at which these prices are the best."""
    sold, slopes = mean_sales(best)
    margin = np.linalg.solve(np.swapaxes(slopes, 1, 2), -sold.reshape(len(slopes), -1, 1))
    return np.maximum(best - margin.ravel(), 0)
