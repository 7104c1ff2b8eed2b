"""The method for inexact answers: wide probes, a regression on all rounds, and a step to its optimum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from watchlearn.arrays import Vector

from ..base import Observation, Steps, Stop, Task
from ..evidence import appraise
from .axis import Axis
from .payoff import Payoff, Slopes
from .regression import ALL_PAIRS_UP_TO, Surface, fit_surface

_SHARE = 1e-4  # of the gain, that the doubt about the optimum may cost in a converged run


@dataclass(frozen=True, eq=False)
class Outlook:
    """What a fit says at its center."""

    price: Vector  # the best one within reach
    promise: float  # the gain of going there
    doubt: float  # the expected loss from the error of the fit
    slopes: Slopes
    surface: Surface


def follow_surface(task: Task, payoff: Payoff, center: Vector) -> Steps[Stop]:
    game, axis = task.game, Axis.of(task.game)
    outlook: Outlook | None = None
    widths, learned, calm, repeats = np.full(game.size, 0.15), 0, 0, 2
    yield [game.start] * max(2 - len(_at(task.seen, game.start)), 0)
    payoff.learn([seen for seen in task.history if np.isfinite(seen.payoff)] + task.seen[:1])
    if task.history:
        center = leap(task, payoff)
    while True:
        reserve = min(task.max_rounds // 8, 2000) if task.answers == "noisy" else 2
        spare = task.rounds_left - reserve
        size = max(8 if payoff.known else 8 + game.size, task.rounds // 5)
        if spare < 6 and outlook is not None:
            yield from _confirm(task, center, task.rounds_left)
            # Only a larger budget brings the run here.
            yield [center]
            if task.rounds_left < reserve + 6:
                continue
        size = min(size, max(spare, 6)) if spare >= 1.5 * size or outlook is None else max(spare, 6)

        repeats = max(2, size // 8) if task.answers == "noisy" else 1
        fresh = (
            (yield [center] * repeats) if (center != game.start).any() or outlook else _at(task.seen, center)
        )
        task.recommendation = appraise(fresh, _at(task.seen, game.start))
        slopes = outlook.slopes if outlook else payoff.slopes(center, _mean_action(fresh))
        along = _probe_direction(task, axis, center, slopes, widths)
        yield _design(task, axis, center, along, widths, size - repeats, scatter=not payoff.known)

        payoff.learn(task.seen[learned:], retune=True)
        learned = len(task.seen)
        outlook = look(task, payoff, center, along, 2.5 * widths)
        center = outlook.price
        # Wider probes beat more noise, until the model's own error takes over.
        swing = float(np.clip(0.9 * outlook.surface.relative_noise ** (1 / 3), 0.08, 0.7))
        widths = np.clip(swing / outlook.surface.elasticity, 0.01, 0.7)

        recommended = task.recommendation
        gain = (recommended.payoff or 0.0) - (recommended.start_payoff or 0.0)
        shown = gain if task.answers != "noisy" else (recommended.gain_interval or (0.0,))[0]
        tolerance = task.settings.alpha or _SHARE * shown
        calm = calm + 1 if outlook.promise <= max(outlook.doubt, tolerance) else 0
        if task.answers == "noisy" and calm >= 3 and 3 * (outlook.promise + outlook.doubt) <= tolerance:
            yield from _confirm(task, center, max(16, task.rounds // 8))
            return Stop("converged", f"the noise leaves an expected loss of only {outlook.doubt:.2g}")
        if task.answers != "noisy" and calm >= 4 and task.rounds > 10 * min(game.size, ALL_PAIRS_UP_TO):
            yield from _confirm(task, center, 2)
            return Stop("stalled", "further gains are too small to tell from the error in the answers")


def leap(task: Task, payoff: Payoff) -> Vector:
    """The best price that the history supports, within its range of prices and a little beyond."""
    game, axis = task.game, Axis.of(task.game)
    levels = axis.level(np.array([seen.price for seen in task.history]))
    if len(np.unique(levels, axis=0)) < 4:
        return game.start
    price = game.limits.nearest(axis.price(np.median(levels[-max(8, len(levels) // 2) :], axis=0)))
    reach = np.clip(2 * levels.std(axis=0), 0.02, 0.4)
    for _ in range(3):
        price = look(task, payoff, price, np.ones(game.size), reach).price
    return price


def look(task: Task, payoff: Payoff, center: Vector, along: Vector, reach: Vector) -> Outlook:
    """Fit all rounds and the history, and maximise the fitted payoff within `reach` levels of the center."""
    game, axis, still = task.game, Axis.of(task.game), np.zeros(task.game.size)
    limits = game.limits
    surface = fit_surface([*task.history, *task.seen], center, along, game.sign, axis)
    action, scale = surface.action(still), axis.scale(center)
    slopes = payoff.slopes(center, action)
    movable = (limits.lower < limits.upper).astype(float)
    gradient, variance = surface.gradient(np.full(game.size, game.sign * slopes.share), slopes.worth, movable)
    gradient += (slopes.direct - game.sign * slopes.share * action) * scale

    def fitted(move: Vector) -> tuple[float, Vector]:
        price, action = axis.shifted(center, move), surface.action(move)
        there = payoff.slopes(price, action)
        return payoff.value(price, action), there.direct * axis.scale(price) + surface.pull(move, there.worth)

    here, slope = fitted(still)
    turnover = np.abs(action) * scale
    turnover = np.maximum(turnover, 1e-6 * turnover.mean() + 1e-300)
    own = turnover * surface.elasticity
    bend = own * (
        max(abs(slopes.share), 0.1) * (0.7 if game.sign > 0 else 1.5) + slopes.curvature * own / scale**2
    )
    # A price whose best move is mostly noise moves less.
    reach = reach / (1 + np.sqrt(variance) / bend / reach)
    low = np.maximum(-reach, axis.level(limits.lower) - axis.level(center))
    high = np.minimum(reach, axis.level(limits.upper) - axis.level(center))
    money, unit = float(bend.sum()), np.sqrt(bend.sum() / bend)

    def loss(scaled: Vector) -> tuple[float, Vector]:
        value, rise = fitted(scaled * unit)
        tilt = gradient - slope
        return (here - value - float(tilt @ (scaled * unit))) / money, -(rise + tilt) * unit / money

    bounds = np.column_stack([np.minimum(low, 0), np.maximum(high, 0)]) / unit[:, None]
    options = {"maxiter": 40, "ftol": 1e-12, "gtol": 1e-8}
    found = minimize(loss, still, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    price = axis.shifted(center, found.x * unit)

    # A good that never sold near here shows no slope: move it towards break-even.
    nearby = np.array([seen.action for seen in [*task.history, *task.seen][-max(8, task.rounds // 5) :]])
    unsold = np.abs(nearby.mean(axis=0)) <= 0.3 * nearby.std(axis=0) / np.sqrt(len(nearby))
    unsold &= (nearby == 0).all(axis=0) | (turnover < 0.1 * turnover.mean())
    price = np.where(unsold & (slopes.worth > 0), center - game.sign * 0.4 * slopes.worth, price)
    inside = (low < found.x * unit) & (found.x * unit < high) | (high - low > reach * 1e-3) & (
        gradient**2 < 4 * variance
    )
    doubt = float((variance / bend)[inside].sum()) / 2
    return Outlook(limits.nearest(price), -float(found.fun) * money, doubt, slopes, surface)


def _probe_direction(task: Task, axis: Axis, center: Vector, slopes: Slopes, widths: Vector) -> Vector:
    """The margin w, in levels, at a length that keeps most prices within their widths."""
    limits = task.game.limits
    along = slopes.worth / axis.scale(center) * (limits.lower < limits.upper)
    relative = np.abs(along) / widths
    return along / max(float(np.sqrt(np.mean(relative**2))), relative.max() / 2, 1e-300)


def _design(
    task: Task, axis: Axis, center: Vector, along: Vector, widths: Vector, rounds: int, scatter: bool
) -> list[Vector]:
    """Opposite pairs of probes: along w for the gradient, and of random signs for each price's own effect."""
    size, limits = task.game.size, task.game.limits
    pairs = max(1, rounds // 2)
    distinct = min(pairs, max(6, size if scatter else 0)) if task.answers == "noisy" else pairs
    stride = np.maximum(limits.step, 0) / axis.scale(center)
    prices = []
    for k in range(distinct):
        signs = task.rng.permutation(np.resize([1.0, -1.0], size)) * np.maximum(widths, stride)
        if k % 3 == 1 or (scatter and k % 3 == 2):
            move = signs
        else:
            move = along * task.rng.uniform(0.8, 1.1) + 0.15 * signs
        for way in (1, -1):
            price = np.clip(
                axis.shifted(center, way * move), center - limits.max_move, center + limits.max_move
            )
            prices.append(price)
    count = max(rounds, 2)
    order = np.arange(count) % len(prices)
    return [prices[k] for k in (order if np.isinf(limits.max_move).all() else np.sort(order))]


def _confirm(task: Task, price: Vector, rounds: int) -> Steps[None]:
    """Measure the chosen price and the start on fresh rounds, so that the choice can't flatter the estimate."""
    game = task.game
    if rounds < 2 and task.answers == "noisy":
        return
    both = task.answers == "noisy" and rounds >= 6 and np.isinf(game.limits.max_move).all()
    if np.isfinite(game.limits.max_move).any():
        rounds -= int(np.max(np.abs(price - task.seen[-1].price) / game.limits.max_move))
    known = len(_at(task.seen, game.start))
    at_start = max((rounds - known) // 2, 0) if both else 0
    answered = yield [price] * max(rounds - at_start, 1) + [game.start] * at_start
    starts = _at(task.seen, game.start)
    task.recommendation = best = appraise(answered[: len(answered) - at_start], starts)
    if best.gain_interval is not None and best.gain_interval[1] < 0:
        task.recommendation = appraise(starts, starts)


def _at(rounds: Sequence[Observation], price: Vector) -> list[Observation]:
    key = price.tobytes()
    return [seen for seen in rounds if seen.price.tobytes() == key]


def _mean_action(rounds: Sequence[Observation]) -> Vector:
    return np.asarray(np.mean([seen.action for seen in rounds], axis=0))
