"""Why a run that induces a target from exact answers ended."""

import numpy as np

from ...data.observation import Observation
from ..base import Stop
from .goal import Goal

_RUNAWAY = 100.0  # the growth of a price, to no avail, that shows that no price will do


def verdict(goal: Goal, last: Observation) -> Stop:
    """`last` is the method's final iterate, which may be far beyond the nearest one."""
    assert goal.nearest is not None
    game, span = goal.span.game, goal.span
    if goal.least_miss <= 1:
        return Stop("converged", f"the action is within {goal.tolerance:.3g} of the target")
    if game.actions is not None and not game.actions.contains(goal.target, float(np.max(goal.tolerance))):
        return Stop("unreachable", "the target lies outside [action]")
    if goal.blocked(last):
        i = int(np.argmax(np.abs(goal.gradient(last)) * ~goal.free(last)))
        if last.price[i] in (game.limits.lower[i], game.limits.upper[i]):
            side = "min" if goal.gradient(last)[i] > 0 else "max"
            cause = f"that of {game.goods[i]} is at its {side}"
            return Stop("unreachable", f"no allowed price induces the target ({cause})")
    usual = np.maximum(np.abs(goal.nearest.price), span.scale)
    if goal.blocked(last) or (np.abs(last.price) > _RUNAWAY * usual).any():
        return Stop("unreachable", "no price induces the target, however high")
    if game.limits.step.any():
        return Stop("unreachable", "no price in whole steps was found to induce the target")
    return Stop("stalled", "the answers come no closer, as when they are inexact or noisy")
