"""Trials: the best point within a trust region, and probes that put the model to the test."""

from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

from watchlearn.arrays import Matrix, Vector

from .belief import Belief
from .tuning import PeriodTuning

_ASIDE = 0.1  # of the radius: where an optimistic search starts, since the centre has no deviation
_FAR, _DRAWS = (
    1.0,
    10,
)  # how far beyond the best point other peaks are sought, and with how many draws a level
_FEW, _QUICK = 6, 150  # levels, and tolls: with more, further starts are not worth their time
_MOST_DENSE = 100  # levels; with more, SLSQP's matrices cost more than they save
_ITERATIONS, _PRECISION = 80, 1e-3  # the latter is a share of the tolerance
_THRIFT = (
    0.3  # in tolerances: the cost of a mean level of one unit, so that no toll is higher than it need be
)
_MARGIN = 1e-3  # of a rule's limit, by which a plan stays within it
_CLEAR = 3.0  # standard errors by which a round must fall short to count as a failure
_MOST_LOWERED, _HALVINGS = 20, 3
_ALIGNED, _LONGER = 0.8, 3.0  # the cosine of two steps that go the same way; how much the second is stretched
_WIDEST_PROBE, _PROBE_TRIES = 0.5, 3


def trust_radius(belief: Belief, tuning: PeriodTuning, first: float) -> float:
    """It grows after a round that gained, and shrinks after one that lost."""
    merit, error = belief.merit(belief.values), belief.rounds.payoff_error
    radius, best = first, 0
    for row in range(1, len(merit)):
        step = float(np.abs(belief.points[row] - belief.points[best]).max())
        if merit[row] > merit[best]:
            radius, best = max(radius, 2 * step), row
        elif merit[row] < merit[best] - _CLEAR * error[row]:
            radius = max(radius / 4, min(radius, step) / 2)
    return max(radius, 2 * tuning.least_radius)


def best_point(
    belief: Belief,
    radius: float,
    optimism: float,
    tolerance: float,
    rng: np.random.Generator,
    far: bool = False,
) -> tuple[Vector, float]:
    """The allowed point that promises most, and its gain, which counts `optimism` standard deviations.

    A few charges make steps in time, and the payoff then has several peaks. With `far`, those beyond the
    trust region count too.
    """
    limits, centre = belief.space.limits, belief.points[belief.best]

    def box(middle: Vector, reach: float) -> Bounds:
        radii = np.maximum(reach, limits.step / belief.unit)
        return Bounds(
            *np.clip([middle - radii, middle + radii], limits.lower / belief.unit, limits.upper / belief.unit)
        )

    def promise(point: Vector) -> float:
        gain = belief.merit(belief.at(point)[0]) - belief.merit(belief.values[belief.best])
        return float(gain) + optimism * belief.correction.deviation(point, centre)[0]

    near = box(centre, radius)
    starts = [(centre + _ASIDE * bool(optimism) * (rng.uniform(near.lb, near.ub) - centre), near)]
    if far and len(centre) <= _FEW and (belief.model is None or belief.rounds.toll.shape[1] <= _QUICK):
        wide = box(belief.points[0], _FAR + np.abs(centre - belief.points[0]).max())
        drawn = wide.lb + (wide.ub - wide.lb) * rng.uniform(size=(_DRAWS * len(centre), len(centre))) ** 2
        starts += [(point, wide) for point in sorted(drawn, key=promise)[-2:]]
    found = []
    for start, bounds in starts:
        belief.return_to(belief.best)
        point = belief.allowed(_ascend(belief, start, bounds, optimism, tolerance))
        found.append((point, promise(point)))
    return max(found, key=lambda pair: pair[1])


def lengthened(belief: Belief, point: Vector, radius: float) -> Vector:
    """A step that goes on as the last gain did, and is hardly shorter, shows that the model is too curved."""
    points, merit = belief.points, belief.merit(belief.values)
    if belief.rules is not None or not 1 < belief.best == len(points) - 1:
        return point
    last, step = points[-1] - points[merit[:-1].argmax()], point - points[-1]
    if step @ last <= max(_ALIGNED * np.linalg.norm(step) * np.linalg.norm(last), last @ last / _LONGER):
        return point
    return belief.allowed(points[-1] + step * np.clip(radius / np.abs(step).max(), 1, _LONGER))


