"""The best tolls for a fitted traffic model."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.assignment import Equilibrium

from ...models.traffic.network import TrafficModel, mean_toll_weight
from .descent import Plan, descend, effort, merit
from .inducing import inducing_toll
from .space import TollSpace

_SAME_TOLL = 1e-6  # of the largest toll
_RANDOM_STARTS = 12  # at full effort, and at most one for each level; more seldom find another optimum
_DRAWS = 150  # over the number of levels: further random tolls, of which only the best become starts
_POLISHES = 600  # single steps at full effort: a few passes over Sioux Falls


def plan_tolls(
    model: TrafficModel,
    space: TollSpace,
    now: Vector,
    best: Equilibrium,
    rng: np.random.Generator | None,
    hints: Sequence[Vector] = (),
) -> Plan:
    """Tolls that induce the `best` flow, or where the limits forbid those a descent from `now`.

    With `rng` the search is thorough: it has many starts, `hints` among them, and
    tries neighbouring multiples of the step.
    """
    marginal, limits = model.marginal_toll(best.flow), space.limits
    alike = np.ptp(model.trips.toll_weights()[0]) == 0
    toll = space.tolls(limits.relaxed.nearest(space.levels(marginal)))
    local = not alike or bool(np.abs(toll - marginal).max() > _SAME_TOLL * marginal.max())
    if space.rules and not local:
        local = merit(model, space, toll) > model.cost(toll)
    if not (local or model.logit or limits.limits_moves or limits.step.any()):
        return Plan(toll, model.cost_of(best))
    starts, needed = [now, toll], not alike or limits.limits_moves or bool(space.rules or limits.rules)
    if model.logit:
        # Higher costs all round leave less to chance, and so bring logit drivers nearer to the best flow.
        times = model.latency.time(best.flow) / mean_toll_weight(model.trips)
        raised = (space.nearest(marginal + lift * (marginal + times)) for lift in (0, 1, 3))
        starts, local = [min(now, *raised, key=lambda toll: merit(model, space, toll))], True
    elif needed or (local and rng is not None):
        found = inducing_toll(model, best, space, now if limits.limits_moves else toll)
        starts += [] if found is None else [found.toll]
        if needed and found is not None and found.exact:
            toll, local = found.toll, False
    if local:
        toll = _search(model, space, [*starts, *(hints if rng else ())], best.flow, rng)
    toll = space.nearest(toll)
    if limits.step.any() and (rng is not None or space.rules):
        toll = _polish(
            model, space, min(toll, space.nearest(now), key=lambda toll: merit(model, space, toll))
        )
    return Plan(toll, merit(model, space, toll), local)


def _search(
    model: TrafficModel,
    space: TollSpace,
    starts: list[Vector],
    flow: Vector,
    rng: np.random.Generator | None,
) -> Vector:
    """The best of some descents. The best `flow` sets the size of the tolls to try."""
    marginal, times = model.marginal_toll(flow), model.latency.time(flow) / mean_toll_weight(model.trips)
    lower, usual = space.limits.lower, float(marginal.mean()) or 1.0
    if rng is not None:
        count = min(int(_RANDOM_STARTS * effort(model)), space.free.sum())
        draws = rng.random((count + int(_DRAWS * effort(model) / space.free.sum()), len(lower)))
        sizes = space.level_sizes(2 * marginal + usual + times) * rng.random((len(draws), 1))
        levels = lower + np.minimum(space.limits.upper - lower, sizes) * draws**2
        # Good optima share most of their tolls, so each draw keeps a random part of the present ones.
        kept = rng.random(draws.shape) < rng.random((len(draws), 1))
        tolls = space.tolls(np.where(kept, space.levels(starts[0]), levels))
        # Closing the links that should stay empty lets other tolls rise without sending drivers there.
        tolls[::2] += (flow == 0) * (marginal + times).max()
        drawn = sorted(map(space.nearest, tolls), key=lambda toll: merit(model, space, toll))
        starts = [*starts, *[space.tolls(lower)] * bool(count), *drawn[:count]]
    unit = space.level_sizes(np.full(len(marginal), usual))
    return min((descend(model, space, start, unit) for start in starts), key=lambda plan: plan.cost).toll


def _polish(model: TrafficModel, space: TollSpace, toll: Vector) -> Vector:
    """Move one level at a time by one step, for as long as that helps."""
    step = space.limits.step
    moves = [(level, sign) for level in np.flatnonzero((step > 0) & space.free) for sign in (1, -1)]
    least, failures = merit(model, space, toll), 0
    rounding = abs(least) * model.gap
    for turn in range(max(int(_POLISHES * effort(model) ** 2), _RANDOM_STARTS)):
        if failures == len(moves):
            break
        level, sign = moves[turn % len(moves)]
        levels = space.levels(toll).copy()
        levels[level] += sign * step[level]
        moved, failures = space.nearest(space.tolls(levels)), failures + 1
        if (value := merit(model, space, moved)) < least - rounding:
            least, toll, failures = value, moved, 0
    return toll
