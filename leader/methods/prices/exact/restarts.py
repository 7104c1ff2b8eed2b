"""Moves that no gradient suggests: from the history, for goods that don't sell, and to another peak."""

from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np

from watchlearn.arrays import Vector

from ....data.agreement import complete
from ....data.observation import Observation
from ....models.response import SYMMETRIC, ResponseModel
from ...base import Steps
from .state import Point, Search
from .step import propose

_FEWEST_PAST, _MOST_PAST = 4, 100  # rounds: fewer show no elasticities, and more add little
_CUTS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # of the margin that is left: together they take 99.9% of it
_BLIND_CUTS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)  # in levels, where the cost is unknown: a factor of 30
_NEGLIGIBLE = 1e-3  # of the mean turnover of a good
_OVERPRICED = 2.0  # times the margin that would be best for the good alone
_FAR = (-1.0, -0.7, -0.4, 0.4, 0.7, 1.0)  # in levels: from beyond a step's usual length to a factor of e
_CLEARLY = 10  # times the asymmetry that a sweep may show by its own width
_ASYMMETRIC = (
    "The cross effects of prices are not symmetric. A budget causes that, and so does a follower who errs "
    "in a steady way."
)


def resume(search: Search, known: list[Observation], begin: Vector | None) -> Steps[bool]:
    """Go on from this run's best answer that still holds, or from where it stood. True if there is one."""
    task, limits = search.task, search.task.game.final_limits
    if begin is None and not known and len(task.history) > task.past:
        begin = task.coming.shelf
    if begin is not None:
        known = [*known, (yield from search.oracle.post(limits.nearest(begin)))]
    if not known:
        return False
    for before, after in pairwise(known):
        search.response.add(before, after, (before.action != 0) & (after.action != 0))
    search.payoff.learn(known, retune=len(known) > _FEWEST_PAST)
    # The best round may lie beyond today's limits. The nearest allowed price is then a good guess.
    best = max([search.base, *known], key=lambda seen: (-search.shortfall(seen), seen.payoff))
    search.base = yield from search.oracle.post(limits.nearest(best.price, search.axis.scale(best.price)))
    if search.base in search.oracle.trusted or not search.oracle.steady:
        search.keep(search.base)
    return search.base is not search.start


def warm_start(search: Search) -> Steps[None]:
    """Take one step from the best past round, by a model of the history alone. The history may be noisy."""
    game, history = search.task.game, search.task.history[: search.task.past]
    past = [seen for seen in history if complete(seen) and np.isfinite(seen.payoff)]
    if not past:
        return
    search.payoff.learn([*past, search.base], retune=True)
    rounds = [*past[-_MOST_PAST:], search.base]
    origin = max(rounds, key=lambda seen: (-search.excess(seen), seen.payoff))
    model, selling = ResponseModel(game.sign, search.axis, len(rounds)), origin.action != 0
    for before, after in pairwise(rounds):
        model.add(before, after, selling & (before.action != 0) & (after.action != 0))
    price = origin.price
    if len({seen.price.tobytes() for seen in rounds}) > _FEWEST_PAST:
        model.refit(origin, selling)
        point = Point(
            origin, selling, model.at(origin, selling), search.payoff.slopes(origin.price, origin.action)
        )
        price = propose(replace(search, response=model, base=origin, points=deque([point]))).price
    seen = yield from search.oracle.post(game.final_limits.nearest(price))
    if search.beats(seen, search.base):
        search.move_to(seen)


def restore_sales(search: Search, least: Vector | float = 0.0) -> Steps[bool]:
    """Move the prices of goods that don't sell towards break-even, once for each. True if one then sells.

    A good counts as selling above its `least` action.
    """
    game, seen = search.task.game, search.base
    unsold = (np.abs(seen.action) <= least) & ~search.restored
    if not unsold.any():
        return False
    search.restored = search.restored | unsold
    for cut, blind_cut in zip(_CUTS, _BLIND_CUTS, strict=True):
        if search.payoff.known:
            margin = search.charges.margin(search.payoff.slopes(seen.price, seen.action), seen)
            move = -game.sign * cut * np.maximum(margin, 0)
        else:
            move = search.axis.shifted(seen.price, -game.sign * blind_cut) - seen.price
        price = game.final_limits.nearest(seen.price + move * (unsold & (np.abs(seen.action) <= least)))
        if (price == seen.price).all():
            break
        seen = yield from search.oracle.post(price)
    if sells := bool((np.abs(seen.action) > least)[unsold].any()):
        search.base = seen
    return sells


def retry_unsold(search: Search) -> Steps[bool]:
    """Try the goods that don't sell again, if the payoff has changed since.

    Among them are those priced so far above their best that their sales are too small to count in a step.
    """
    if abs(search.best.payoff - search.retried_at) <= search.tolerance:
        return False
    search.retried_at, search.restored = search.best.payoff, np.False_
    base = search.base
    overpriced = search.response.at(base, search.responsive).own * search.margin > _OVERPRICED * base.action
    least = overpriced * _NEGLIGIBLE * search.turnover(base) / len(base.price) / search.scale
    if sells := (yield from restore_sales(search, least)):
        search.move_to(search.base)
    return sells


def try_other_peak(search: Search) -> Steps[bool]:
    """Without a utility behind it, demand can have several peaks: try the best far move of one price."""
    task, base, responsive = search.task, search.base, search.responsive
    if (search.response.asymmetry or 0.0) <= _CLEARLY * SYMMETRIC:
        return False
    if not task.local:
        task.local = True
        task.note("asymmetric", _ASYMMETRIC)
    best, most = base.price, search.payoff.value(base.price, base.action) + search.tolerance
    for levels in _FAR:
        far = replace(task.game.final_limits, rules=None).nearest(search.axis.shifted(base.price, levels))
        for good in (far != base.price).nonzero()[0]:
            price = np.where(np.arange(len(far)) == good, far, base.price)
            payoff = search.payoff.value(price, search.response.predict(base, price, responsive))
            if payoff > most and task.game.final_limits.allows(price):
                best, most = price, payoff
    seen = yield from search.oracle.post(best)
    better = search.beats(seen, search.best, by=search.tolerance)
    if better:
        search.move_to(seen)
    return better
