"""The payoff's gradient at a round, from one probe.

The gradient is ∂U/∂p + Jᵀw, with w = ∂U/∂x. A follower who maximises a utility has a symmetric J, and one
probe along w measures Jw. What that probe misses, through fixed prices, price steps or asymmetry, comes from
the response model Ĵ:

    gradient = ∂U/∂p + Ĵᵀw + (measured − predicted response to the probe).
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Mask, Vector

from ...data.observation import Observation
from ...models.axis import Axis
from ...models.cost import Payoff, Slopes
from ..base import Recommendation, Steps, Task, post
from .inexact import Inexact
from .probes import Prober
from .response import Response
from .walls import Walls

WIDTH = 1e-3  # of the first probes, relative to the price
_BACKWARDS = (
    "The follower moves the wrong way: a buyer takes more at higher prices, or an agent gives less for more "
    "pay. Check the game's kind, and the follower."
)


@dataclass(eq=False)
class Point:
    """A round with its gradient, as measured under `slopes`."""

    seen: Observation
    responsive: Mask
    slopes: Slopes
    gradient: Vector


class Survey:
    """What exact answers have shown: the round in hand (`base`), the best one, and gradients on the way."""

    def __init__(self, task: Task, payoff: Payoff, start: Observation) -> None:
        game = task.game
        self.task, self.payoff, self.axis = task, payoff, Axis.of(game)
        self.prober = Prober(task, self.axis)
        self.response, self.walls = Response(game.sign, self.axis), Walls(game)
        self.movable = game.limits.lower < game.limits.upper
        self.start = self.base = self.best = start
        self.responsive = start.action != 0
        self.points: deque[Point] = deque(maxlen=30)
        self.width = WIDTH
        self.sold_at: Vector = np.full(game.size, np.nan)  # each good's latest price that sold
        self._flat_at: Vector = np.full(game.size, np.nan)

    @property
    def slopes(self) -> Slopes:
        return self._slopes(self.base)

    @property
    def gradient(self) -> Vector:
        return self.current(self.points[-1])

    def keep(self, seen: Observation) -> None:
        """Recommend a round whose answer is trusted, if it is the best so far."""
        if seen.payoff >= self.best.payoff:
            self.best = seen
            self.task.recommendation = replace(Recommendation.of(seen), start_payoff=self.start.payoff)

    def correct(self, truth: Observation) -> None:
        """The base was an outlier: put its repeat in its place."""
        self.payoff.forget(self.base)
        self.start = truth if self.start is self.base else self.start
        self.best = truth if self.best is self.base else self.best
        self.keep(self.best)

    def measure(self) -> Steps[None]:
        """Find the gradient at the base, first leaving any wall that the probes reveal."""
        while True:
            base, opening = self.base, not self.points
            if not self.payoff.known:
                self.payoff.learn([base])
            slopes = self._slopes(base)
            direction = self.task.game.sign * slopes.margin * (base.action != 0)
            probes, weights = yield from self.prober.along(base, direction, self.width)
            extra = []
            if opening or not probes:
                extra = yield from self.prober.near(base, [base.price + self.prober.jiggle(base, self.width)])
            self.keep(base)
            self.sold_at = np.where(base.action != 0, base.price, self.sold_at)
            flat = self._flat(base, probes + extra)
            if not self.walls.discover(base, probes + extra, flat):
                break
            self.base = yield from self.leave_walls(base, 0.15 if opening else self.width * 10)
        self.responsive = responsive = ~flat
        for seen in probes:
            self.response.add(base, seen, responsive)
        for seen in extra:
            self.response.add(base, seen, responsive, 3.0)
        if self.points:
            last = self.points[-1]
            self.response.add(last.seen, base, responsive & last.responsive)
        self.response.refit(base, responsive)
        jacobian = self.response.at(base, responsive)
        gradient = slopes.direct + jacobian.transposed_times(slopes.margin)
        for seen, weight in zip(probes, weights, strict=True):
            moved, changed = self.response.change(base, seen)
            gradient += self.task.game.sign * weight * (changed - jacobian.times(moved))
        self.payoff.learn(probes + extra)
        self.points.append(Point(base, responsive, slopes, gradient))
        if extra and probes:
            yield from self._require_monotone(base, probes + extra)

    def sweep(self, chosen: Mask, whole: bool, trust: bool) -> Steps[None]:
        """Move each chosen price alone. A `whole` sweep gives any smooth game's gradient, and all of J."""
        if whole and self.walls.multiplier.any():
            # One price alone drives other goods into their walls. Along the margin, all step back.
            back = self.task.game.sign * self.slopes.margin * 0.03 * self.responsive
            self.base = yield from post(self.task.game.limits.nearest(self.base.price + back))
        base = self.base
        probes = yield from self.prober.sweep(base, chosen, 3e-3)
        self.payoff.learn([*probes, base], retune=True)
        if whole:
            self.response.complete(base, probes, self.responsive, trust)
            if self.points and self.points[-1].seen is base:
                self.points.pop()
            if self.payoff.known:
                self.points.clear()
            yield from self.measure()
        for seen in probes:
            self.keep(seen)

    def was_on_wall(self) -> Steps[bool]:
        """Probe towards the follower: other probes miss a wall that the base only just touches."""
        base, game = self.base, self.task.game
        move = self.width * self.axis.scale(base.price) * (base.action != 0)
        probes = yield from self.prober.near(
            base, [base.price - game.sign * np.maximum(move, game.limits.step)]
        )
        self.walls.discover(base, probes, self._flat(base, probes))
        self.base = yield from self.leave_walls(base, self.width * 10)
        return self.base is not base

    def leave_walls(self, seen: Observation, stride: float) -> Steps[Observation]:
        """Move prices against the follower, in growing strides, until no wall is touched."""
        game = self.task.game
        strides = np.full(game.size, stride)
        for _ in range(16):
            if not (touched := self.walls.touched(seen)).any():
                return seen
            self.keep(seen)
            way = game.sign * self.walls.ways_off(touched, self.axis.scale(seen.price))
            move = self.axis.shifted(seen.price, strides * way) - seen.price
            price = game.limits.nearest(
                seen.price + np.sign(move) * np.maximum(np.abs(move), game.limits.step)
            )
            if (price == seen.price).all():
                break
            seen = yield from post(price)
            strides = np.where(way != 0, np.minimum(2 * strides, 0.7), strides)
        self.walls.abandon(self.walls.touched(seen))
        return seen

    def current(self, point: Point) -> Vector:
        """A measured gradient, brought up to date with the learned payoff and the multipliers."""
        if self.payoff.known and not self.walls.met:
            return point.gradient
        now, then = self._slopes(point.seen), point.slopes
        jacobian = self.response.at(point.seen, point.responsive)
        return point.gradient + now.direct - then.direct + jacobian.transposed_times(now.margin - then.margin)

    def _slopes(self, seen: Observation) -> Slopes:
        return self.walls.charged(self.payoff.slopes(seen.price, seen.action), seen)

    def _flat(self, base: Observation, probes: list[Observation]) -> Mask:
        still = np.all(
            [np.abs(seen.action - base.action) <= 1e-10 * np.abs(base.action) for seen in probes], 0
        )
        moved = np.any([seen.price != base.price for seen in probes], axis=0)
        flat = np.asarray((still & moved) | (base.action == 0))
        # A good has one cap and one floor. Flat at ever new levels, it is rounded or the follower is sticky.
        held = flat & (base.action != 0)
        shifted = held & (np.abs(base.action - self._flat_at) > 1e-6 * np.abs(base.action))
        if shifted.sum() > 0.5 * (base.action != 0).sum():
            raise Inexact("biased", "the answers move in jumps and ignore small price changes")
        self._flat_at[held] = base.action[held]
        return flat

    def _require_monotone(self, base: Observation, probes: list[Observation]) -> Steps[None]:
        """Look closer if the probes disagree with every smooth, symmetric and monotone response."""
        moves = np.array([seen.price - base.price for seen in probes])
        changes = np.array([seen.action - base.action for seen in probes])
        work = -self.task.game.sign * moves @ changes.T
        own, reach = np.diag(work), float(np.abs(moves / self.axis.scale(base.price)).max())
        if (own < 0).any() or (work - work.T)[0, -1] ** 2 > (0.02 + 5 * reach) ** 2 * own[0] * own[-1]:
            yield from self.prober.confirm_base(base)
        if (own < 0).all() and _BACKWARDS not in self.task.notes:
            self.task.notes.append(_BACKWARDS)
