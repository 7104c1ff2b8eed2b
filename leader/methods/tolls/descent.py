"""The best tolls near a start, for a fitted model and under the game's rules."""

from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Vector

from ...models.traffic.network import TrafficModel
from .space import TollSpace

_FULL_EFFORT = 200  # links; larger networks get fewer equilibria. Counting those keeps a run repeatable.
_EVALUATIONS = 15, 60  # in one descent, at the least and at full effort
_GAP_OF_DESCENT = 1e-3  # of the model's own, since the gradient is a difference of two equilibria
_FIRST_SAVING = 0.05  # of the total: what tolls usually save, which scales the first step
_LBFGS = {"maxls": 8, "maxcor": 20, "ftol": 1e-9, "gtol": 1e-7}  # short line searches, as kinks end most
_STIFFNESS = np.geomspace(1, 1e3, 5)  # of the rules' penalty, in each descent of a series
INSIDE = 3e-4  # of a rule's size: the margin that a plan aims for, so that small errors don't break it


@dataclass(frozen=True, eq=False)
class Plan:
    toll: Vector
    cost: float  # by the model that it was made on, with a penalty for any rule that it breaks
    local: bool = False  # the limits rule out the best flow, so the search was not convex


def merit(model: TrafficModel, space: TollSpace, toll: Vector) -> float:
    """The model's cost, with the penalty for rules on flows and revenue."""
    cost = model.cost(toll)
    if space.rules is None:
        return cost
    flow = model.flow(toll)
    return cost + space.penalty(toll * model.paying_share(toll), flow, model.aim.total(flow))


def effort(model: TrafficModel) -> float:
    """From 0 to 1: how many of its equilibria a search can afford. Those by logit are far slower."""
    return min(1.0, _FULL_EFFORT / len(model.latency.constant)) / (20 if model.logit else 1)


def descend(
    model: TrafficModel,
    space: TollSpace,
    start: Vector,
    unit: Vector,
    radius: float = np.inf,
    share: float = 1,
) -> Plan:
    """L-BFGS-B on the levels, which move by at most `radius` times `unit`, with a `share` of the usual work.

    Rules enter by an augmented Lagrangian. The cost has kinks, so the best point met is what counts.
    """
    from scipy.optimize import minimize

    model = replace(model, gap=model.gap * _GAP_OF_DESCENT ** effort(model))
    free, origin, relations = space.free, space.levels(start), space.limits.rules
    start = space.tolls(space.limits.project(origin)) if relations else start
    best, total = Plan(start, merit(model, space, start), True), model.aim.total(model.flow(start))
    size, rules = _FIRST_SAVING * total / free.sum() or 1.0, _Lagrangian(model, space, start, unit)

    def tolls(scaled: Vector) -> Vector:
        levels = origin.copy()
        levels[free] += scaled * unit[free]
        return space.tolls(levels)

    def meet(toll: Vector) -> None:
        nonlocal best
        if (value := merit(model, space, toll)) < best.cost:
            best = Plan(toll, value, True)

    def cost(scaled: Vector) -> tuple[float, Vector]:
        toll = tolls(scaled)
        if relations is None:
            meet(toll)
        penalty, by_flow, by_level = rules.terms(toll)
        gradient = space.by_level(model.gradient(toll, by_flow)) + by_level
        return (model.cost(toll) + penalty) / size, (gradient * unit)[free] / size

    room = np.column_stack([space.limits.lower - origin, space.limits.upper - origin]) / unit[:, None]
    options = {"maxfun": int(share * np.interp(effort(model), (0, 1), _EVALUATIONS)), **_LBFGS}
    bounds, scaled = np.clip(room[free], -radius, radius), np.zeros(free.sum())
    for stiffness in _STIFFNESS if relations or space.rules else [0.0]:
        rules.stiffness = stiffness * total
        scaled = minimize(cost, scaled, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        if relations:
            meet(space.tolls(space.limits.project(space.levels(tolls(scaled)))))
        if not rules.update(tolls(scaled)):
            break
    return best


class _Lagrangian:
    """The rules on the levels, and then those on flows and revenue, each relative to its size."""

    def __init__(self, model: TrafficModel, space: TollSpace, start: Vector, unit: Vector) -> None:
        self._model, self._space, self.stiffness = model, space, 0.0
        self._parts = [rules for rules in (space.limits.rules, space.rules) if rules]
        if not self._parts:
            return
        sizes = [space.limits.rules.sizes(unit)] if space.limits.rules else []
        self._sizes = np.concatenate([*sizes, space.rule_sizes(start, model.flow(start))])
        lower, upper = (np.concatenate([getattr(p, end) for p in self._parts]) for end in ("lower", "upper"))
        margin = np.minimum(INSIDE * self._sizes, (upper - lower) / 2)
        self._lower, self._upper, self._multipliers = lower + margin, upper - margin, np.zeros(len(lower))

    def terms(self, toll: Vector) -> tuple[float, Vector | float, Vector | float]:
        """The penalty, and its derivatives by the flows and by the levels."""
        if not self._parts:
            return 0.0, 0.0, 0.0
        space, model, pulls = self._space, self._model, self._pulls(toll)
        by_flow, by_level, rest = np.zeros(len(toll)), np.zeros(len(space.free)), pulls / self._sizes
        if relations := space.limits.rules:
            by_level, rest = rest[: len(relations)] @ relations.weights, rest[len(relations) :]
        if space.rules:
            share = model.paying_share(toll)
            by_flow = rest @ space.rules.directions(toll * share)
            by_level = by_level + space.by_level(rest @ space.rules.money * model.flow(toll) * share)
        return float(pulls @ pulls) / (2 * self.stiffness), by_flow, by_level

    def update(self, toll: Vector) -> bool:
        """Take the pulls at the end of a descent for the multipliers. Returns whether any rule pulls."""
        if self._parts:
            self._multipliers = self._pulls(toll)
        return bool(self._parts and self._multipliers.any())

    def _pulls(self, toll: Vector) -> Vector:
        space, model, values = self._space, self._model, []
        if space.limits.rules:
            values.append(space.limits.rules.values(space.levels(toll)))
        if space.rules:
            values.append(space.rules.values(toll * model.paying_share(toll), model.flow(toll)))
        shifted = np.concatenate(values) + self._multipliers * self._sizes / self.stiffness
        return np.asarray(
            self.stiffness * (shifted - np.clip(shifted, self._lower, self._upper)) / self._sizes
        )
