"""The next price of a climb: a quasi-Newton step within a trust radius, the price limits and the walls."""

import numpy as np

from watchlearn.arrays import Mask, Vector

from .newton import inverse_hessian, multipliers
from .survey import Survey

RADIUS = 0.7  # of a first step, in levels
_NUDGES = 6  # for each good


class Stride:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self.radius = RADIUS
        self.miss = 0.3  # the error of the latest predicted response, relative to its size
        self.promise = np.inf  # the gain that the proposed step predicts
        self.grain = 0.0  # the payoff that rounding to price steps costs
        self._nudges = np.zeros(survey.task.game.size, dtype=int)

    def propose(self, careful: bool) -> tuple[Vector, bool]:
        """The next price, and whether it much raises sales that are still too small to promise a gain.

        A `careful` step is shortened to the radius as a whole, and not in each price alone.
        """
        survey = self._survey
        game, base, walls = survey.task.game, survey.base, survey.walls
        limits, scale = game.limits, survey.axis.scale(base.price)
        slopes = (
            survey.points[-1].slopes if survey.payoff.known and not walls.multiplier.any() else survey.slopes
        )
        jacobian, gradient = survey.response.at(base, survey.responsive), survey.gradient
        blocked = np.where(gradient > 0, base.price >= limits.upper, base.price <= limits.lower)
        free = survey.movable & ~blocked & (survey.responsive | (gradient != 0))

        # The gradient divided by a good's own slope is nearly linear in price, though sales are not.
        own = np.maximum(jacobian.own, 1e-300)
        markup = game.sign * slopes.margin + np.where(jacobian.own > 0, gradient, 0) / own
        bend = slopes.share - survey.response.drift(base, own) * markup
        coupling = (
            np.array([jacobian.transposed_times(c) for c in slopes.coupling.T]).reshape(-1, game.size).T
        )
        alone = np.maximum(slopes.curvature - (slopes.coupling**2).sum(axis=1), 0)
        bend = np.clip(bend * own + slopes.by_price, 0.05 * slopes.unit * own, 20 * slopes.unit * own)
        bend += alone * own**2
        # In a general game, a price can matter though its good doesn't respond.
        idle = np.maximum(slopes.by_price, 1e-3 * slopes.unit * survey.prober.turnover(base) / scale**2)
        bend = np.where((jacobian.own > 0) | (game.kind != "general"), bend, idle)
        bend = np.maximum(bend, np.abs(gradient) / (scale * 2.0))
        diagonal = free / np.maximum(bend, 1e-290)
        self.grain = float((bend * free) @ limits.step**2) / 12
        inverse = inverse_hessian(diagonal, self._pairs(own, free), coupling)

        if walls.met:
            room = walls.limit - walls.heights(base)
            total = gradient + walls.push(walls.multiplier, base, jacobian)
            walls.multiplier = multipliers(
                total,
                inverse,
                lambda move: walls.rise(move, base, jacobian),
                lambda multiplier: walls.push(multiplier, base, jacobian),
                room * (1 - min(0.05 + 2 * self.miss, 0.5)),
                walls.stiffness(base, jacobian, diagonal),
            )
            gradient = total - walls.push(walls.multiplier, base, jacobian)
        else:
            total = gradient
        move = inverse(gradient)
        full = np.clip(base.price + move, limits.lower, limits.upper) - base.price
        self.promise = abs(float(gradient @ full)) / 2 + max(float((total - gradient) @ full), 0.0)
        waking = bool((survey.responsive & (game.sign * full < -0.05 * scale)).any())
        low, high = (survey.axis.shifted(base.price, way * self.radius) for way in (-1, 1))
        if self.radius < 0.5 and (careful or walls.met):
            move = full * min(1.0, self.radius / (np.abs(full / scale).max() + 1e-300))
        price = np.clip(base.price + move, low, high)
        # A good that has stopped selling shows no slope: nudge it back towards its last price that sold.
        asleep = (
            (base.action == 0) & (slopes.margin > 0) & (self._nudges < _NUDGES) & ~np.isnan(survey.sold_at)
        )
        asleep &= game.sign * (base.price - survey.sold_at) > 0
        self._nudges += asleep
        price = np.where(asleep, (base.price + survey.sold_at) / 2, price)
        return limits.nearest(price), waking or bool(asleep.any())

    def _pairs(self, own: Vector, free: Mask) -> list[tuple[Vector, Vector]]:
        """Past steps, with each gradient rescaled to today's own slopes."""
        survey, scaled = self._survey, []
        for point in survey.points:
            then = survey.response.at(point.seen, point.responsive).own
            ratio = np.divide(own, then, out=np.ones_like(own), where=(then > 0) & survey.responsive)
            scaled.append(survey.current(point) * np.clip(ratio, 1e-6, 1e6))
        points, pairs = list(survey.points), []
        for k in range(1, len(points)):
            usable = (
                free
                & (points[k].responsive == survey.responsive)
                & (points[k - 1].responsive == survey.responsive)
            )
            pairs.append(
                (
                    (points[k].seen.price - points[k - 1].seen.price) * usable,
                    (scaled[k - 1] - scaled[k]) * usable,
                )
            )
        return pairs
