"""A game, its hidden follower and its best payoff; and the score of a run against them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from watchlearn import Answer
from watchlearn.arrays import Vector
from watchlearn.follower.answers import make_responder
from watchlearn.follower.faults import Faults, FaultyResponder
from watchlearn.follower.file import load_model
from watchlearn.follower.model import Model
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.data.observe import observe
from watchlearn.leader.game import Game
from watchlearn.leader.game.files.load import load_game
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.run.driver import Driver
from watchlearn.leader.run.result import Result


@dataclass(eq=False)
class Case:
    game_file: dict[str, Any]
    follower_file: dict[str, Any]
    best: float  # the best true payoff, found with full information
    mode: dict[str, Any] = field(default_factory=dict)  # arguments of make_responder
    outliers: float = 0.0  # the share of answers that are wild

    @cached_property
    def game(self) -> Game:
        return load_game(self.game_file)

    @cached_property
    def model(self) -> Model:
        return load_model(self.follower_file)

    @cached_property
    def start_payoff(self) -> float:
        return self.truth(self.game.start)

    def truth(self, price: Vector) -> float:
        """The payoff of the exact best response."""
        return observe(self.game, price, self.model.report(price, self.model.best_response(price))).payoff

    def share_left(self, price: Vector) -> float:
        return (self.best - self.truth(price)) / (self.best - self.start_payoff)

    def follower(self, seed: int = 0) -> Callable[[Vector], Answer]:
        responder, rounds = make_responder(self.model, seed=seed, **self.mode), count()
        if self.outliers:
            responder = FaultyResponder(responder, Faults(outliers=self.outliers), seed)
        return lambda price: responder.answer(price, "benchmark", next(rounds))


@dataclass(frozen=True)
class Score:
    result: Result
    shares: list[float]  # the share left by the recommendation after each round

    def rounds_to(self, level: float) -> float:
        """The round from which the share left stays under the level; infinite if it ends above."""
        above = [k for k, share in enumerate(self.shares) if share > level]
        return np.inf if self.shares[-1] > level else above[-1] + 2 if above else 1


def score(
    case: Case,
    max_rounds: int | None,
    seed: int = 0,
    history: list[Observation] | None = None,
    **settings: Any,
) -> Score:
    """Run the leader against the case's follower in this process."""
    game, respond = case.game, case.follower(seed)
    driver = Driver(game, Settings(seed=seed, **settings), max_rounds, history or ())
    shares, judged, share = [], None, 1.0
    while prices := driver.ask():
        for price in prices:
            driver.tell(observe(game, price, respond(price)))
            if (best := driver.task.recommendation) is not judged and best is not None:
                judged, share = best, case.share_left(game.limits.nearest(best.price))
            shares.append(share)
    return Score(driver.result(), shares)
