"""Where the fitted network misses the totals, search from the best round.

The model is shifted to give that round's flows, and steps from there within a trust radius. Where tolls have
few directions that drivers feel, a regression on the totals alone also proposes rounds: those in which it
expects the most improvement. Either radius shrinks with each round that brings no gain.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector

from ...data.agreement import SOLVER_ERROR
from ...models.traffic.counts import TINY, Counts
from ...models.traffic.totals import Totals, distances
from .descent import descend, merit
from .explore import beyond
from .learner import Learner

_CANDIDATES = 400  # of each kind; a regression scores them in a millisecond
_SHORTEST_MOVE = 0.02  # of the radius
_LOOKING = 3  # one round in so many goes where none has been, if the totals are rough
_SOFTENING = 0.3  # of the gain: totals further above the best are compressed, so that a jam hides no detail


@dataclass(frozen=True, eq=False)
class Proposal:
    best: Vector  # of the tolls posted
    toll: Vector  # to try next
    improvement: float  # the most that is expected of any toll


def corrected_step(learner: Learner, radius: float) -> tuple[Vector, float]:
    """The shifted model's best toll within `radius` of the best round, and the gain that it predicts."""
    best, space = learner.seen.toll[learner.best], learner.space
    model, costs = learner.model.corrected(best, learner.seen.flow[learner.best]), learner.link_costs(best)
    plan = descend(model, space, best, space.level_sizes(np.maximum(costs, costs.mean())), radius)
    return space.nearest(plan.toll), merit(model, space, best) - plan.cost


def between_rounds(learner: Learner) -> list[Vector]:
    """A toll between two that were posted, if the curves give a better total between their flows.

    Of such pairs it takes the closest, and so closes in on the best flow however drivers weigh a toll.
    """
    seen, latency, shares = learner.seen, learner.model.latency, np.array([0.25, 0.5, 0.75])[:, None]
    order = np.argsort(learner.merits)[: 2 * learner.tuning.patience]
    first, second = (order[each] for each in np.triu_indices(len(order), 1))
    flows = seen.flow[first, None] + shares * (seen.flow[second] - seen.flow[first])[:, None]
    gains = latency.total(seen.flow[learner.best]) - (flows * latency.time(flows)).sum(axis=2)
    if not gains.size or gains.max() <= 0:
        return []
    points = learner.space.felt(seen.toll) if learner.searchable else seen.toll
    apart = np.linalg.norm(points[first] - points[second], axis=1)
    pair = np.where(gains.max(axis=1) > gains.max() / 2, apart, np.inf).argmin()
    one, other = seen.toll[first[pair]], seen.toll[second[pair]]
    return [learner.space.nearest(one + shares[gains[pair].argmax()] * (other - one))]


def propose(learner: Learner, idle: int, rng: np.random.Generator) -> Proposal:
    """From the totals alone, after `idle` rounds without a gain."""
    seen, points, least = learner.seen, learner.space.felt, learner.best
    noise, tried = seen.total_noise * abs(seen.total[least]), points(seen.toll)
    scale = _SOFTENING * learner.stake + 3 * noise
    merits = np.where(np.isinf(learner.merits), np.maximum(seen.cost, seen.cost[least]), learner.merits)
    softened = scale * np.log1p(np.maximum(merits - merits[least], 0.0) / scale)
    totals = Totals(tried, softened, seen.repeats, noise / 2)  # few repeats may overstate it
    fitted, plateau = totals.predict(tried) + np.where(np.isinf(learner.merits), np.inf, 0.0), _plateaus(seen)
    row = least if learner.task.answers == "exact" else fitted.argmin()
    # Of tolls that bring the same flows, the one that takes least from the drivers.
    same = (plateau == plateau[row]) & (learner.penalties <= learner.penalties[row])
    best = seen.toll[np.where(same, seen.toll @ seen.flow[row], np.inf).argmin()]
    widest = learner.tuning.trust_radius
    candidates = _candidates(learner, best, max(widest / 2 ** (idle / (1 + tried.shape[1])), widest / 5), rng)
    expected, shown = totals.improvement(points(candidates), fitted[row])
    toll = candidates[(expected * shown / _rounds_alike(plateau, tried, points(candidates)) ** 2).argmax()]
    # A regression may take rough totals for a narrow valley. So go past it, and now and then into a gap.
    if (further := beyond(learner, best)) is not None:
        return Proposal(best, further, np.inf)
    if learner.task.answers != "exact" and learner.task.next_round % _LOOKING == 0:
        candidates = _candidates(learner, best, widest / 2, rng)
        toll = candidates[distances(points(candidates), tried).min(axis=1).argmax()]
    return Proposal(best, toll, float(expected.max()))


