"""Opro, LearnOpt and OproN on the practical schedule: what the constants would bound is measured."""

import math

import numpy as np

from watchlearn.arrays import Vector

from ..base import Steps, Stop, Task
from ..induce.goal import Goal
from ..induce.span import Span
from .action_set import depth, feasible_body
from .body import Body
from .lockstep import together
from .practical_queries import Queries
from .zoo import Epoch, uniform_point, zoo

_PILOT_DELTA = 0.05
_PILOTS = 6


def practical_search(task: Task, queries: Queries) -> Steps[Stop]:
    game, span, rng = task.game, Span(task.game), task.rng
    whole = feasible_body(game)
    # Travel time doesn't depend on which toll induces a flow, so flows need no interior.
    actions = None if game.kind == "tolling" else game.actions
    if actions is None:
        units = np.full(game.size, float(np.linalg.norm(whole.basis, 2)))
    else:
        units = np.linalg.norm(whole.basis, axis=1)
    whole = whole.rounded(rng) if actions is None else whole
    thinnest = _thinnest(whole, units)
    measured = np.where(units > 0, units, units.max())

    def goal_at(target: Vector, tolerance: float) -> Goal:
        if actions is not None and queries.strict:  # on the boundary a lower price induces the same action
            tolerance = min(tolerance, 0.9 * depth(actions, target, units))
        return Goal(span, target, tolerance * measured)

    # A few uniform points give the payoff's spread, which stands in for λγ.
    start = yield from queries.begin()
    pilot = whole.shrunk(_PILOT_DELTA)
    goals = (
        goal_at(pilot.action(uniform_point(pilot, rng)), queries.care * thinnest) for _ in range(_PILOTS)
    )
    payoffs = [seen.payoff for seen in (yield from together(queries.price(goal, math.inf) for goal in goals))]
    spread = float(np.ptp([start.payoff, *payoffs])) or abs(start.payoff) or 1.0
    alpha = task.settings.alpha or queries.share * spread

    # By concavity C_δ loses at most 2δ of the spread.
    body = whole if actions is None else whole.shrunk(min(alpha / (8 * spread), _PILOT_DELTA)).rounded(rng)
    thinnest = _thinnest(body, units)

    def loss(point: Vector, epoch: Epoch) -> Steps[float]:
        target = body.action(point)
        # Far from the strands the payoff is far lower, so a rougher value will do.
        far = math.hypot(*np.linalg.solve(epoch.shape, point - epoch.mean)) / math.sqrt(body.size)
        goal = goal_at(target, queries.care * thinnest * epoch.thinnest * max(far, 1.0))
        seen = yield from queries.price(goal, epoch.temperature * max(far, 1.0))
        # All targets beyond a price limit bring the same payoff; the shortfall slopes that plateau.
        shortfall = math.hypot(*((seen.action - target) / measured)) if not goal.free(seen).all() else 0.0
        return spread * shortfall * (goal.miss(seen) > 1) - seen.payoff

    annealed = yield from zoo(loss, body, alpha, spread, rng, queries.blur)
    width = float(np.linalg.norm(annealed.strands.std(axis=0))) / math.sqrt(body.size)
    mean = goal_at(body.action(annealed.strands.mean(axis=0)), queries.care * thinnest * width / 2)
    yield from queries.end(mean, alpha / body.size)
    return Stop("converged", f"the annealing reached the temperature at which α = {alpha:.3g} is left")


def _thinnest(body: Body, units: Vector) -> float:
    """The shortest move of the action, in `units`, that is one unit of the body's coordinates."""
    moves = units > 0
    return float(np.linalg.svd(body.basis[moves] / units[moves, None], compute_uv=False)[-1])
