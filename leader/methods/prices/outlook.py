"""From a fitted surface to the next price."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...game import Game
from ...models.axis import Axis
from ...models.cost import Payoff, Slopes
from .regression import Surface, fit_surface


@dataclass(frozen=True, eq=False)
class Outlook:
    """What a fit says at its center."""

    price: Vector  # the best one within reach
    promise: float  # the gain of going there
    doubt: float  # the expected loss from the error of the fit
    slopes: Slopes
    surface: Surface


def look(
    game: Game,
    payoff: Payoff,
    rounds: Sequence[Observation],
    center: Vector,
    along: Vector,
    reach: Vector,
    damping: float = 0.8,
) -> Outlook:
    """Fit the rounds, and maximise the fitted payoff within `reach` levels of the center."""
    axis, limits, still = Axis.of(game), game.limits, np.zeros(game.size)
    surface = fit_surface(rounds, center, along, game.sign, axis)
    action, scale = surface.action(still), axis.scale(center)
    slopes = payoff.slopes(center, action)
    paid = game.sign * slopes.share
    gradient, variance = surface.gradient(paid, slopes.margin, limits.lower < limits.upper)
    gradient += (slopes.direct - paid * action) * scale

    turnover = np.abs(action) * scale
    turnover = np.maximum(turnover, 1e-6 * turnover.mean() + 1e-300)
    own = turnover * surface.elasticity
    bend = own * (
        max(abs(paid), 0.1 * slopes.unit) * (0.7 if game.sign > 0 else 1.5)
        + slopes.curvature * own / scale**2
    )
    # A price whose best move is mostly noise moves less.
    reach = reach / (1 + np.sqrt(variance) / bend / reach)
    below, above = (axis.level(limit) - axis.level(center) for limit in (limits.lower, limits.upper))
    money, unit = float(bend.sum()), np.sqrt(bend.sum() / bend)

    def fitted(move: Vector) -> tuple[float, Vector]:
        price, action = axis.shifted(center, move), surface.action(move)
        there = payoff.slopes(price, action)
        rise = there.direct * axis.scale(price) + surface.pull(move, there.margin)
        return payoff.value(price, action), rise

    # The fit gives the curvature, tilted so that its gradient is the better-measured one.
    here, slope = fitted(still)
    tilt = gradient - slope
    # James and Stein's shrinkage: the larger the part of the gradient that is noise, the shorter the step.
    blur = variance / bend
    signal = max(float((gradient**2 / bend - blur).sum()), 0.2 * float(blur.sum()), 1e-300)
    # The fit's curvature is its least certain part, and too flat a one makes the steps swing to and fro.
    drag = blur * money / signal + damping * bend

    def loss(scaled: Vector) -> tuple[float, Vector]:
        value, rise = fitted(move := scaled * unit)
        value += float((tilt - drag * move / 2) @ move)
        return (here - value) / money, (drag * move - rise - tilt) * unit / money

    bounds = np.column_stack([np.clip(below, -reach, 0), np.clip(above, 0, reach)]) / unit[:, None]
    options = {"maxiter": 40, "ftol": 1e-12, "gtol": 1e-8}
    found = minimize(loss, still, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    price = axis.shifted(center, found.x * unit)

    # A good that doesn't sell near here shows no slope: move it towards break-even.
    recent = np.array([seen.action for seen in rounds[-max(8, len(rounds) // 5) :]])
    unsold = recent.mean(axis=0) <= recent.std(axis=0) / np.sqrt(len(recent))
    unsold &= (slopes.margin > 0) & ((recent == 0).all(axis=0) | (turnover < 0.1 * turnover.mean()))
    price = np.where(unsold, center - game.sign * 0.3 * slopes.margin, price)

    pressed = (np.where(gradient > 0, above, -below) < 1e-9) & (gradient**2 > 4 * variance)
    doubt = float((variance / bend)[~pressed & (below < above)].sum()) / 2
    return Outlook(limits.nearest(price), -float(found.fun) * money, doubt, slopes, surface)


def leap(game: Game, payoff: Payoff, history: Sequence[Observation]) -> Vector:
    """The best price that the history supports, within its range of prices."""
    axis = Axis.of(game)
    levels = axis.level(np.array([seen.price for seen in history]))
    if len(np.unique(levels, axis=0)) < 4:
        return game.start
    price = game.limits.nearest(axis.price(np.median(levels[-max(8, len(levels) // 2) :], axis=0)))
    reach = np.clip(2 * levels.std(axis=0), 0.02, 0.4)
    return look(game, payoff, history, price, np.ones(game.size), reach, damping=0).price
