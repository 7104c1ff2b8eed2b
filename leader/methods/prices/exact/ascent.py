"""Trust-region ascent, at two rounds a step: a trial price, then a probe."""

from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import TINY

from ....data.observation import Observation
from ....models.axis import runs_away
from ...base import Steps
from .gradient import estimate_gradient, leave_caps, probe_ahead
from .restarts import restore_sales
from .state import NARROWEST_PROBE, Search, Step
from .step import propose

_MOST_STEPS = 200  # of one ascent; far more than any smooth game takes
_MOST_FAILURES = 5  # in a row, which shrink the radius 200 times
_REGROWTH = 0.5  # a failure resets the growth to 1, and each good step adds this: kinks need the care
_SHORT = 0.1  # in levels: a smooth payoff seldom fails a shorter step
_PROBE_SHARE = 0.03  # of the last step's length: the next probe's width, so that its error shrinks too
_RETREAT_SHARE = 0.1  # of a step's length: the first move off a cap that it ran into
_KINKED, _FORGETTING = 1.5, 0.8  # recent failures that point to a kink; and what a good step leaves of them
_ROUNDING = 1e-13  # of the turnover: the payoff's last digits
_FRESH_STEPS, _FRESH_STEPS_A_GOOD = 3, 0.1  # after these, a learned payoff needs a sweep more than a step


@dataclass(eq=False)
class _Progress:
    began: float  # the payoff then
    steps: int = 0
    failures: int = 0  # in a row
    recent_failures: float = 0.0
    growth: float = np.inf


def ascend(search: Search, patience: float = 0.0) -> Steps[None]:
    """Until a step predicts less than the tolerance, or than `patience` times what this ascent has gained."""
    progress, search.stalled = _Progress(max(search.best.payoff, search.base.payoff)), False
    while not search.stalled:
        yield from estimate_gradient(search)
        if (yield from restore_sales(search)):
            continue
        search.step = step = propose(search, kinked=progress.recent_failures > _KINKED)
        gained = search.base.payoff - progress.began
        if _arrived(search, step, patience * gained) or _payoff_is_stale(search, progress, gained):
            return
        seen = yield from _trial(search, step)
        gain = search.merit(seen) - search.merit(search.base)
        if gain >= -_ROUNDING * search.turnover(search.base):
            _accept(search, step, seen, progress)
            if step.is_plausible(gain):
                search.keep(seen)
        elif max(step.predicted_gain, -gain) <= search.resolution and not step.mends:
            return  # the probes' own error explains so small a failure
        else:
            yield from _reject(search, step, seen, progress)
        progress.steps += 1
        search.stalled |= progress.steps == _MOST_STEPS


def _arrived(search: Search, step: Step, negligible: float) -> bool:
    price = search.base.price
    if (step.price == price).all() or runs_away(search.task.game, price):
        return True
    return step.predicted_gain <= max(search.tolerance, negligible) and not step.mends


def _payoff_is_stale(search: Search, progress: _Progress, gained: float) -> bool:
    fresh = _FRESH_STEPS + int(_FRESH_STEPS_A_GOOD * search.task.game.size)
    return not search.payoff.known and progress.steps >= fresh and gained > search.tolerance


def _trial(search: Search, step: Step) -> Steps[Observation]:
    """The answer to the step, or to the nearest price that is at none of the follower's caps."""
    base, scale = search.base, search.scale
    yield from probe_ahead(search, step.price)
    seen = yield from search.oracle.post(step.price)
    predicted = search.response.at(base, search.point.responsive).times(seen.price - base.price)
    error = np.linalg.norm((seen.action - base.action - predicted) * scale)
    search.model_error = float(error / (np.linalg.norm(predicted * scale) + TINY))
    return (yield from leave_caps(search, seen, _RETREAT_SHARE * step.usual_move))


def _accept(search: Search, step: Step, seen: Observation, progress: _Progress) -> None:
    progress.failures, progress.recent_failures = 0, _FORGETTING * progress.recent_failures
    progress.growth = min(progress.growth + _REGROWTH, search.tuning.growth)
    grown = max(search.radius, progress.growth * step.longest_move)
    search.radius = min(grown, search.tuning.largest_radius)
    search.width = float(np.clip(_PROBE_SHARE * step.usual_move, NARROWEST_PROBE, search.tuning.probe))
    search.base = seen


def _reject(search: Search, step: Step, failed: Observation, progress: _Progress) -> Steps[None]:
    """Shrink the radius, and look for the cause: a wrong model, noise or a kink."""
    base, responsive, short = search.base, search.point.responsive, step.longest_move < _SHORT
    progress.failures, progress.recent_failures = progress.failures + 1, progress.recent_failures + 1
    search.radius, progress.growth = search.tuning.shrink * min(step.longest_move, search.radius), 1.0
    search.rough |= short
    if not short and search.response.asymmetry is None:
        # A long step overshoots where the slopes are misjudged, and so shows what they are.
        search.response.add(base, failed, responsive & (failed.action != 0))
        search.response.refit(base, responsive)
    if progress.failures == 2:
        yield from search.confirm_base()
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
    search.stalled = float(search.gradient(there) @ (there.seen.price - here.seen.price)) >= 0
    search.base, search.radius = here.seen, 2 * search.radius
    search.points.append(here)
