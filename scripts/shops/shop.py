"""A shop whose truth is known, and the score of a year of pricing it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize

from watchlearn import Answer
from watchlearn.arrays import Matrix, Vector
from watchlearn.leader.data.observation import Interval, Observation
from watchlearn.leader.data.observe import observe
from watchlearn.leader.game import Game
from watchlearn.leader.game.files.load import load_game
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver
from watchlearn.leader.run.result import Result


@dataclass(eq=False)
class Shop:
    game_file: dict[str, Any]
    answer: Callable[[Vector, int], dict[str, Any]]  # an Answer's fields in a week; history's are below 0
    mean_sales: Callable[[Vector], tuple[Vector, Matrix]]  # over the year; and each store's slopes in price
    past_prices: Matrix

    @cached_property
    def game(self) -> Game:
        return load_game(self.game_file)

    @cached_property
    def cost(self) -> Vector:
        return np.asarray(self.game_file["cost"]["linear"])

    def seen(self, price: Vector, week: int) -> Observation:
        return observe(self.game, price, Answer(**self.answer(price, week)))

    def history(self) -> list[Observation]:
        return [self.seen(price, week) for week, price in enumerate(self.past_prices, -len(self.past_prices))]

    def profit(self, price: Vector) -> float:
        return float((price - self.cost) @ self.mean_sales(price)[0])

    @cached_property
    def best(self) -> float:
        """By SciPy, with full information, and prices not rounded."""
        game, unit = self.game, self.profit(self.game.start)

        def loss(price: Vector) -> tuple[float, Vector]:
            (sold, slopes), margin = self.mean_sales(price), price - self.cost
            gradient = sold + np.einsum("si,sij->sj", margin.reshape(len(slopes), -1), slopes).ravel()
            return -(margin @ sold) / unit, -gradient / unit

        how: dict[str, Any] = {"method": "L-BFGS-B", "options": {"ftol": 1e-13, "gtol": 1e-10}}
        if (rules := game.limits.rules) is not None:
            from scipy.optimize import LinearConstraint

            kept = LinearConstraint(rules.weights.toarray(), rules.lower, rules.upper)
            how = {"method": "SLSQP", "constraints": kept, "options": {"ftol": 1e-12, "maxiter": 500}}
        bounds = np.column_stack([game.limits.lower, game.limits.upper])
        return -unit * float(minimize(loss, game.start, jac=True, bounds=bounds, **how).fun)


@dataclass(frozen=True, eq=False)
class Year:
    """What a way of pricing did. Gains are shares of the start's true profit."""

    possible: float
    gain: float  # of the recommendation
    earned: float  # over the rounds, trials included
    move: float  # the mean change of a price from one round to the next, as a share
    interval: Interval | None = None  # that was given for the gain
    result: Result | None = None

    @classmethod
    def of(cls, shop: Shop, posted: list[Vector], price: Vector, result: Result | None = None) -> "Year":
        start = shop.profit(shop.game.start)
        given = result and result.gain_interval
        return cls(
            shop.best / start - 1,
            shop.profit(price) / start - 1,
            float(np.mean([shop.profit(price) for price in posted])) / start - 1,
            float(np.abs(np.diff(np.log([shop.game.start, *posted]), axis=0)).mean()),
            (given[0] / start, given[1] / start) if given else None,
            result,
        )

    @property
    def left(self) -> float:
        return 1 - self.gain / self.possible

    @property
    def covered(self) -> bool:
        return self.interval is not None and self.interval[0] - 1e-12 <= self.gain <= self.interval[1] + 1e-12

    @property
    def claimed(self) -> bool:
        return self.interval is not None and self.interval[0] > 0


def auto(shop: Shop, rounds: int, seed: int, trials: str = "real", **tuning: float) -> Year:
    tuned = {f"ShopTuning.{name}": value for name, value in tuning.items()}
    driver = Driver(
        shop.game, Settings(seed=seed, answers="noisy", trials=trials, tuning=tuned), rounds, shop.history()
    )
    posted: list[Vector] = []
    while prices := driver.ask():
        for price in prices:
            driver.tell(shop.seen(price, len(posted)))
            posted.append(price)
    result = driver.result()
    return Year.of(shop, posted + [result.price] * (rounds - len(posted)), result.price, result)
