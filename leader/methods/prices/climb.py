"""Ascent of the payoff on exact answers, at two rounds a step: a trial price, then a probe."""

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...models.cost import Payoff
from ..base import Steps, Task, post
from .inexact import Runaway
from .stride import RADIUS, Stride
from .survey import WIDTH, Survey


class Climb(Survey):
    def __init__(self, task: Task, payoff: Payoff, start: Observation) -> None:
        super().__init__(task, payoff, start)
        self.stride = Stride(self)
        self._bumps = 0  # rounds of this run that left a wall
        self._growth = 3.0  # of the radius after a good step
        self._failed: Observation | None = None  # the last step, if it was short and yet failed

    def move_to(self, seen: Observation) -> None:
        self.base, self.stride.radius, self.width = seen, RADIUS, WIDTH
        self.points.clear()

    def run(self, tolerance: float, patience: float = 0.0) -> Steps[bool]:
        """Climb until a step promises under `tolerance`, or under `patience` times this climb's gain.

        False if the steps fail while they still promise more.
        """
        began, failures, misses, self._bumps = max(self.best.payoff, self.base.payoff), 0, 0.0, 0
        for step in range(200):
            if not self.points or self.points[-1].seen is not self.base:
                yield from self.measure()
            Runaway.check(self.task.game, self.base.price)
            # Steps that keep running into walls need all of J.
            if self._bumps > 4 + len(self.movable) / 3 and not self.response.swept:
                return False
            # A learned payoff goes stale as the climb moves on.
            stale = not self.payoff.known and step >= 3 + len(self.movable) // 10
            if stale and self.base.payoff > began + 10 * tolerance:
                return True
            price, waking = self.stride.propose(careful=misses > 1.5)
            enough = max(tolerance, self.stride.grain, patience * (self.base.payoff - began))
            if (self.stride.promise <= enough and not waking) or (price == self.base.price).all():
                return True
            if (yield from self._try(price)):
                failures, misses = 0, misses * 0.8
                continue
            failures, misses = failures + 1, misses + 1
            if self.stride.promise <= enough * 5 ** min(failures, 2):
                return True
            if failures == 2:
                yield from self.prober.confirm_base(self.base)
            if self._failed and failures in (2, 3) and (yield from self.was_on_wall()):
                continue
            if failures == 5:
                break
            if misses > 1.5 and self._failed and not (yield from self._look_across(self._failed)):
                break
        return False

    def _try(self, price: Vector) -> Steps[bool]:
        base = self.base
        seen = yield from post(price)
        moved = self.axis.level(seen.price) - self.axis.level(base.price)
        reach, typical = float(np.abs(moved).max()), float(np.sqrt(np.mean(moved**2)))
        self._failed = None
        if self.walls.notice(seen) and seen.payoff < base.payoff:
            self.base = yield from self.leave_walls(base, self.width * 10)
            return False
        if self.walls.met:
            scale = self.axis.scale(base.price)
            predicted = self.response.at(base, self.responsive).times(seen.price - base.price)
            missed = np.linalg.norm((seen.action - base.action - predicted) * scale)
            self.stride.miss = float(missed / (np.linalg.norm(predicted * scale) + 1e-300))
            before = self.task.rounds
            seen = yield from self.leave_walls(seen, 0.1 * typical)
            self._bumps += self.task.rounds - before
        turnover = self.prober.turnover(base)
        if seen.payoff < base.payoff - 1e-13 * turnover:
            self.stride.radius, self._growth = min(reach, self.stride.radius) * 0.35, 1.0
            self._failed = seen if reach < 0.1 else None
            if not (self._failed or self.response.swept):
                # A long step overshoots where the slopes are misjudged, and so shows what they are.
                self.response.add(base, seen, self.responsive & (seen.action != 0))
                self.response.refit(base, self.responsive)
            return False
        if seen.payoff - base.payoff <= 3 * self.stride.promise:
            self.keep(seen)
        self.base = seen
        self._growth = min(self._growth + 0.5, 3.0)
        self.stride.radius = min(max(self.stride.radius, self._growth * reach), 1.0)
        self.width = float(np.clip(0.03 * typical, 1e-5, WIDTH))
        return True

    def _look_across(self, failed: Observation) -> Steps[bool]:
        """Measure the gradient where a step failed. If a kink lies between, the next step runs along it.

        False if the gradient still rises along the step, and so can't be the payoff's.
        """
        here, self.base = self.points[-1], failed
        yield from self.measure()
        if self.base.payoff >= here.seen.payoff:
            return True
        falls = float(self.gradient @ (self.base.price - here.seen.price)) < 0
        self.base, self.responsive = here.seen, here.responsive
        self.points.append(here)
        self.stride.radius *= 2
        return falls