def probe(belief: Belief, loss: float, least: float, rng: np.random.Generator) -> Vector:
    """A step from the best point in a random direction, so long that it is expected to lose about `loss`."""
    centre, limits = belief.points[belief.best], belief.space.limits
    direction, length = rng.choice([-1.0, 1.0], len(centre)) * rng.uniform(0.5, 1, len(centre)), 2 * least
    belief.return_to(belief.best)
    for _ in range(_PROBE_TRIES):
        point = limits.trial(centre * belief.unit, length * direction * belief.unit) / belief.unit
        lost = abs(belief.values[belief.best, 0] - belief.at(point)[0][0])
        length = min(length * np.clip(loss / max(lost, 1e-300), 1 / 9, 9) ** 0.6, _WIDEST_PROBE)
    return point


def _ascend(belief: Belief, start: Vector, bounds: Bounds, optimism: float, tolerance: float) -> Vector:
    """The last unknown is the share by which the rules on flows and revenue are broken."""
    centre, rules, on_levels = belief.points[belief.best], belief.rules, belief.space.limits.rules
    lowest = belief.space.limits.lower / belief.unit
    size = abs(belief.rounds.payoff[0])
    scale, thrift = max(size / 20, tolerance), _THRIFT * tolerance / len(centre)

    @lru_cache(maxsize=1)
    def values(key: bytes) -> tuple[Vector, Matrix]:
        return belief.at(np.frombuffer(key)[:-1])

    def cost(unknowns: Vector) -> tuple[float, Vector]:
        (own, slopes), point = values(unknowns.tobytes()), unknowns[:-1]
        deviation, widening = belief.correction.deviation(point, centre)
        gain = (
            own[0]
            - belief.values[belief.best, 0]
            + optimism * deviation
            - thrift * point.sum()
            - size * unknowns[-1]
        )
        return -gain / scale, -np.r_[slopes[0] + optimism * widening - thrift, -size] / scale

    constraints = []
    if rules is not None:
        sizes, room = (
            belief.rule_sizes,
            np.minimum(_MARGIN + belief.rounds.noise[1], (rules.upper - rules.lower) / belief.rule_sizes / 2),
        )
        for sign, limit in ((1.0, rules.upper), (-1.0, rules.lower)):
            if (rows := np.flatnonzero(np.isfinite(limit))).size:
                factor = sign / sizes[rows]
                constraints.append(
                    NonlinearConstraint(
                        lambda x, rows=rows, factor=factor: factor * values(x.tobytes())[0][1 + rows] - x[-1],
                        -np.inf,
                        factor * limit[rows] - room[rows],
                        lambda x, rows=rows, factor=factor: np.c_[
                            factor[:, None] * values(x.tobytes())[1][1 + rows], -np.ones(len(rows))
                        ],
                    )
                )
    if on_levels is not None:
        weights = np.c_[on_levels.weights.toarray() * belief.unit, np.zeros(len(on_levels))]
        equal = on_levels.lower == on_levels.upper
        for rows in filter(np.any, (equal, ~equal)):
            constraints.append(LinearConstraint(weights[rows], on_levels.lower[rows], on_levels.upper[rows]))
    first = np.r_[np.clip(start, bounds.lb, bounds.ub), 0.0]
    first[-1] = belief.excess(values(first.tobytes())[0])
    found = minimize(
        cost,
        first,
        jac=True,
        method="SLSQP" if constraints or len(centre) <= _MOST_DENSE else "L-BFGS-B",
        bounds=Bounds(np.r_[bounds.lb, 0.0], np.r_[bounds.ub, np.inf if rules else 0.0]),
        constraints=constraints,
        options={"maxiter": _ITERATIONS, "ftol": _PRECISION * tolerance / scale},
    )
    best = np.asarray(found.x if np.isfinite(found.x).all() else first)
    # A toll that has driven everyone away has no slope, so the solver leaves it higher than it need be.
    idle = (np.abs(values(best.tobytes())[1]).max(axis=0) < thrift) & (best[:-1] > lowest)
    for level in np.flatnonzero(idle & (on_levels is None))[:_MOST_LOWERED]:
        here = cost(best)[0]
        for _ in range(_HALVINGS):
            lower = best.copy()
            lower[level] = (best[level] + lowest[level]) / 2
            if (reached := cost(lower)[0]) >= here or belief.excess(values(lower.tobytes())[0]) > best[-1]:
                break
            best, here = lower, reached
    return best[:-1]
