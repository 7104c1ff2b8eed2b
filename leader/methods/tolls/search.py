"""Where tolls have few directions that drivers feel, search the totals alone.

Each round goes where a regression on the totals expects the most improvement, within a radius of the best
toll so far. The radius grows after a gain, and shrinks otherwise.
"""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Indices, Matrix, Vector

from ...data.agreement import SOLVER_ERROR
from ...models.traffic.counts import Counts
from ...models.traffic.totals import Totals, distances
from ..base import Steps, post
from .harm import harmless
from .learner import Learner
from .measure import measure, measuring_rounds
from .rounds import UNDELIVERED

_CANDIDATES = 400  # of each kind; a regression scores them in a millisecond
FIRST_RADIUS, RADII = 0.5, (0.2, 2.0)  # of the links' costs
_SHORTEST_MOVE = 0.02  # of the radius
_LOOKING = 3  # one round in so many goes where none has been, if the totals are rough
_SOFTENING = 0.3  # of the gain: totals further above the best are compressed, so that a jam hides no detail
_SOFT_NOISE = 3.0  # standard deviations, within which they are left as they are
_SHARE_LEFT = 1e-3  # of the gain, where `alpha` is not given
_QUIET = 3  # rounds in a row, and one more for each direction, in which little improvement is expected
_PATIENCE = 10  # rounds in a row, and as many again for each direction, that may bring no gain


@dataclass(frozen=True, eq=False)
class Proposal:
    best: Vector  # of the tolls posted
    toll: Vector  # to try next
    improvement: float  # the most that is expected of any toll


def search_totals(learner: Learner) -> Steps[bool]:
    """Returns whether the regression expects no more improvement."""
    task, rounds, felt = learner.task, learner.rounds, learner.space.few_directions
    assert felt is not None
    radius, quiet, idle, size, best = FIRST_RADIUS, 0, 0, felt.shape[1], learner.toll
    while True:
        seen = learner.read([best])
        proposal = propose(learner, radius)
        gained = np.array_equal(proposal.best, rounds.own()[-1].price) and not np.array_equal(
            proposal.best, best
        )
        radius = float(np.clip(radius * (2 if gained else 2 ** (-1 / (1 + size))), *RADII))
        best, idle = proposal.best, 0 if gained else idle + 1
        rounds.recommend(seen, best)
        quiet = quiet + 1 if proposal.improvement <= rounds.tolerance(_SHARE_LEFT, seen, best) else 0
        done = quiet >= _QUIET + size or idle >= _PATIENCE * (1 + size)
        repeats = measuring_rounds(task.rounds if done else task.max_rounds)
        if task.answers == "noisy" and (done or 0 < task.rounds_left <= repeats):
            yield from measure(learner, best, task.rounds + repeats)
        if done:
            return proposal.improvement <= rounds.tolerance(UNDELIVERED, seen, best)
        yield from post(harmless(learner, proposal.toll))


def propose(learner: Learner, radius: float) -> Proposal:
    seen, points = learner.seen, learner.space.felt
    least = seen.cost.argmin()
    noise = seen.total_noise * abs(seen.total[least])
    scale = _SOFTENING * learner.rounds.stake(seen, seen.toll[least]) + _SOFT_NOISE * noise
    softened = scale * np.log1p((seen.cost - seen.cost[least]) / scale)
    totals = Totals(points(seen.toll), softened, seen.repeats, noise / 2)  # few repeats may overstate it
    fitted, plateau = totals.predict(points(seen.toll)), _plateaus(seen)
    row = least if learner.task.answers == "exact" else fitted.argmin()
    # Of tolls that bring the same flows, the one that takes least from the drivers.
    best = seen.toll[np.where(plateau == plateau[row], seen.toll @ seen.flow[row], np.inf).argmin()]
    candidates = _candidates(learner, best, radius)
    expected, shown = totals.improvement(points(candidates), fitted[row])
    alike = _rounds_alike(plateau, points(seen.toll), points(candidates))
    toll = _look_around(learner, best)
    if toll is None:
        toll = candidates[(expected * shown / alike**2).argmax()]
    return Proposal(best, toll, float(expected.max()))


def _look_around(learner: Learner, best: Vector) -> Vector | None:
    """A regression may take rough totals for a narrow valley. So go past it, and now and then into a gap."""
    if learner.task.answers == "exact":
        return None
    if (toll := learner.beyond(best)) is not None or learner.task.rounds % _LOOKING:
        return toll
    candidates = _candidates(learner, best, FIRST_RADIUS)
    apart = distances(learner.space.felt(candidates), learner.space.felt(learner.seen.toll))
    return np.asarray(candidates[apart.min(axis=1).argmax()])


def _plateaus(seen: Counts) -> Indices:
    """By row: the first row with the same flows. Whole vehicles and emptied routes make such plateaus."""
    apart = np.abs(seen.flow[:, None] - seen.flow).max(axis=2)
    return np.asarray((apart <= SOLVER_ERROR * seen.usual_flow).argmax(axis=1))


def _rounds_alike(plateau: Indices, tried: Matrix, candidates: Matrix) -> Vector:
    """By candidate: how many of its nearest rounds lie on one plateau. The more, the likelier it does too."""
    nearest = plateau[distances(candidates, tried).argsort(axis=1)]
    return np.asarray(np.cumprod(nearest == nearest[:, :1], axis=1).sum(axis=1))


def _candidates(learner: Learner, best: Vector, radius: float) -> Matrix:
    """Allowed tolls around `best`, at all distances: in random directions, and to or from other rounds."""
    space, rng = learner.space, learner.rng
    costs, here = learner.link_costs(best), space.levels(best)
    unit = space.level_sizes(np.maximum(costs, costs.mean()))
    others = (space.levels(learner.seen.toll) - here) / unit
    pairs = others[rng.integers(len(others), size=(2, _CANDIDATES))] * rng.standard_normal(
        (2, _CANDIDATES, 1)
    )
    moves = np.vstack([rng.standard_normal((_CANDIDATES, len(here))), pairs.sum(axis=0)]) * space.free
    moves = moves[moves.any(axis=1)]
    lengths = radius * _SHORTEST_MOVE ** rng.random((len(moves), 1))
    return space.nearest(
        space.tolls(here + unit * lengths * moves / np.abs(moves).max(axis=1, keepdims=True))
    )
