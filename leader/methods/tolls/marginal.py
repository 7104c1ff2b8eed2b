"""Link times but no model of the trips: move each toll towards its link's marginal cost.

Drivers who leave a link lower its marginal toll p times as fast as its time, so 1 / (p + 1) of the way is
Newton's step if all links have the power p, and close to it otherwise. Each step starts from the blend of the
last rounds that is nearest to marginal cost (Anderson's acceleration). No equilibrium is solved, so this
suits networks with more pairs of zones than the flows could tell apart.
"""

from collections.abc import Iterator

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.latency import Latency

from ...models.traffic.counts import TINY, Counts
from ...models.traffic.curves import CurvePrior
from .fewer import least_useful
from .learner import Learner
from .verdict import curves_hold

_BLENDED = 6  # rounds; older ones were made with other curves
_RIDGE = 0.01  # keeps the blend from leaning on rounds that hardly differ
_QUIET_LINK = 0.1  # of the usual flow and time, added so that empty and short links weigh in the blend
_RECENT, _GIVE = 3, 3.0  # a link gives way at most this many times as far as it has in the recent rounds
_NEGLIGIBLE = 1e-6  # of the usual time


def suits_marginal_steps(learner: Learner) -> bool:
    """They need steady link times, one class of drivers, and the freedom to toll every link at any level."""
    known, task, limits = learner.known, learner.task, learner.space.limits
    free = learner.space.unlimited and not (limits.lower.any() or limits.limits_moves or limits.step.any())
    plain = known.timed and not (known.noise or (known.trips and known.trips.classes))
    # A model foresees harm, and so is worth its time for real trials wherever it is quick.
    wary = task.settings.trials == "real" and learner.small
    if not (free and plain and known.calibrated and learner.seen.counted.all()) or wary:
        return False
    spent = len(learner.seen.total) > 2 * _BLENDED and learner.small
    return not (learner.mismatch or learner.beyond_time or (spent and not _in_equilibrium(learner)))


def marginal_steps(learner: Learner) -> Iterator[tuple[Vector, float]]:
    """The next step and about what is left to gain; then the same if unmoved links are far steeper."""
    counts, best, flow = learner.counts, learner.seen.toll[learner.best], learner.seen.flow[learner.best]
    latency = learner.estimator.curves(counts, flow)
    toll, gain = _step(counts, latency, best, flow)
    order, needless = least_useful(
        toll, flow, latency.time(flow), learner.tolerance(learner.tuning.share_left)
    )
    toll[order[:needless]] = 0.0
    yield learner.space.nearest(toll), gain
    steep = learner.estimator.curves(counts, flow, CurvePrior.steep(len(flow), learner.task.rng))
    high, low = steep.externality(flow), latency.externality(flow)
    unsure = high > 2 * low + _NEGLIGIBLE * counts.usual_time
    yield np.where(unsure, high, best), float((high - low)[unsure] @ flow[unsure]) / 10


def marginal_cost_is_shown(learner: Learner) -> bool:
    """That needs drivers in equilibrium, and enough distinct flows on each link's curve to have fixed it."""
    seen = learner.seen
    flows = np.unique(np.round(seen.flow / (_NEGLIGIBLE * seen.usual_flow)), axis=0)
    latency = learner.estimator.curves(learner.counts, seen.flow[learner.best])
    return len(flows) >= _BLENDED and _in_equilibrium(learner) and curves_hold(learner, latency=latency)


def _in_equilibrium(learner: Learner) -> bool:
    """Whether no round's drivers would have saved much with the flow of another."""
    seen = learner.seen
    if learner.known.elastic:
        return True
    saving = np.max(learner.rounds.checks.gaps(seen, np.arange(len(seen.total))) * seen.total)
    return bool(saving <= learner.tuning.material * learner.stake)


def _step(counts: Counts, latency: Latency, best: Vector, flow: Vector) -> tuple[Vector, float]:
    """The next toll, and about what is left to gain over `best`, which brought `flow`."""
    damping = 1 / (np.maximum(latency.power[:, 0], 1.0) + 1)
    tolls, flows = counts.toll[-_BLENDED:], counts.flow[-_BLENDED:]
    shorts = latency.externality(flows) - tolls
    weight = (flow + _QUIET_LINK * counts.usual_flow) / (latency.time(flow) + _QUIET_LINK * counts.usual_time)
    overlap = (shorts * weight) @ shorts.T
    blend = np.linalg.solve(overlap + np.diag(_RIDGE * overlap.diagonal() + TINY), np.ones(len(tolls)))
    # A link gives way no more than its own slope allows, nor much more than it lately has.
    short = np.abs(latency.externality(flow) - best)
    shift = np.minimum(damping * short / (latency.slope(flow) + TINY), flow)
    if len(tolls) >= _RECENT:
        shift = np.minimum(shift, _GIVE * np.abs(flows[-_RECENT:] - flow).max(axis=0))
    # No round did better than the best, so what any of them has left to gain bounds that too.
    shifts = np.minimum(damping * np.abs(shorts) / (latency.slope(flows) + TINY), flows + flow)
    gain = min(short @ shift, np.abs(shorts * shifts).sum(axis=1).min())
    return blend @ (tolls + damping * shorts) / blend.sum(), float(gain) / 2
