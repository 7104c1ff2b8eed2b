"""Quasi-Newton descent on the dual from means of repeated rounds, which grow as the target nears."""

import math

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ..base import Recommendation, Steps
from .curvature import Curvature
from .exact import propose
from .goal import Goal
from .sample import Sample, repeat

_FEWEST = 4  # repeats of a price
_MOST = 1 << 17
_PROBE = 2.0  # times the proposed move
_CLEAR = 5.0  # times its noise: a gradient this long needs no second look
_STEEP = 3.0  # the ratio of a chord's two slopes beyond which a straight line between them misleads
_RETREATS = 6
_SURE = 16  # repeats that a verdict needs, for their variance to be trusted


def descend_in_noise(goal: Goal, first: list[Observation]) -> Steps[bool]:
    """Return whether the target was hit; False where limits block it. Otherwise it goes on."""
    model = Curvature(goal)
    count, boost = _FEWEST, 1.0
    rounds = first + (yield from repeat(first[0].price, max(count - len(first), 1)))
    best = math.inf
    while True:
        sample = Sample.of(rounds)
        here, gradient = sample.mean, goal.gradient(sample.mean)
        least, most = sample.miss_range(gradient, goal.tolerance)
        if least <= best:  # the newest price stands, unless it is clearly worse than the one before
            best = most
            goal.report(Recommendation.of(here))
        free = goal.free(here)
        slack, most_slack = sample.miss_range(gradient * free, goal.tolerance)
        if most <= 1 or (least > 1 and most_slack <= 0.2 * least and slack == 0):
            if len(rounds) >= _SURE:
                return most <= 1
            rounds = yield from repeat(here.price, _SURE)
            continue
        noise = goal.length(np.sqrt(sample.variance) * free)
        if goal.slack(here) <= 2 * noise or not free.any():
            count = min(2 * count, _MOST)
        price = propose(goal, model, here, gradient, boost)
        if price is None:
            count = min(2 * count, _MOST)
            rounds = yield from repeat(here.price, count)
            continue
        clear = goal.slack(here) > _CLEAR * noise
        price, boost = yield from _line_search(goal, model, sample, price, boost, count // 2, clear)
        rounds = yield from repeat(price, count)


def _line_search(
    goal: Goal, model: Curvature, sample: Sample, proposed: Vector, boost: float, count: int, clear: bool
) -> Steps[tuple[Vector, float]]:
    """The price along the proposed move at which the dual's slope is about 0, and the next move's boost."""
    span, here = goal.span, sample.mean.price

    def measure(move: Vector) -> Steps[Sample]:
        return Sample.of((yield from repeat(span.step(here, move), count)))

    # Near the noise, the rounds that chose the move would flatter it: fresh ones on either side measure it.
    move = proposed - here
    behind = sample if clear else (yield from measure(-move))
    ahead = yield from measure(move if clear else _PROBE * move)
    for retreats_left in reversed(range(_RETREATS + 1)):
        chord = ahead.mean.price - behind.mean.price
        before, after = (float(goal.gradient(end.mean) @ chord) for end in (behind, ahead))
        doubt = math.sqrt(chord**2 @ (behind.variance + ahead.variance + 4 * sample.variance) / 2)
        if not retreats_left or after <= _STEEP * abs(before) + 2.5 * doubt:
            break
        ahead = yield from measure((ahead.mean.price - here) / 3)
    if after - before <= 2.5 * doubt:
        return ahead.mean.price if before + after < -2 * doubt else here, min(3 * boost, 1e12)
    model.learn(behind.mean, ahead.mean)
    share = min(max(before / (before - after), 0.0), 1.5)
    return span.step(here, behind.mean.price + share * chord - here), 1.0 if share < 1.5 else 2 * boost
