"""The method for exact answers: climb, then make sure that the top is real."""

import numpy as np

from ...data.observation import Observation
from ...models.cost import Payoff
from ..base import Steps, Stop, Task, post
from .climb import Climb
from .inexact import Inexact, whole
from .probes import WildBase
from .survey import WIDTH
from .sweeps import Sweeps
from .swept import SYMMETRIC

_SHARE = 1e-6  # of the gain so far, that a converged run may still promise


def follow_gradient(task: Task, payoff: Payoff, first: Observation) -> Steps[Stop]:
    """Raises `Inexact` as soon as the answers show that this method doesn't fit them."""
    climb = Climb(task, payoff, first)
    climb.keep(first)
    opened = False
    while True:
        try:
            if not opened:
                opened = True
                yield from _open(climb)
            stop = yield from _reach_top(climb)
        except WildBase as wild:
            climb.correct(wild.truth)
            climb.move_to(wild.truth)
            continue
        if climb.prober.outliers:
            task.notes.append(f"Wild answers found by asking again, and ignored: {climb.prober.outliers}.")
        return stop


def _open(climb: Climb) -> Steps[None]:
    """Repeat the start where noise is likely or would pass unseen, then try the optimum of the history."""
    task, first = climb.task, climb.base
    coarse = (task.game.limits.step > WIDTH * climb.axis.scale(first.price)).any()
    if task.settings.answers == "auto" and (coarse or (first.action.max() > 1 and whole(first.action))):
        yield from climb.prober.confirm_base(first)
    if not task.history:
        return
    from .outlook import leap

    climb.payoff.learn([*task.history_with_payoff, first], retune=True)
    if ((price := leap(task.game, climb.payoff, task.history)) != first.price).any():
        tried = yield from post(price)
        if tried.payoff > first.payoff:
            climb.move_to(tried)


def _reach_top(climb: Climb) -> Steps[Stop]:
    task = climb.task

    def tolerance() -> float:
        gain = climb.best.payoff - climb.start.payoff
        usual = max(_SHARE * gain, 1e-11 * climb.prober.turnover(climb.best))
        return max(usual if task.settings.alpha is None else task.settings.alpha / 100, climb.stride.grain)

    if not climb.movable.any():
        return Stop("converged", "every price is fixed")
    if not climb.payoff.known:
        climb.payoff.learn([climb.base])
    yield from _wake(climb)
    swept, stalls = not climb.payoff.known, 0
    # Nothing is known of a general payoff until a sweep.
    settled = task.game.kind == "general" or (yield from climb.run(tolerance(), 0.3 if swept else _SHARE))
    sweeps, woken_at = Sweeps(climb), -np.inf
    if climb.walls.met and (yield from _wake(climb)):
        # Leaving walls can overshoot to where a good doesn't sell.
        settled = yield from climb.run(tolerance(), 0.3 if swept else _SHARE)
    while True:
        if not swept:
            swept = yield from _needs_sweeps(climb, tolerance())
            if swept:
                task.why = "the answers behave as exact, but one probe missed part of the gradient, "
                task.why += "so prices were also moved one at a time; the payoff is known"
        if swept or not settled:
            yield from sweeps.refresh(tolerance(), whole=not settled)
            settled = yield from climb.run(tolerance(), 1e-2)
            if sweeps.stale(tolerance()).any():
                continue
            if not sweeps.always_whole and (yield from _needs_sweeps(climb, 10 * tolerance())):
                sweeps.always_whole = True
                continue
        if (
            swept
            and climb.response.asymmetry > 10 * SYMMETRIC
            and not climb.walls.met
            and climb.responsive.all()
        ):
            yield from _require_steady(climb)
        if not settled:
            yield from climb.prober.confirm_base(climb.base)
            yield from climb.prober.require_smooth(climb.base, WIDTH / 10)
            if (stalls := stalls + 1) < 2:
                continue
        if climb.best.payoff > woken_at + 10 * tolerance():
            woken_at = climb.best.payoff
            if (yield from _wake(climb)):
                settled = yield from climb.run(tolerance())
                continue
        if swept and (yield from _jump(climb, tolerance())):
            settled = yield from climb.run(tolerance(), 1e-2)
            continue
        if not climb.best.action.any():
            return Stop("stalled", "nothing sold at any price tried; check the price limits and the cost")
        if settled:
            return Stop("converged", f"the next step promises a gain of only {climb.stride.promise:.2g}")
        return Stop(
            "stalled", "no nearby price is better, but the payoff has a kink here, so a better one may exist"
        )


