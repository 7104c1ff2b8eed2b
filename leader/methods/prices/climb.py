"""Quasi-Newton ascent of the payoff on exact answers, at two rounds a step.

The gradient is ∂U/∂p + Jᵀw, with w = ∂U/∂x. A follower who maximises a utility has a symmetric J, and one
probe along w measures Jw. What that probe misses, through fixed prices, price steps or asymmetry, comes from
the response model Ĵ:

    gradient = ∂U/∂p + Ĵᵀw + (measured − predicted response to the probe).
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Vector

from ..base import Observation, Recommendation, Steps, Task, post
from .axis import Axis
from .inexact import Inexact
from .newton import inverse_hessian, multipliers
from .payoff import Payoff, Slopes
from .probes import Prober
from .response import Response
from .walls import Walls

WIDTH = 1e-3  # of the first probes, relative to the price
_NUDGES = 6  # for each good


@dataclass(eq=False)
class _Point:
    """A round with its gradient, as measured under `slopes`."""

    seen: Observation
    responsive: Mask
    slopes: Slopes
    gradient: Vector


class Climb:
    def __init__(self, task: Task, payoff: Payoff, start: Observation) -> None:
        game = task.game
        self.task, self.payoff, self.axis = task, payoff, Axis.of(game)
        self.prober = Prober(task, self.axis)
        self.response, self.walls = Response(game.sign, self.axis), Walls(game)
        self.movable = game.limits.lower < game.limits.upper
        self.base = self.best = start
        self.responsive = start.action != 0
        self.promise = np.inf  # the gain that the next step predicts
        self.grain = 0.0  # the payoff that rounding to price steps costs
        self._points: deque[_Point] = deque(maxlen=30)
        self._width, self._radius = WIDTH, 0.7
        self._miss = 0.3  # the error of the latest predicted response, relative to its size
        self._growth = 3.0  # of the radius after a good step
        self._failed: Observation | None = None  # the last step, if it was short and yet failed
        self._nudges = np.zeros(game.size, dtype=int)
        self._sold_at: Vector = np.full(game.size, np.nan)
        self._flat_at: Vector = np.full(game.size, np.nan)

    @property
    def slopes(self) -> Slopes:
        return self._slopes(self.base)

    @property
    def gradient(self) -> Vector:
        return self._current(self._points[-1])

    def keep(self, seen: Observation) -> None:
        """Recommend a round whose answer is trusted, if it is the best so far."""
        if seen.payoff >= self.best.payoff:
            self.best = seen
            self.task.recommendation = Recommendation.of(seen)

    def move_to(self, seen: Observation) -> None:
        self.base, self._radius, self._width = seen, 0.7, WIDTH
        self._points.clear()

    def run(self, tolerance: float, patience: float = 0.0) -> Steps[bool]:
        """Climb until a step promises under `tolerance`, or under `patience` times this climb's gain.

        False if the steps fail while they still promise more.
        """
        began, failures, misses = self.base.payoff, 0, 0.0
        for _ in range(200):
            if not self._points or self._points[-1].seen is not self.base:
                yield from self.measure()
            price, waking = self._step()
            enough = max(tolerance, self.grain, patience * (self.base.payoff - began))
            if (self.promise <= enough and not waking) or (price == self.base.price).all():
                return True
            if (yield from self._try(price)):
                failures, misses = 0, misses * 0.8
                continue
            failures, misses = failures + 1, misses + 1
            if self.promise <= enough * 5**failures:
                return True
            if failures == 2:
                yield from self.prober.confirm_base(self.base)
            if self._failed and failures in (2, 3) and (yield from self._was_on_wall()):
                continue
            if failures == 5:
                break
            if misses > 1.5 and self._failed and not (yield from self._look_across(self._failed)):
                break
        return False

    def measure(self) -> Steps[None]:
        """Find the gradient at the base, first leaving any wall that the probes reveal."""
        while True:
            base, opening = self.base, not self._points
            if not self.payoff.known:
                self.payoff.learn([base])
            slopes = self._slopes(base)
            direction = self.task.game.sign * slopes.worth * (base.action != 0)
            probes, weights = yield from self.prober.along(base, direction, self._width)
            extra = []
            if opening or not probes:
                extra = yield from self.prober.near(
                    base, [base.price + self.prober.jiggle(base, self._width)]
                )
            self.keep(base)
            self._sold_at = np.where(base.action != 0, base.price, self._sold_at)
            flat = self._flat(base, probes + extra)
            if not self.walls.discover(base, probes + extra, flat):
                break
            self.base = yield from self._leave_walls(base, 0.15 if opening else self._width * 10)
        self.responsive = responsive = ~flat
        for seen in probes:
            self.response.add(base, seen, responsive)
        for seen in extra:
            self.response.add(base, seen, responsive, 3.0)
        if self._points:
            last = self._points[-1]
            self.response.add(last.seen, base, responsive & last.responsive)
        self.response.refit(base, responsive)
        jacobian = self.response.at(base, responsive)
        gradient = slopes.direct + jacobian.transposed_times(slopes.worth)
        for seen, weight in zip(probes, weights, strict=True):
            moved, changed = self.response.change(base, seen)
            gradient += self.task.game.sign * weight * (changed - jacobian.times(moved))
        self.payoff.learn(probes + extra)
        self._points.append(_Point(base, responsive, slopes, gradient))
        if extra and probes:
            yield from self._require_monotone(base, probes + extra)

    def sweep(self, chosen: Mask, whole: bool) -> Steps[None]:
        """Move each chosen price alone. A `whole` sweep gives any smooth game's gradient, and all of J."""
        base = self.base
        probes = yield from self.prober.sweep(base, chosen, 3e-3)
        self.payoff.learn([*probes, base], retune=True)
        self._radius = max(self._radius, 0.3)
        if whole:
            self.response.complete(base, probes, self.responsive)
            if self._points and self._points[-1].seen is base:
                self._points.pop()
            if self.payoff.known:
                self._points.clear()
            yield from self.measure()
        for seen in probes:
            self.keep(seen)

    def _was_on_wall(self) -> Steps[bool]:
        """Probe towards the follower, since a base that only just touches a wall hides it from other probes."""
        base, game = self.base, self.task.game
        move = self._width * self.axis.scale(base.price) * (base.action != 0)
        probes = yield from self.prober.near(
            base, [base.price - game.sign * np.maximum(move, game.limits.step)]
        )
        self.walls.discover(base, probes, self._flat(base, probes))
        self.base = yield from self._leave_walls(base, self._width * 10)
        return self.base is not base

    def _look_across(self, failed: Observation) -> Steps[bool]:
        """Measure the gradient where a step failed. If a kink lies between, the next step runs along it.

        False if the gradient still rises along the step, and so can't be the payoff's.
        """
        here, self.base = self._points[-1], failed
        yield from self.measure()
        if self.base.payoff >= here.seen.payoff:
            return True
        falls = float(self.gradient @ (self.base.price - here.seen.price)) < 0
        self.base, self.responsive = here.seen, here.responsive
        self._points.append(here)
        self._radius *= 2
        return falls

    def _slopes(self, seen: Observation) -> Slopes:
        return self.walls.charged(self.payoff.slopes(seen.price, seen.action), seen)

    def _current(self, point: _Point) -> Vector:
        """A measured gradient, brought up to date with the learned payoff and the multipliers."""
        if self.payoff.known and not np.isfinite(self.walls.limit).any():
            return point.gradient
        now, then = self._slopes(point.seen), point.slopes
        jacobian = self.response.at(point.seen, point.responsive)
        return point.gradient + now.direct - then.direct + jacobian.transposed_times(now.worth - then.worth)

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

    def _leave_walls(self, seen: Observation, stride: float) -> Steps[Observation]:
        """Move prices against the follower, in growing strides, until no wall is touched."""
        game = self.task.game
        for _ in range(16):
            if not (touched := self.walls.touched(seen)).any():
                return seen
            self.keep(seen)
            way = game.sign * self.walls.ways_off(touched, self.axis.scale(seen.price))
            move = self.axis.shifted(seen.price, stride * way) - seen.price
            price = game.limits.nearest(
                seen.price + np.sign(move) * np.maximum(np.abs(move), game.limits.step)
            )
            if (price == seen.price).all():
                break
            seen, stride = (yield from post(price)), min(2 * stride, 0.7)
        self.walls.abandon(self.walls.touched(seen))
        return seen

    def _step(self) -> tuple[Vector, bool]:
        """The next price, and whether it much raises sales that are still too small to promise a gain."""
        game, base, walls = self.task.game, self.base, self.walls
        limits, scale = game.limits, self.axis.scale(base.price)
        slopes = self._points[-1].slopes if self.payoff.known and not walls.multiplier.any() else self.slopes
        jacobian, gradient = self.response.at(base, self.responsive), self.gradient
        blocked = np.where(gradient > 0, base.price >= limits.upper, base.price <= limits.lower)
        free = self.movable & ~blocked & (self.responsive | (gradient != 0))

        # The gradient divided by a good's own slope is nearly linear in price, though sales are not.
        own = np.maximum(jacobian.own, 1e-300)
        markup = game.sign * slopes.worth + np.where(self.responsive, gradient, 0) / own
        bend = slopes.share - self.response.drift(base, own) * markup
        bend = np.clip(bend, 0.05, 20.0) * own + slopes.curvature * own**2
        bend = np.maximum(bend, np.abs(gradient) / (scale * 2.0))
        diagonal = free / np.maximum(bend, 1e-290)
        self.grain = float((bend * free) @ limits.step**2) / 12
        inverse = inverse_hessian(diagonal, self._pairs(own, free))

        room = walls.limit - walls.heights(base)
        if np.isfinite(room).any():
            total = gradient + walls.push(walls.multiplier, base, jacobian)
            walls.multiplier = multipliers(
                total,
                inverse,
                lambda move: walls.rise(move, base, jacobian),
                lambda multiplier: walls.push(multiplier, base, jacobian),
                room * (1 - min(0.05 + 2 * self._miss, 0.5)),
                walls.stiffness(base, jacobian, diagonal),
            )
            gradient = total - walls.push(walls.multiplier, base, jacobian)
        else:
            total = gradient
        move = inverse(gradient)
        full = np.clip(base.price + move, limits.lower, limits.upper) - base.price
        self.promise = abs(float(gradient @ full)) / 2 + max(float((total - gradient) @ full), 0.0)
        waking = bool((self.responsive & (game.sign * full < -0.05 * scale)).any())
        low, high = (self.axis.shifted(base.price, way * self._radius) for way in (-1, 1))
        if self._radius < 0.5:
            move = full * min(1.0, self._radius / (np.abs(full / scale).max() + 1e-300))
        price = np.clip(base.price + move, low, high)
        # A good that has stopped selling shows no slope: nudge it back towards its last price that sold.
        asleep = (base.action == 0) & (slopes.worth > 0) & (self._nudges < _NUDGES) & ~np.isnan(self._sold_at)
        asleep &= game.sign * (base.price - self._sold_at) > 0
        self._nudges += asleep
        price = np.where(asleep, (base.price + self._sold_at) / 2, price)
        return limits.nearest(price), waking or bool(asleep.any())

    def _pairs(self, own: Vector, free: Mask) -> list[tuple[Vector, Vector]]:
        """Past steps, with each gradient rescaled to today's own slopes."""
        scaled = []
        for point in self._points:
            then = self.response.at(point.seen, point.responsive).own
            ratio = np.divide(own, then, out=np.ones_like(own), where=(then > 0) & self.responsive)
            scaled.append(self._current(point) * np.clip(ratio, 1e-6, 1e6))
        points, pairs = list(self._points), []
        for k in range(1, len(points)):
            usable = (
                free
                & (points[k].responsive == self.responsive)
                & (points[k - 1].responsive == self.responsive)
            )
            pairs.append(
                (
                    (points[k].seen.price - points[k - 1].seen.price) * usable,
                    (scaled[k - 1] - scaled[k]) * usable,
                )
            )
        return pairs

    def _try(self, price: Vector) -> Steps[bool]:
        base = self.base
        seen = yield from post(price)
        reach = float(np.abs(self.axis.level(seen.price) - self.axis.level(base.price)).max())
        typical = float(np.sqrt(np.mean((self.axis.level(seen.price) - self.axis.level(base.price)) ** 2)))
        self._failed = None
        if self.walls.notice(seen) and seen.payoff < base.payoff:
            self.base = yield from self._leave_walls(base, self._width * 10)
            return False
        if np.isfinite(self.walls.limit).any():
            scale = self.axis.scale(base.price)
            predicted = self.response.at(base, self.responsive).times(seen.price - base.price)
            missed = np.linalg.norm((seen.action - base.action - predicted) * scale)
            self._miss = float(missed / (np.linalg.norm(predicted * scale) + 1e-300))
            seen = yield from self._leave_walls(seen, 0.1 * typical)
        turnover = self.prober.turnover(base)
        if seen.payoff < base.payoff - 1e-13 * turnover:
            self._radius, self._growth = min(reach, self._radius) * 0.35, 1.0
            self._failed = seen if reach < 0.1 else None
            return False
        if seen.payoff - base.payoff <= 3 * self.promise:
            self.keep(seen)
        self.base = seen
        self._growth = min(self._growth + 0.5, 3.0)
        self._radius = min(max(self._radius, self._growth * reach), 1.0)
        self._width = float(np.clip(0.03 * typical, 1e-5, WIDTH))
        return True
