"""LearnPriceN on the practical schedule: stochastic descent in stages that double, each averaged."""

import math
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...data.repeats import Pool
from ..base import Recommendation, Steps
from ..induce.goal import Goal
from ..induce.noisy import repeat

_STEPS = 16  # in a stage; the rounds of one step share a price and travel as one batch
_MOST = 1 << 14  # rounds in a step


def practical_averaging(goal: Goal, price: Vector, reach: float = 1.0, batch: int = 1) -> Steps[Vector]:
    """Return the last stage's mean price, once its mean action hits the target or limits block it.

    A stage may travel `reach` times a price's size. That doubles while the error keeps its sign, and
    shrinks once the price only wanders.
    """
    span = goal.span
    travel = reach * np.maximum(np.abs(price), 0.1 * span.scale) / math.sqrt(_STEPS)
    while True:
        rounds: list[Observation] = []
        squares = np.zeros(len(price))
        for t in range(1, _STEPS + 1):
            posted = yield from repeat(price, batch)
            rounds += posted
            gradient = span.game.sign * (goal.target - np.mean([seen.action for seen in posted], axis=0))
            squares += gradient**2
            price = span.step(price, -travel * gradient / np.sqrt(squares * _STEPS / t + 1e-300) * 2)
        stage, last = Pool.of(rounds), rounds[-1].price
        gradient = goal.gradient(stage.mean)
        drifting = np.abs(gradient) > 1.5 * np.sqrt(stage.variance_of_mean)
        held = drifting & ~span.face(last, gradient).free
        price = np.where(held, last, np.mean([seen.price for seen in rounds], axis=0))
        goal.report(Recommendation.of(replace(stage.mean, price=price)))
        if goal.miss_range(gradient * ~held, stage.variance_of_mean)[1] <= 1:
            return price
        if (drifting & ~held).any():
            price = np.where(drifting, last, price)
        else:
            batch = min(2 * batch, _MOST)
        travel = travel * np.where(held, 1.0, np.where(drifting, 2.0, 0.6))