def _wake(climb: Climb) -> Steps[bool]:
    """Move the prices of goods that don't sell towards break-even until they do. True if one does."""
    game, seen = climb.task.game, climb.base
    for attempt in range(7):
        worth = climb.payoff.slopes(seen.price, seen.action).margin
        if climb.payoff.known:
            move = -game.sign * np.maximum(worth, 0) * (0.3 + 0.1 * attempt)
        else:
            move = climb.axis.shifted(seen.price, -game.sign * 0.2 * (1 + attempt / 2)) - seen.price
        price = game.limits.nearest(seen.price + move * (seen.action == 0))
        if (price == seen.price).all():
            break
        seen = yield from post(price)
    if not ((seen.action != 0) & (climb.base.action == 0)).any():
        return False
    climb.move_to(seen)
    return True


def _require_steady(climb: Climb) -> Steps[None]:
    """A wide probe must agree with the narrow ones. If not, they measure the ripples of an error."""
    base, game = climb.base, climb.task.game
    seen = yield from post(game.limits.nearest(climb.axis.shifted(base.price, 0.05 * game.sign)))
    expected, scale = climb.response.predict(base, seen.price, climb.responsive), climb.axis.scale(base.price)
    own = climb.response.at(base, climb.responsive).own * (seen.price - base.price)
    if seen.action.all() and np.linalg.norm((seen.action - expected) * scale) > 0.15 * np.linalg.norm(
        own * scale
    ):
        yield from climb.prober.confirm(seen)
        raise Inexact("biased", "small price changes bring other responses than a larger one implies")


def _jump(climb: Climb, tolerance: float) -> Steps[bool]:
    """Without a utility behind it, demand can have several peaks: try the best far move of one price."""
    base, limits = climb.base, climb.task.game.limits
    if not 10 * SYMMETRIC < climb.response.asymmetry < np.inf:
        return False
    if not climb.task.local:
        climb.task.local = True
        climb.task.notes.append(
            "The cross effects of prices are not symmetric. A budget causes that, and so does a follower who "
            "errs in a steady way."
        )
    here, best, gain = climb.payoff.value(base.price, base.action), None, 10 * tolerance
    for levels in (-1.0, -0.7, -0.4, 0.4, 0.7, 1.0):
        far = limits.nearest(climb.axis.shifted(base.price, levels))
        for good in (far != base.price).nonzero()[0]:
            price = base.price.copy()
            price[good] = far[good]
            action = climb.response.predict(base, price, climb.responsive)
            if (promise := climb.payoff.value(price, action) - here) > gain:
                best, gain = price, promise
    if best is None or (seen := (yield from post(best))).payoff <= climb.best.payoff + 10 * tolerance:
        return False
    climb.move_to(seen)
    return True


def _needs_sweeps(climb: Climb, tolerance: float) -> Steps[bool]:
    """Test the gradient along a random direction, which needs no symmetry, by central differences."""
    base, limits = climb.base, climb.task.game.limits
    move = climb.prober.jiggle(base, WIDTH / 30, climb.responsive)
    move *= (base.price - move >= limits.lower) & (base.price - move <= limits.upper)
    if not move.any():
        return False
    gradient, slopes = climb.gradient, climb.slopes
    # Beside a wall, step back from it first: along the margin, every good's action falls.
    middle = base.price
    if climb.walls.multiplier.any():
        middle = middle + climb.task.game.sign * slopes.margin * WIDTH * climb.responsive
    up, down = yield from climb.prober.near(base, [middle + move, middle - move])
    moved, changed = up.price - down.price, up.action - down.action
    error = float(slopes.direct @ moved + slopes.margin @ changed - gradient @ moved)
    bend = abs(float(moved @ changed))
    # An error of this size in every direction would hide a gain of about this much.
    if error**2 * np.count_nonzero(move) <= 10 * tolerance * bend:
        return False
    yield from climb.prober.confirm_base(base)
    return True
