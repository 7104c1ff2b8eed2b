"""Quasi-Newton descent on the dual from means of repeated rounds, which grow as the target nears."""

import math

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...data.repeats import Pool
from ..base import Steps
from .curvature import Curvature
from .exact import LONGEST, propose
from .goal import Goal

SURE = 16  # repeats that a verdict needs, for their variance to be trusted
_FEWEST = 4  # repeats of a price: each end of a chord gets half, and a variance takes two
_MOST = 131_072  # repeats of a price, to bound the memory
_BATCH = 4096  # rounds that are asked for at once
_PROBE = 2.0  # times the proposed move, so that the chord brackets the minimum
_SIGNIFICANT = 2.5  # standard errors that it takes for a chord to show curvature, or a slope
_STEEP = 3.0  # the ratio of a chord's two slopes beyond which a straight line between them misleads
_RETREATS = 6  # from a chord that steep, each to 1 / _STEEP of its length
_EXTRAPOLATION = 1.5  # times the chord: further on, its straight line is not trusted
_HELD = 0.2  # of the miss: where the free prices can close no more, the rest is beyond the limits


def descend_in_noise(goal: Goal, first: Observation) -> Steps[bool]:
    """Return whether the recommended price hits the target; False where limits block it. Or go on."""
    model, count, stretch, best = Curvature(goal), _FEWEST, 1.0, math.inf
    between_notches = False  # the best price along a clear gradient rounds to the present one
    rounds = [first, *(yield from repeat(first.price, count - 1))]
    while True:
        pool = Pool.of(rounds)
        here, face = pool.mean, goal.face(pool.mean)
        least, most = goal.miss_range(goal.error(here), pool.variance_of_mean)
        settled = most <= 1 or _held(goal, pool, least) or (between_notches and least > 1)
        if least <= best or settled:  # the newest price stands, unless it is clearly worse than the last
            best = most
            goal.recommend(here)
        if settled and len(rounds) >= SURE:
            return most <= 1
        if settled:
            rounds = yield from repeat(here.price, SURE)
            continue
        noise = goal.length(np.sqrt(pool.variance_of_mean) * face.free)
        price, clear = propose(goal, model, here, stretch), goal.slack(here) > goal.tuning.clear * noise
        if goal.slack(here) <= goal.tuning.faint * noise or price is None:
            count = min(2 * count, _MOST)
        if price is not None:
            price, stretch = yield from _line_search(goal, model, pool, price, stretch, count // 2, clear)
        price = here.price if price is None else price
        if clear and goal.span.on_grid and np.array_equal(price, here.price):
            price = yield from _single_notch(goal, model, pool, count // 2)
        between_notches = clear and goal.span.on_grid and np.array_equal(price, here.price)
        rounds = yield from repeat(price, count)


def repeat(price: Vector, count: int) -> Steps[list[Observation]]:
    rounds: list[Observation] = []
    while len(rounds) < count:
        rounds += yield np.tile(price, (min(count - len(rounds), _BATCH), 1))
    return rounds


def _single_notch(goal: Goal, model: Curvature, pool: Pool, count: int) -> Steps[Vector]:
    """On a coarse grid a joint move overshoots in some prices, though one price alone may still gain."""
    here, gradient = pool.mean.price, goal.gradient(pool.mean)
    notch = np.where(gradient > 0, *goal.span.limits.neighbours(here))
    promise = gradient * (here - notch)
    for good in np.argsort(-promise)[:_FEWEST]:
        moved = goal.span.limits.nearest(np.where(np.arange(len(here)) == good, notch, here))
        if promise[good] > 0 and not np.array_equal(moved, here):
            price, _ = yield from _line_search(goal, model, pool, moved, 1.0, count, clear=True)
            if not np.array_equal(price, here):
                return price
    return here


def _held(goal: Goal, pool: Pool, least_miss: float) -> bool:
    """Whether the target is surely missed, and the allowed moves can close little or nothing of that."""
    here, face = pool.mean, goal.face(pool.mean)
    slack, most_slack = goal.miss_range(face.tangent(goal.gradient(here)), pool.variance_of_mean * face.free)
    return least_miss > 1 and most_slack <= _HELD * least_miss and slack == 0


def _line_search(
    goal: Goal, model: Curvature, pool: Pool, proposed: Vector, stretch: float, count: int, clear: bool
) -> Steps[tuple[Vector, float]]:
    """The price along the proposed move at which the dual's slope is about 0, and the next step's stretch."""
    span, here = goal.span, pool.mean.price

    def measure(move: Vector) -> Steps[Pool]:
        return Pool.of((yield from repeat(span.step(here, move), count)))

    # Near the noise, the rounds that chose the move would flatter it: fresh ones on either side measure it.
    move = proposed - here
    behind = pool if clear else (yield from measure(-move))
    ahead = yield from measure(move if clear else _PROBE * move)
    for retreats_left in reversed(range(_RETREATS + 1)):
        chord = ahead.mean.price - behind.mean.price
        before, after = (float(goal.gradient(end.mean) @ chord) for end in (behind, ahead))
        # The variance of the slopes' difference: the mean of what the ends show, and what the centre does.
        variance = (behind.variance_of_mean + ahead.variance_of_mean) / 2 + 2 * pool.variance_of_mean
        error = math.sqrt(chord**2 @ variance)
        if not retreats_left or after <= _STEEP * abs(before) + _SIGNIFICANT * error:
            break
        ahead = yield from measure((ahead.mean.price - here) / _STEEP)
    if after - before <= _SIGNIFICANT * error:
        downhill = before + after < -_SIGNIFICANT * error
        return ahead.mean.price if downhill else here, min(goal.tuning.expansion * stretch, LONGEST)
    model.learn(behind.mean, ahead.mean)
    share = min(max(before / (before - after), 0.0), _EXTRAPOLATION)
    price = span.step(here, behind.mean.price + share * chord - here)
    return price, 1.0 if share < _EXTRAPOLATION else 2 * stretch