def refine(learner: Learner, rng: np.random.Generator) -> Proposal:
    """From the exact totals nearest to the best alone. Among all, a regression would miss a narrow dip."""
    seen, space, best = learner.seen, learner.space, learner.seen.toll[learner.best]
    tried = space.felt(seen.toll)
    apart = np.where(np.isinf(learner.merits), np.inf, np.linalg.norm(tried - tried[learner.best], axis=1))
    near = np.argsort(apart)[: min(2 + 3 * tried.shape[1], np.isfinite(apart).sum())]
    totals = Totals(tried[near], learner.merits[near], np.ones(len(near)), 0.0)
    candidates = _candidates(learner, best, learner.tuning.trust_radius, rng)
    # Each is drawn in to a random distance, up to twice that of those rounds.
    lengths = np.linalg.norm(space.felt(candidates) - tried[learner.best], axis=1, keepdims=True)
    reach = 2 * np.median(apart[near]) * rng.random(lengths.shape)
    moves = space.levels(candidates) - space.levels(best)
    candidates = space.inside(best, space.levels(best) + moves * reach / np.maximum(lengths, reach + TINY))
    expected, _ = totals.improvement(space.felt(candidates), learner.merits.min())
    return Proposal(best, candidates[expected.argmax()], float(expected.max()))


def foresees_last_gain(learner: Learner) -> bool:
    """Whether the shifted model gives the best round about its real lead over the second best."""
    if len(learner.merits) < 2:
        return False
    seen, (best, second) = learner.seen, np.argsort(learner.merits)[:2]
    model = learner.model.corrected(seen.toll[best], seen.flow[best])
    lead = learner.merits[second] - learner.merits[best]
    return bool(
        merit(model, learner.space, seen.toll[second]) - merit(model, learner.space, seen.toll[best])
        > lead / 3
    )


def _plateaus(seen: Counts) -> Indices:
    """By row: the first row with the same flows. Whole vehicles and emptied routes make such plateaus."""
    apart = np.abs(seen.flow[:, None] - seen.flow).max(axis=2)
    return np.asarray((apart <= SOLVER_ERROR * seen.usual_flow).argmax(axis=1))


def _rounds_alike(plateau: Indices, tried: Matrix, candidates: Matrix) -> Vector:
    """By candidate: how many of its nearest rounds lie on one plateau. The more, the likelier it does too."""
    nearest = plateau[distances(candidates, tried).argsort(axis=1)]
    return np.asarray(np.cumprod(nearest == nearest[:, :1], axis=1).sum(axis=1))


def _candidates(learner: Learner, best: Vector, radius: float, rng: np.random.Generator) -> Matrix:
    """Allowed tolls around `best`, at all distances: in random directions, and to or from other rounds."""
    space = learner.space
    costs, here = learner.link_costs(best), space.levels(best)
    unit = space.level_sizes(np.maximum(costs, costs.mean()))
    others = (space.levels(learner.seen.toll) - here) / unit
    pairs = others[rng.integers(len(others), size=(2, _CANDIDATES))] * rng.standard_normal(
        (2, _CANDIDATES, 1)
    )
    moves = np.vstack([rng.standard_normal((_CANDIDATES, len(here))), pairs.sum(axis=0)]) * space.free
    moves = moves[moves.any(axis=1)]
    lengths = radius * _SHORTEST_MOVE ** rng.random((len(moves), 1))
    return space.inside(best, here + unit * lengths * moves / np.abs(moves).max(axis=1, keepdims=True))
