"""Tolls that test what the rounds have not shown.

A link's toll rests on its slope, and only rounds in which its flow moved say anything about that. A flow may
sit at a corner, where all of one trip has come or gone, until a far larger toll moves the next trip.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.roads.latency import Latency

from ...models.traffic.counts import SMALL_LINK, Counts
from ...models.traffic.curves import STEEP_POWER, CurvePrior
from ...models.traffic.network import TrafficModel, mean_toll_weight
from .descent import merit
from .learner import Learner
from .space import TollSpace

_APART = 0.03  # flows that differ by less, relative to the link's, count as one
_NEAR = 0.6  # a flow further off says little about the slope
_MOVE = 0.1, 0.35  # the relative change of flow that a push aims for
_PUSHES = 0.125, 4.0  # the least and the most, relative to the link's cost
_EFFORT = 2000  # links pushed × links
_UNUSED = 1e-3  # of the usual flow, or of the link's highest
_TESTED = 1.2  # of a link's cost: a flow that such a toll doesn't move needs none
_STEEP_DRAWS = 6  # on a small network; each makes other links the steepest


def steeper_plans(learner: Learner) -> Iterator[tuple[Vector, float]]:
    """The best tolls if the links that have hardly varied are not as fitted, and what each would gain.

    The draws are the same in every round, so that trials which must go in steps keep their direction.
    """
    fit, links = learner.fit, len(learner.known.start)
    guessing = learner.known.trips is None or len(fit.counts.total) < 3
    if guessing and (raised := _raised(learner)) is not None:
        yield raised, np.inf
    if not learner.known.timed:
        rng = learner.task.rng
        if (guessed := _guessed_curves(fit.model.latency, fit.counts, fit.flow, rng)) is not None:
            toll, used = learner.plan_on(replace(fit.model, latency=guessed), rng).toll, _used(fit.counts)
            if not used.all():
                # Raising the cost of all used links in proportion moves nobody, except on to an empty link.
                toll = toll + used * learner.link_costs(toll) * rng.uniform()
            yield learner.space.nearest(toll), np.inf
        return
    if learner.beyond_time:
        return
    quick = links * _STEEP_DRAWS < _EFFORT / 20 and fit.counts.still.any() and not fit.model.logit
    for draw in range(_STEEP_DRAWS if quick else 1):
        rng = learner.rng("steep", draw)
        prior = CurvePrior.drawn(links, rng) if draw else CurvePrior.steep(links, rng)
        model = replace(fit.model, latency=learner.estimator.curves(fit.counts, fit.flow, prior))
        plan = learner.plan_on(model, rng)
        now = min(learner.expected(learner.best, model), merit(model, learner.space, learner.plan().toll))
        yield plan.toll, now - plan.cost


def slightly_worse(learner: Learner, toll: Vector) -> Vector:
    """On the way from the best round to `toll`, as far as the model loses a tenth of the gain."""
    best, space = learner.seen.toll[learner.best], learner.space
    allowed = learner.model.cost(best) + learner.stake / 10
    for _ in range(12):
        nearer = space.nearest(best + 0.6 * (toll - best))
        if learner.model.cost(toll) <= allowed or np.array_equal(nearer, best):
            break
        toll = nearer
    return toll


def beyond(learner: Learner, best: Vector) -> Vector | None:
    """Twice as far from the start as `best`, unless a round has gone well past it."""
    start, way = learner.known.start, best - learner.known.start
    passed = ((learner.seen.toll - start) @ way).max() >= 1.5 * (way @ way)
    toll = learner.space.nearest(start + 2 * way)
    return None if passed or learner.rounds.was_posted(toll) else toll


def moving_thin_links(
    model: TrafficModel, space: TollSpace, counts: Counts, plan: Vector, among: Mask, rng: np.random.Generator
) -> Vector | None:
    """A toll near `plan` under which `model` moves thinly seen links, or None if it can move none.

    A link is thinly seen until it has had two distinct flows on each side of the planned one.
    """
    flow, weight = model.flow(plan), mean_toll_weight(model.trips)
    size = np.maximum(flow, SMALL_LINK * counts.usual_flow)
    thin = (_distinct((counts.flow - flow) / size) < 2) & (flow > _APART * size) & space.tollable & among
    wanted = rng.permutation(np.argwhere(thin))[: int(np.clip(_EFFORT / len(plan), 4, 24))]
    cost, toll, pushed = model.latency.time(flow) / weight + plan, plan, set()
    if wanted[:, 0].any() and space.unlimited and model.trips.demand is None:
        # Raising all costs in proportion moves nobody, and makes room to lower a toll.
        toll = space.nearest(plan + rng.uniform(0.2, 1.0) * cost)
    reach = np.maximum(cost, counts.usual_time / weight) * 2 ** rng.uniform(-0.5, 0.5, len(cost))
    for side, link in wanted:
        sign = 1 if side else -1
        push, aim = -sign * reach[link] * space.raising(link), rng.uniform(*_MOVE)
        if link not in pushed:
            moved = _pushed(model, space, toll, push, link, flow[link], sign * size[link], aim)
            if moved is not None:
                toll = moved
                pushed.add(link)
    return toll if pushed else None


def _pushed(
    model: TrafficModel,
    space: TollSpace,
    toll: Vector,
    push: Vector,
    link: int,
    flow: float,
    size: float,
    aim: float,
) -> Vector | None:
    """`toll` and a multiple of `push`, at which the link leaves `flow` by about `aim` times `size`."""
    low, high, share = 0.0, np.inf, _PUSHES[0]
    best: tuple[float, Vector | None] = np.inf, None
    for _ in range(9):  # five doublings span the pushes, and four halvings find the aim
        trial = space.nearest(toll + share * push)
        moved = (model.flow(trial)[link] - flow) / size
        if moved > _APART and abs(moved - aim) < best[0] - _APART / 3:
            best = abs(moved - aim), trial
        low, high = (share, high) if moved < aim else (low, share)
        share = min(2 * share, (low + high) / 2)
        if best[0] < aim / 2 or share > _PUSHES[1]:
            break
    return best[1]


def _raised(learner: Learner) -> Vector | None:
    """Higher tolls on used links that none has moved, or else beyond the best if no round went there.

    Estimated trips may wrongly have no other route, and the prior's curves no room on it.
    """
    counts, space, best = learner.fit.counts, learner.space, learner.fit.toll
    costs = np.maximum(learner.link_costs(learner.known.start), learner.in_tolls(counts.usual_time))
    highest = counts.toll.max(axis=0)
    untested = counts.still & _used(counts) & space.tollable & (highest < _TESTED * costs)
    higher = np.maximum(2 * highest, costs * _TESTED * learner.task.rng.uniform(1 / 4, 1 / 2, len(costs)))
    toll = space.nearest(np.where(untested, higher, best))
    if untested.any() and not learner.rounds.was_posted(toll):
        return toll
    return beyond(learner, best) if learner.plan().local else None


def _used(counts: Counts) -> Mask:
    return np.asarray(counts.flow.max(axis=0) > _UNUSED * counts.usual_flow + 3 * counts.flow_noise)


def _guessed_curves(
    fitted: Latency, counts: Counts, flow: Vector, rng: np.random.Generator
) -> Latency | None:
    """Calibrated curves, with those that no round has tested made steep or flat at random.

    None if all links are used and tested.
    """
    busiest, used = counts.flow.max(axis=0), _used(counts)
    all_or_nothing = (np.minimum(counts.flow, busiest - counts.flow) <= _UNUSED * busiest).all(axis=0)
    unsure = used & (counts.still | (all_or_nothing & (flow > busiest / 2)))
    if used.all() and not unsure.any():
        return None
    draws = unsure * rng.random(len(used))
    congestion = np.where(draws >= draws.max() / 2, rng.uniform(0.4, 0.9, len(used)), 0.01)
    time, rows = fitted.time(busiest), unsure[:, None]
    return Latency(
        np.where(unsure, time * (1 - congestion), fitted.constant),
        np.where(rows, (time * congestion)[:, None] / fitted.power.shape[1], fitted.coefficient),
        np.where(rows, STEEP_POWER, fitted.power),
        np.where(unsure, busiest, fitted.scale),
    )


def _distinct(change: Matrix) -> Matrix:
    """By link, how many distinct flows lie below the planned one (row 0) and above it (row 1)."""
    counted = []
    for side in (-change, change):
        count, last = np.zeros(change.shape[1]), np.zeros(change.shape[1])
        for row in np.sort(side, axis=0):
            new = (row > last + _APART) & (row < _NEAR)
            count, last = count + new, np.where(new, row, last)
        counted.append(count)
    return np.array(counted)
