"""Projected subgradient descent on the dual: the loop of LearnPrice, LearnLead and LearnPriceN."""

import math

from ...data.observation import Observation
from ..base import Recommendation, Steps, post
from ..induce.goal import Goal
from .price_set import PriceSet
from .schedule import Inducer, whole


def descent(prices: PriceSet, length: float, gradient_bound: float) -> Inducer:
    """T = ⌈length⌉ steps. The paper prints η with radius and gradient bound the other way up."""
    steps = math.ceil(length)
    eta = prices.radius / (gradient_bound * math.sqrt(steps))

    def run(goal: Goal) -> Steps[Observation]:
        price = prices.origin
        total = 0 * price
        for t in range(1, steps + 1):
            seen = yield from post(price)
            total = total + price
            goal.report(Recommendation(total / t))
            price = prices.project(price - eta * goal.gradient(seen))
        return (yield from goal.post(total / steps))

    return Inducer(run, steps + 1, f"T = {whole(steps)}, η = {eta:.3g}, and one round at their mean price")
