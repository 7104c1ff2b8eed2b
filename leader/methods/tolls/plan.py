"""The best tolls for a fitted traffic model."""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Vector
from watchlearn.roads.assignment import Equilibrium

from ...models.traffic.network import TrafficModel, mean_toll_weight, toll_weights
from .inducing import inducing_toll
from .space import TollSpace

_SAME_TOLL = 1e-6  # of the largest toll
_FULL_EFFORT = 200  # links; larger networks get fewer equilibria. Counting those keeps a run repeatable.
_RANDOM_STARTS = 12  # at full effort, and at most one for each level; more seldom find another optimum
_DRAWS = 150  # over the number of levels: further random tolls, of which only the best become starts
_EVALUATIONS = 15, 60  # in one descent, at the least and at full effort
_POLISHES = 600  # single steps at full effort: a few passes over Sioux Falls
_GAP_OF_DESCENT = 1e-3  # of the model's own, since the gradient is a difference of two equilibria
_FIRST_SAVING = 0.05  # of the total: what tolls usually save, which scales the first step
_LBFGS = {"maxls": 8, "maxcor": 20, "ftol": 1e-9, "gtol": 1e-7}  # short line searches, as kinks end most


@dataclass(frozen=True, eq=False)
class Plan:
    toll: Vector
    cost: float  # by the model that it was made on
    local: bool = False  # the limits rule out the best flow, so the search was not convex


def plan_tolls(
    model: TrafficModel, space: TollSpace, now: Vector, best: Equilibrium, rng: np.random.Generator | None
) -> Plan:
    """Tolls that induce the `best` flow, or where the limits forbid those a descent from `now`.

    With `rng` the search is thorough: it has many starts, and tries neighbouring multiples of the step.
    """
    marginal = model.latency.externality(best.flow) / mean_toll_weight(model.trips)
    one_class, limits = np.ptp(toll_weights(model.trips)) == 0, space.limits
    toll = space.tolls(limits.relaxed.nearest(space.levels(marginal)))
    local = not one_class or bool(np.abs(toll - marginal).max() > _SAME_TOLL * marginal.max())
    if not (local or limits.limits_moves or limits.step.any()):
        return Plan(toll, model.cost_of(best))
    starts, needed = [now, toll], not one_class or limits.limits_moves
    if needed or (local and rng is not None):
        found = inducing_toll(model, best, space, now if limits.limits_moves else toll)
        starts += [] if found is None else [found.toll]
        if needed and found is not None and found.exact:
            toll, local = found.toll, False
    if local:
        toll = _search(model, space, starts, best.flow, rng)
    toll = space.nearest(toll)
    if rng is not None and limits.step.any():
        toll = _polish(model, space, min(toll, now, key=model.cost))
    return Plan(toll, model.cost(toll), local)


def descend(
    model: TrafficModel, space: TollSpace, start: Vector, unit: Vector, radius: float = np.inf
) -> Plan:
    """L-BFGS-B on the levels, which move by at most `radius` times `unit`.

    The cost has kinks, so the best point met is what counts.
    """
    from scipy.optimize import minimize

    model = replace(model, gap=model.gap * _GAP_OF_DESCENT ** _effort(start))
    free, origin = space.free, space.levels(start)
    best, size = Plan(start, model.cost(start), True), _FIRST_SAVING * model.total(start) / free.sum() or 1.0

    def cost(scaled: Vector) -> tuple[float, Vector]:
        nonlocal best
        levels = origin.copy()
        levels[free] += scaled * unit[free]
        toll = space.tolls(levels)
        if (value := model.cost(toll)) < best.cost:
            best = Plan(toll, value, True)
        return value / size, (space.by_level(model.gradient(toll)) * unit)[free] / size

    room = np.column_stack([space.limits.lower - origin, space.limits.upper - origin]) / unit[:, None]
    options = {"maxfun": int(np.interp(_effort(start), (0, 1), _EVALUATIONS)), **_LBFGS}
    bounds = np.clip(room[free], -radius, radius)
    minimize(cost, np.zeros(free.sum()), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return best


def _effort(toll: Vector) -> float:
    return min(1.0, _FULL_EFFORT / len(toll))


def _search(
    model: TrafficModel,
    space: TollSpace,
    starts: list[Vector],
    flow: Vector,
    rng: np.random.Generator | None,
) -> Vector:
    """The best of some descents. The best `flow` sets the size of the tolls to try."""
    marginal, times = (
        each(flow) / mean_toll_weight(model.trips) for each in (model.latency.externality, model.latency.time)
    )
    lower, usual = space.limits.lower, float(marginal.mean()) or 1.0
    if rng is not None:
        count = min(int(_RANDOM_STARTS * _effort(flow)), space.free.sum())
        draws = rng.random((count + int(_DRAWS * _effort(flow) / space.free.sum()), len(lower)))
        sizes = space.level_sizes(2 * marginal + usual + times) * rng.random((len(draws), 1))
        levels = lower + np.minimum(space.limits.upper - lower, sizes) * draws**2
        # Good optima share most of their tolls, so each draw keeps a random part of the present ones.
        kept = rng.random(draws.shape) < rng.random((len(draws), 1))
        tolls = space.tolls(np.where(kept, space.levels(starts[0]), levels))
        # Closing the links that should stay empty lets other tolls rise without sending drivers there.
        tolls[::2] = space.nearest(tolls[::2] + (flow == 0) * (marginal + times).max())
        starts = [*starts, space.tolls(lower), *sorted(tolls, key=model.cost)[:count]]
    unit = space.level_sizes(np.full(len(marginal), usual))
    return min((descend(model, space, start, unit) for start in starts), key=lambda plan: plan.cost).toll


def _polish(model: TrafficModel, space: TollSpace, toll: Vector) -> Vector:
    """Move one level at a time by one step, for as long as that helps."""
    step = space.limits.step
    moves = [(level, sign) for level in np.flatnonzero((step > 0) & space.free) for sign in (1, -1)]
    least, failures = model.cost(toll), 0
    rounding = abs(least) * model.gap
    for turn in range(int(_POLISHES * _effort(toll) ** 2)):
        if failures == len(moves):
            break
        level, sign = moves[turn % len(moves)]
        levels = space.levels(toll).copy()
        levels[level] += sign * step[level]
        moved, failures = space.nearest(space.tolls(levels)), failures + 1
        if (value := model.cost(moved)) < least - rounding:
            least, toll, failures = value, moved, 0
    return toll
