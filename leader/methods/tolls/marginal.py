"""Link times but no model of the trips: move each toll towards its link's marginal cost.

Drivers who leave a link lower its marginal toll p times as fast as its time, so 1 / (p + 1) of the way is
Newton's step if all links have the power p, and close to it otherwise. Each step starts from the blend of the
last rounds that is nearest to marginal cost (Anderson's acceleration). No equilibrium is solved, so this
suits networks with more pairs of zones than the flows could tell apart.
"""

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.latency import Latency

from ...models.traffic.counts import TINY, Counts
from ..base import Steps
from .harm import try_toll
from .learner import Learner
from .rounds import UNDELIVERED

_BLENDED = 6  # rounds; older ones were made with other curves
_RIDGE = 0.01  # keeps the blend from leaning on rounds that hardly differ
_QUIET_LINK = 0.1  # of the usual flow and time, added so that empty and short links weigh in the blend
_RECENT, _GIVE = 3, 3.0  # a link gives way at most this many times as far as it has in the recent rounds
_PATIENCE = 12  # rounds in a row that may bring no gain
_SHARE_LEFT, _DOUBT_SHARE = 1e-4, 1e-3  # of the gain, where `alpha` is not given
_MOST_DOUBTS = 4  # as in the steady loop
_NEGLIGIBLE = 1e-6  # of the usual time
_FAIR_SAVING = 0.01  # of the gain: what drivers in equilibrium may seem to save with another round's flow


def suits_marginal_steps(learner: Learner) -> bool:
    """They need steady link times, one class of drivers, and the freedom to toll every link at any level."""
    known, task, limits = learner.known, learner.task, learner.space.limits
    free = learner.space.unlimited and not (limits.lower.any() or limits.limits_moves or limits.step.any())
    plain = known.timed and not (known.noise or (known.trips and known.trips.classes))
    counted = all(seen.missing is None for seen in learner.rounds.own())
    # A model foresees harm, and so is worth its time for real trials wherever it is quick.
    wary = task.settings.trials == "real" and learner.small
    return free and plain and counted and known.calibrated and not wary


def marginal_steps(learner: Learner, best: Vector) -> Steps[tuple[Vector, bool]]:
    """Returns the best toll, and whether it is shown to be at marginal cost for drivers in equilibrium."""
    rounds, idle, doubts = learner.rounds, 0, 0
    while True:
        counts = learner.gather([best])
        rounds.recommend(learner.seen, best)
        if learner.diagnosis.mismatch or not suits_marginal_steps(learner):
            return best, False
        latency = learner.estimator.curves(counts, learner.flow)
        toll, gain = _step(counts, latency, best, learner.flow)
        if idle >= _PATIENCE:
            return best, gain <= rounds.tolerance(UNDELIVERED, learner.seen, best) and _is_sound(
                learner, best
            )
        if gain <= (tolerance := rounds.tolerance(_SHARE_LEFT, learner.seen, best)):
            steep = learner.estimator.curves(counts, learner.flow, steep=True)
            toll, gain = _doubt(counts, latency, steep, best, learner.flow)
            doubts += 1
            if gain <= rounds.tolerance(_DOUBT_SHARE, learner.seen, best) or doubts > _MOST_DOUBTS:
                return best, _is_sound(learner, best)
        best, gained = yield from try_toll(learner, toll, best)
        idle = 0 if gained > tolerance else idle + 1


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


def _doubt(
    counts: Counts, usual: Latency, steep: Latency, best: Vector, flow: Vector
) -> tuple[Vector, float]:
    """Marginal-cost tolls on the links that may be far steeper than fitted, and the most they could gain."""
    high, low = steep.externality(flow), usual.externality(flow)
    unsure = high > 2 * low + _NEGLIGIBLE * counts.usual_time
    return np.where(unsure, high, best), float((high - low)[unsure] @ flow[unsure])


def _is_sound(learner: Learner, best: Vector) -> bool:
    """The verdict needs drivers in equilibrium, and enough distinct flows to have fixed the curves."""
    seen = learner.seen
    rows = np.arange(len(seen.total))
    saving = 0.0 if learner.known.elastic else np.max(learner.rounds.checks.gaps(seen, rows) * seen.total)
    moved = len(np.unique(np.round(seen.flow / (_NEGLIGIBLE * seen.usual_flow)), axis=0)) >= _BLENDED
    return moved and saving <= _FAIR_SAVING * learner.rounds.stake(seen, best)
