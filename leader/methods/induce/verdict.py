"""Why a run that induces a target ended."""

import numpy as np

from ...data.observation import Observation
from ...words import number, some
from ..base import Stop
from .goal import Goal

_RUNAWAY = 100.0  # the growth of a price, to no avail, that shows that no price will do


def verdict(goal: Goal, last: Observation) -> Stop:
    """From exact answers. `last` is the method's final iterate, which may be far beyond the nearest one."""
    game, span = goal.span.game, goal.span
    if goal.least_miss <= 1:
        return hit(goal, "action")
    if game.actions is not None and not game.actions.contains(goal.target, float(np.max(goal.tolerance))):
        return Stop("unreachable", "the target lies outside [action]")
    if goal.blocked(last) and (cause := obstacle(goal, last)):
        return Stop("unreachable", f"no allowed price induces the target ({cause})")
    usual = np.maximum(np.abs(goal.nearest.price), span.scale)
    if goal.blocked(last) or (np.abs(last.price) > _RUNAWAY * usual).any():
        return Stop("unreachable", "no price induces the target, however high")
    if span.on_grid:
        return Stop("unreachable", _off_grid(goal))
    return Stop("stalled", "the answers come no closer, as when they are inexact or noisy")


def miss_on_average(goal: Goal) -> Stop:
    """From noisy answers, whose mean at the recommended price is held away from the target."""
    cause = obstacle(goal, goal.nearest)
    if cause is None and goal.span.on_grid:
        return Stop("unreachable", f"{_off_grid(goal)} on average")
    return Stop("unreachable", f"no allowed price induces the target on average ({cause or 'however high'})")


def hit(goal: Goal, subject: str) -> Stop:
    """The nearest round is within the tolerance, in every entry that it has."""
    reason, missing = f"the {subject} is within {goal.tolerance:.3g} of the target", goal.nearest.missing
    if missing is None:
        return Stop("converged", reason)
    if missing.all():
        return Stop("stalled", "every entry of the answers is missing")
    names = some([goal.span.game.goods[i] for i in np.flatnonzero(missing)])
    return Stop("converged", f"{reason}, but for the entries that are missing ({names})")


def obstacle(goal: Goal, blocked: Observation) -> str | None:
    """What holds a round away from the target. None where it is only that no price is high enough."""
    game, face, gradient = goal.span.game, goal.face(blocked), goal.gradient(blocked)
    if (short := goal.short(blocked)).any():
        i = int(np.argmax(short * goal.error(blocked)))
        return f"{game.goods[i]} sells out at {number(blocked.action[i])}"
    if game.scheme is not None:
        return "the charges can't toll each link on its own"
    if face.rules:
        return f"held by {some(face.rules, separator='; ')}"
    i = int(np.argmax(np.abs(gradient) * ~face.free))
    if not face.free[i] and blocked.price[i] in (game.final_limits.lower[i], game.final_limits.upper[i]):
        return f"that of {game.goods[i]} is at its {'min' if gradient[i] > 0 else 'max'}"
    return None


def _off_grid(goal: Goal) -> str:
    grid = "with the allowed endings" if goal.span.limits.endings else "in whole steps"
    return f"no price {grid} was found to induce the target"
