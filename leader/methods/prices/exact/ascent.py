"""Trust-region ascent, at two rounds a step: a trial price, then a probe."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import TINY

from ....data.observation import Observation
from ....models.axis import runs_away
from ...base import Steps
from .gradient import estimate_gradient, leave_caps, leave_touched_cap
from .restarts import restore_sales
from .state import NARROWEST_PROBE, WIDEST_PROBE, Search, Step
from .step import propose

_MOST_STEPS = 200  # of one ascent; far more than any smooth game takes
_MOST_FAILURES = 5  # in a row, which shrink the radius 200 times
_SHRINK, _LARGEST_RADIUS = 0.35, 1.0  # of the radius after a failure; and its limit, in levels
_MOST_GROWTH, _REGROWTH = (
    3.0,
    0.5,
)  # of the radius after a success; a failure resets it to 1, and each success adds
_SHORT = 0.1  # in levels: a smooth payoff seldom fails a step shorter than this
_PROBE_SHARE, _RETREAT_SHARE = 0.03, 0.1  # of the last step's length: the next probe, and a move off a cap
_PLAUSIBLE = 3.0  # times the predicted gain: a trial that gains more may be an outlier, until a probe agrees
_OVERPREDICTION = (
    5.0  # each of the first failures shows a predicted gain to be about this many times too large
)
_KINKED, _FORGETTING = 1.5, 0.8  # recent failures that point to a kink; and what a success leaves of them
_ROUNDING = 1e-13  # of the turnover: the payoff's last digits
_FEW_BUMPS, _BUMPS_A_GOOD = 4, 1 / 3  # rounds spent on leaving caps, after which a sweep is cheaper
_FRESH_STEPS, _FRESH_STEPS_A_GOOD = 3, 0.1  # after these, a learned payoff needs a sweep more than a step


@dataclass(eq=False)
class _Progress:
    began: float  # the payoff then
    steps: int = 0
    failures: int = 0  # in a row
    recent_failures: float = 0.0
    bumps: int = 0  # rounds that left a cap
    growth: float = _MOST_GROWTH


def ascend(search: Search, patience: float = 0.0) -> Steps[None]:
    """Until a step predicts less than the tolerance, or than `patience` times what this ascent has gained."""
    progress, search.stalled = _Progress(max(search.best.payoff, search.base.payoff)), False
    while not search.stalled:
        yield from estimate_gradient(search)
        if ((search.base.action == 0) & ~np.asarray(search.restored)).any() and (
            yield from restore_sales(search)
        ):
            continue
        search.step = step = propose(search, careful=progress.recent_failures > _KINKED)
        gained = search.base.payoff - progress.began
        enough = max(search.tolerance, patience * gained)
        if _arrived(search, step, enough) or _payoff_is_stale(search, progress, gained):
            return
        failed = yield from _try(search, step, progress)
        if failed is not None:
            if _arrived(search, step, enough * _OVERPREDICTION ** min(progress.failures, 2)):
                return
            yield from _recover(search, failed, progress)
        progress.steps += 1
        search.stalled |= progress.steps == _MOST_STEPS or _keeps_bumping(search, progress)


def _arrived(search: Search, step: Step, enough: float) -> bool:
    base = search.base
    if (step.price == base.price).all() or runs_away(search.task.game, base.price):
        return True
    return step.predicted_gain <= enough and not step.urgent


def _payoff_is_stale(search: Search, progress: _Progress, gained: float) -> bool:
    fresh = _FRESH_STEPS + int(_FRESH_STEPS_A_GOOD * search.task.game.size)
    return not search.payoff.known and progress.steps >= fresh and gained > search.tolerance


def _keeps_bumping(search: Search, progress: _Progress) -> bool:
    return (
        progress.bumps > _FEW_BUMPS + _BUMPS_A_GOOD * search.task.game.size
        and search.response.asymmetry is None
    )


def _try(search: Search, step: Step, progress: _Progress) -> Steps[Observation | None]:
    """Post the trial, and make it the base unless it fails. Returns it if it does."""
    base = search.base
    seen = yield from search.oracle.post(step.price)
    moved = search.axis.level(seen.price) - search.axis.level(base.price)
    longest, usual = float(np.abs(moved).max()), float(np.sqrt(np.mean(moved**2)))
    predicted = (
        search.response.at(base, search.point.responsive).times(seen.price - base.price) * search.scale
    )
    error = (seen.action - base.action) * search.scale - predicted
    search.model_error = float(np.linalg.norm(error) / (np.linalg.norm(predicted) + TINY))
    if search.caps.find_by_return(seen) and seen.payoff < base.payoff:
        search.base = yield from leave_caps(search, base, 10 * search.width)
        return None
    before = search.task.rounds
    seen = yield from leave_caps(search, seen, _RETREAT_SHARE * usual)
    progress.bumps += search.task.rounds - before

    gain = search.merit(seen) - search.merit(base)
    if gain < -_ROUNDING * search.turnover(base):
        search.radius, progress.growth = _SHRINK * min(longest, search.radius), 1.0
        progress.failures, progress.recent_failures = progress.failures + 1, progress.recent_failures + 1
        return seen
    if gain <= _PLAUSIBLE * step.predicted_gain:
        search.keep(seen)
    search.base, progress.growth = seen, min(progress.growth + _REGROWTH, _MOST_GROWTH)
    search.radius = min(max(search.radius, progress.growth * longest), _LARGEST_RADIUS)
    search.width = float(np.clip(_PROBE_SHARE * usual, NARROWEST_PROBE, WIDEST_PROBE))
    progress.failures, progress.recent_failures = 0, _FORGETTING * progress.recent_failures
    return None


def _recover(search: Search, failed: Observation, progress: _Progress) -> Steps[None]:
    """Look for the cause of a failed step: a wrong model, noise, a cap or another kink."""
    base, responsive = search.base, search.point.responsive
    short = search.axis.distance(base.price, failed.price) < _SHORT
    search.rough |= short
    if not short and search.response.asymmetry is None:
        # A long step overshoots where the slopes are misjudged, and so shows what they are.
        search.response.add(base, failed, responsive & (failed.action != 0))
        search.response.refit(base, responsive)
    if progress.failures == 2:
        search.correct_base((yield from search.oracle.confirm(base)))
    if short and progress.failures in (2, 3) and (yield from leave_touched_cap(search)):
        return
    if progress.failures >= _MOST_FAILURES:
        search.stalled = True
    elif short and progress.recent_failures > _KINKED and search.base is base:
        yield from _look_across(search, failed)


def _look_across(search: Search, failed: Observation) -> Steps[None]:
    """Measure the gradient where a step failed. If a kink lies between, the next step runs along it."""
    here, search.base = search.point, failed
    yield from estimate_gradient(search)
    there = search.point
    if search.merit(there.seen) >= search.merit(here.seen):
        return
    # A gradient that still rises along the step can't be the payoff's.
    gradient = search.charges.gradient(search.slopes(there), there.seen, there.jacobian)
    search.stalled = float(gradient @ (there.seen.price - here.seen.price)) >= 0
    search.base, search.radius = here.seen, 2 * search.radius
    search.points.append(here)
