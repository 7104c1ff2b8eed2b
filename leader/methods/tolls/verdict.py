"""Whether the rounds bear the fitted network out. Nothing else lets it say `converged`."""

from dataclasses import replace

import numpy as np

from watchlearn.arrays import Indices, Vector
from watchlearn.roads.latency import Latency

from ...data.agreement import SLIGHT, SOLVER_ERROR
from ...models.traffic.curves import CurvePrior
from .learner import Learner

_BEYOND_NOISE = 2.0  # standard errors
_FREE_POINTS = 3  # a link's curve passes through so many, whatever they are


def is_refuted(learner: Learner) -> bool:
    """Whether the model misses the totals or the link times that were seen."""
    fit = learner.fit
    if fit.refuted is None:
        fair = learner.tuning.fair_miss * learner.stake + float(_noise(learner).mean())
        fit.refuted = not (fit.social_miss <= fair and curves_hold(learner) and _matches_totals(learner))
    return fit.refuted


def curves_hold(learner: Learner, share: float | None = None, latency: Latency | None = None) -> bool:
    """Whether each link's time follows its own flow as fitted, to a `share` of its change.

    They don't where queues spill back or carry over, although the totals may still match.
    """
    known, seen, rows = learner.known, learner.seen, _judged(learner)
    if not known.timed or known.noise or not seen.counted.all():
        return True
    flow, times = seen.flow[rows], seen.times[rows]
    miss = np.nansum(flow * np.abs(times - (latency or learner.model.latency).time(flow)), axis=1)
    change = np.nansum(flow * np.abs(times - seen.times[learner.best]), axis=1)
    rounding = (SOLVER_ERROR if learner.task.answers == "exact" else SLIGHT / 10) * np.nansum(
        flow * times, axis=1
    )
    return bool(
        np.mean((miss / ((share or learner.tuning.misfit / 2) * (change + change.mean()) + rounding)) ** 2)
        <= 1
    )


def is_tested(learner: Learner) -> bool:
    """Whether the rounds could have refuted the model.

    Either link times lie exactly on curves that had more points than they need, or rounds on two sides of
    the best have been tried and were worse.
    """
    seen, material = learner.seen, learner.tolerance(learner.tuning.material)
    if (learner.since_gain(material) > learner.merits.min() + material / 2).sum() >= 2 + learner.beyond_time:
        return True
    if not (learner.known.timed and seen.counted.all()) or learner.beyond_time:
        return False
    flows = np.unique(np.round(learner.fit.counts.flow / (SLIGHT * seen.usual_flow)), axis=0)
    return len(flows) > _FREE_POINTS and curves_hold(learner, SLIGHT)


def merely_lapses(learner: Learner) -> bool:
    """Whether drivers miss the model's equilibria by so little that it costs them next to nothing,
    or by as much as they miss the start's.

    That can still move a total by much, and chasing it would fit the tolls to the lapses.
    """
    seen, model = learner.seen, learner.model
    if learner.task.answers == "exact" or learner.known.calibrated or model.social or model.logit:
        return False

    if not learner.searchable:
        # A simulator that stops early leaves about the same gap with tolls as without.
        start, *gaps = learner.rounds.checks.gaps(seen, np.r_[learner.start, _judged(learner)])
        if start > SOLVER_ERROR and max(gaps) <= 3 * start:
            return curves_hold(learner)

    def regret(row: int) -> float:
        flows = np.array([seen.flow[row], model.flow(seen.toll[row])])
        potential = model.latency.integral(flows).sum(axis=1) + flows @ seen.toll[row] / learner.in_tolls(1.0)
        return float(abs(potential[0] - potential[1]))

    fair = 2 * learner.tuning.material * learner.stake
    return curves_hold(learner) and max(map(regret, _judged(learner))) <= fair


def room_left(learner: Learner) -> float | None:
    """The most that any toll could still gain, however drivers choose. None unless curves and trips tell."""
    known = learner.known
    if known.calibrated or learner.beyond_time or not (learner.seen.counted.all() and curves_hold(learner)):
        return None
    flow = learner.seen.flow[learner.best]
    steep = learner.estimator.curves(
        learner.fit.counts, flow, CurvePrior.steep(len(flow), learner.rng("steep"))
    )
    models = learner.model, replace(learner.model, latency=steep)
    return max(
        each.latency.total(flow) - each.cost_of(each.optimum(learner.estimator.best_flow)) for each in models
    )


def _matches_totals(learner: Learner) -> bool:
    if not learner.measured:  # estimates can neither refute the model that they come from, nor bear it out
        return True
    seen, model, tuning, rows = learner.seen, learner.model, learner.tuning, _judged(learner)
    flows = [seen.flow[row] if learner.verified else model.flow(seen.toll[row]) for row in rows]
    miss = seen.total[rows] - [model.aim.total(flow) for flow in flows]
    if learner.beyond_time:
        miss -= np.median(seen.total[rows] - [model.aim.total(flow) for flow in seen.flow[rows]])
    elif learner.known.timed:
        # A simulator's total may hold time that no link does, such as the wait to enter.
        miss -= np.median(np.nan_to_num(seen.total - (seen.flow * seen.times).sum(axis=1)))
    fair = tuning.fair_miss * learner.stake + tuning.misfit * np.abs(
        seen.cost[rows] - seen.cost[learner.best]
    )
    return bool(np.mean(miss**2 / (fair**2 + _noise(learner)[rows] ** 2)) <= 1)


def _noise(learner: Learner) -> Vector:
    seen = learner.seen
    return np.asarray(_BEYOND_NOISE * seen.total_noise * np.abs(seen.total) / np.sqrt(seen.repeats))


def _judged(learner: Learner) -> Indices:
    """The rows in which the model must be right: the best, and on small networks all that aren't wild."""
    seen, tuning = learner.seen, learner.tuning
    order = np.argsort(np.abs(seen.cost - seen.cost[learner.best]))
    if learner.known.noise:
        return order
    close = (np.abs(seen.cost - seen.cost[learner.best]) <= 2 * learner.stake).sum()
    most = tuning.fitted_tolls if learner.small or learner.verified else 0
    return order[: max(min(close, most), _FREE_POINTS + 1)]
