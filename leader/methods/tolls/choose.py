"""The toll method, top down: follow a fitted network, and where the totals refute it, follow the totals."""

import numpy as np

from ..base import Steps, Stop, Task
from .learner import Learner
from .marginal import marginal_steps, suits_marginal_steps
from .noisy import follow_under_noise
from .rounds import UNDELIVERED, Rounds
from .search import search_totals
from .steady import follow_steadily
from .trust import trust_region_steps

_MOST_HIDDEN_LINKS = 3300  # a calibration's matrices then fill 4 GB


def learn_tolls(task: Task) -> Steps[Stop]:
    rounds = Rounds(task)
    yield from rounds.open()
    learner = Learner(rounds)
    if stop := _obstacle(learner):
        return stop
    if task.answers == "noisy":
        return (yield from _learn_under_noise(learner))
    seen = learner.read([])
    best = seen.toll[seen.cost.argmin()] if learner.measured else rounds.known.start
    if suits_marginal_steps(learner):
        task.strategy, task.why = "marginal-cost steps", "link times are seen, and every link may be tolled"
        best, shown = yield from marginal_steps(learner, best)
        if shown:
            return Stop("converged", "each toll is its link's marginal cost")
        if not (learner.small or learner.diagnosis.mismatch) and suits_marginal_steps(learner):
            return Stop("stalled", "marginal-cost tolls don't bring the gain that they promise")
    _name_the_fit(learner)
    best, promised = yield from follow_steadily(learner, best)
    delivered = promised <= rounds.tolerance(UNDELIVERED, learner.seen, best)
    if delivered and learner.estimator.credible and learner.matches_totals(best):
        return _settled(learner, "the fitted latencies leave")
    task.why += "; the fitted network missed the totals seen, so it was corrected by them"
    best, settled = yield from trust_region_steps(learner, best)
    if learner.searchable:
        return (yield from _search(learner))
    if settled and not learner.diagnosis.mismatch:
        return _settled(learner, "the corrected network leaves")
    return Stop("stalled", "the fitted network misses the totals seen, so a better toll may remain")


def _learn_under_noise(learner: Learner) -> Steps[Stop]:
    task = learner.task
    _name_the_fit(learner)
    task.why += "; answers are noisy, so rounds are repeated and averaged"
    if (yield from follow_under_noise(learner)):
        return Stop("converged", "doubling the rounds no longer changes the fitted total time")
    task.why += "; the fitted network missed the totals seen"
    return (yield from _search(learner))


def _search(learner: Learner) -> Steps[Stop]:
    task = learner.task
    task.strategy, task.local = "search on totals", True
    if (yield from search_totals(learner)):
        return _settled(learner, "the totals seen leave")
    return Stop("stalled", "the totals seen are too rough to show a better toll nearby")


def _obstacle(learner: Learner) -> Stop | None:
    """Why nothing can be learned, if so."""
    known, start = learner.known, learner.rounds.own()[-1]
    if not learner.space.free.any():
        return Stop("converged", "the limits allow no other toll")
    if start.latency is not None and known.timed and not start.latency.any():
        return Stop("stalled", "every link time is 0, so no toll can save time; check the follower's times")
    if start.payoff >= 0 and not (known.timed and known.elastic):
        return Stop("stalled", "the payoff is not negative; the follower must report minus the total time")
    if known.trips is None and all(np.isnan(seen.payoff) for seen in learner.rounds.own()):
        return Stop("stalled", "links without a count need `trips` in the game, or a reported total time")
    if not known.timed and len(known.start) > _MOST_HIDDEN_LINKS:
        return Stop(
            "stalled", f"over {_MOST_HIDDEN_LINKS:,} links need link times; have the follower report them"
        )
    return None


def _name_the_fit(learner: Learner) -> None:
    known, task = learner.known, learner.task
    unknown = {"latencies": not known.timed, "trips": known.trips is None, "elasticities": known.elastic}
    seen = "link times are seen" if known.timed else "not every link's time is seen"
    if known.calibrated:
        names = " and ".join(name for name, hidden in unknown.items() if hidden)
        task.strategy, task.why = "calibrated model", f"{seen}, and the {names} are estimated from the flows"
    else:
        task.strategy, task.why = "fitted curves", f"{seen} and the trips are known"
    task.local = not learner.space.tollable.all()


def _settled(learner: Learner, evidence: str) -> Stop:
    if learner.withheld:
        return Stop("stalled", "a higher toll might gain more, but may do too much harm for `--trials real`")
    nearby = " nearby; the optimum is a local one" if learner.task.local else ""
    return Stop("converged", f"{evidence} no toll worth trying{nearby}")
