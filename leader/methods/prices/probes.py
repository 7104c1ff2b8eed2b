"""Small price changes around a round, and the checks that their answers can be taken as exact."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchlearn.arrays import Mask, Vector

from ...data.observation import Observation
from ...models.axis import Axis
from ..base import Steps, Task, post
from .inexact import NOISE, Inexact, rounded

_WILD = 0.3  # an outlier is at least this far off, relative to the money that changes hands


class WildBase(Exception):
    """The round that the probes surround was an outlier."""

    def __init__(self, truth: Observation) -> None:
        self.truth = truth


@dataclass(eq=False)
class Prober:
    task: Task
    axis: Axis
    outliers: int = 0
    _steepest: float = 30.0  # an elasticity beyond this is asked for again before it is believed
    _cliffs: int = 0

    def along(
        self, base: Observation, direction: Vector, width: float
    ) -> Steps[tuple[list[Observation], Vector]]:
        """Probes, and the weights with which their price changes sum to about `direction`.

        Prices that a limit blocks move the other way: all together if they can, else in a second probe.
        """
        limits = self.task.game.limits
        direction = np.where(limits.lower < limits.upper, direction, 0.0)
        if not direction.any():
            return [], np.zeros(0)
        length = self._length(base.price, direction, width)
        move = length * direction
        ahead, behind = self._room(base.price, move), self._room(base.price, -move)
        if (ahead >= 1).all():
            moves = [(move, 1.0)]
        elif (behind >= 1).all():
            moves = [(-move, -1.0)]
        else:
            forward = (ahead >= 1) | (ahead >= behind)
            moves = [
                (move * part * way, way) for part, way in ((forward, 1.0), (~forward, -1.0)) if part.any()
            ]
        probes = yield from self.near(base, [base.price + move for move, _ in moves])
        return probes, np.array([way / length for _, way in moves])

    def jiggle(self, base: Observation, width: float, chosen: Mask | None = None) -> Vector:
        """A price change of random signs, turned inwards at the limits."""
        limits, scale = self.task.game.limits, self.axis.scale(base.price)
        signs = self.task.rng.permutation(np.resize([1.0, -1.0], len(scale)))
        move = signs * np.maximum(np.minimum(width * scale, limits.max_move / 3), limits.step)
        return self._inwards(base.price, move) * (True if chosen is None else chosen)

    def sweep(self, base: Observation, chosen: Mask, width: float) -> Steps[list[Observation]]:
        """Move each chosen price alone, against the follower, so as to stay clear of her limits."""
        game = self.task.game
        size = np.minimum(width * self.axis.scale(base.price), game.limits.max_move)
        move = self._inwards(base.price, game.sign * np.maximum(size, game.limits.step))
        prices = np.tile(base.price, (int(chosen.sum()), 1))
        prices[np.arange(len(prices)), chosen.nonzero()[0]] += move[chosen]
        return (yield from self.near(base, list(prices)))

    def near(self, base: Observation, prices: Sequence[Vector]) -> Steps[list[Observation]]:
        """Post prices close to the base's, and ask again wherever an answer is too far from the base's."""
        probes = list((yield prices))
        doubted = [k for k, seen in enumerate(probes) if self._jumps(base, seen)]
        for k in doubted[: 3 + len(probes) // 5]:
            probes[k] = yield from self.confirm(probes[k])
        if steep := [probes[k] for k in doubted if self._jumps(base, probes[k])]:
            yield from self.confirm_base(base)
            yield from self._require_slope(base, steep[0])
        return probes

    def _require_slope(self, base: Observation, seen: Observation) -> Steps[None]:
        """Tell a steep response from a jump, by the price halfway. One cliff may be where sales begin."""
        if not (base.action.any() and seen.action.any()):
            return
        middle = yield from self.confirm((yield from post((base.price + seen.price) / 2)))
        halves = self._distance(base, middle), self._distance(middle, seen)
        if min(halves) > 0.1 * max(halves):
            steepness = min(sum(halves), _WILD / 3) / self._reach(base, seen)
            self._steepest = max(self._steepest, 2 * steepness)
        elif (middle.price != base.price).any() and (middle.price != seen.price).any():
            self._cliffs += 1
        if self._cliffs > 1:
            raise Inexact("biased", "tiny price changes brought jumps in the answers")

    def confirm(self, seen: Observation) -> Steps[Observation]:
        """Repeat a price until two answers agree."""
        repeats = [seen]
        for _ in range(3):
            again = yield from post(seen.price)
            if any(self._agree(earlier, again) for earlier in repeats):
                others = [
                    self._distance(earlier, again) for earlier in repeats if not self._agree(earlier, again)
                ]
                self.outliers += len(others)
                if min(others, default=np.inf) < _WILD or self.outliers > 2 + self.task.rounds / 10:
                    raise Inexact("biased", "the answer to a price depends on what was posted before")
                return seen if self._agree(seen, again) else again
            repeats.append(again)
            if len(repeats) > 2 and max(self._distance(seen, other) for other in repeats) < _WILD:
                break
        raise Inexact("noisy", NOISE)

    def confirm_base(self, base: Observation) -> Steps[None]:
        """Rule out noise, an outlier and rounding as the cause of a surprise."""
        truth = yield from self.confirm(base)
        if truth is not base:
            raise WildBase(truth)
        if rounded(self.task.seen):
            raise Inexact("biased", "the answers are rounded")

    def require_smooth(self, base: Observation, width: float) -> Steps[None]:
        """Three equal moves, away from the base in case it is a kink, must change the action equally."""
        game = self.task.game
        move = self._inwards(base.price, 3 * game.sign * np.abs(self.jiggle(base, width))) / 3
        line = yield from self.near(base, [base.price + k * move for k in (1, 2, 3)])
        actions = np.array([seen.action for seen in line]) * self.axis.scale(base.price)
        bend, rise = (
            np.linalg.norm(actions[0] - 2 * actions[1] + actions[2]),
            np.linalg.norm(actions[2] - actions[0]),
        )
        reach = float(np.abs(move / self.axis.scale(base.price)).max())
        if bend > (0.1 + 5 * reach) * rise and bend > 1e-12 * np.linalg.norm(actions[0]):
            yield from self.confirm(line[1])
            raise Inexact("biased", "equal small price changes brought unequal responses")

    def turnover(self, seen: Observation) -> float:
        return float(np.abs(seen.action) @ self.axis.scale(seen.price))

    def _length(self, price: Vector, direction: Vector, width: float) -> float:
        """The multiple of `direction` that moves prices by `width`, or by enough steps to keep its shape."""
        limits = self.task.game.limits
        relative = np.abs(direction) / self.axis.scale(price)
        length = width / relative.max()
        stepped = (limits.step > 0) & (direction != 0)
        if stepped.any():
            one_step = float(np.median(limits.step[stepped] / np.abs(direction[stepped])))
            length = max(length, one_step, min(6 * one_step, 0.1 / relative.max()))
        return float(min(length, 1 / (np.abs(direction) / limits.max_move).max(initial=1e-300)))

    def _room(self, price: Vector, move: Vector) -> Vector:
        """The multiple of each move that the limits allow."""
        limits = self.task.game.limits
        room = np.where(move > 0, limits.upper - price, price - limits.lower)
        multiples = np.full(len(move), np.inf)
        np.divide(room, np.abs(move), out=multiples, where=move != 0)
        return multiples

    def _inwards(self, price: Vector, move: Vector) -> Vector:
        ahead, behind = self._room(price, move), self._room(price, -move)
        return np.where(
            (ahead >= 1) | (ahead >= behind), move * np.minimum(ahead, 1), -move * np.minimum(behind, 1)
        )

    def _distance(self, one: Observation, other: Observation) -> float:
        """The difference of two answers, relative to the money that changes hands."""
        money = min(self.turnover(one), self.turnover(other))
        gap = float(np.abs(one.action - other.action) @ self.axis.scale(one.price))
        if self.task.game.kind == "pricing":
            gap = max(gap, abs(one.payoff - other.payoff) / 3)
        elif self.task.game.kind == "general":
            gap = max(gap, money * abs(one.payoff - other.payoff) / (3 * money + abs(one.payoff) + 1e-300))
        return gap / money if money else np.inf if gap else 0.0

    def _agree(self, one: Observation, other: Observation) -> bool:
        return self._distance(one, other) <= 1e-6 + self._steepest * self._reach(one, other)

    def _jumps(self, base: Observation, seen: Observation) -> bool:
        return self._distance(base, seen) > 1e-6 + self._steepest * self._reach(base, seen)

    def _reach(self, base: Observation, seen: Observation) -> float:
        return float(np.abs((seen.price - base.price) / self.axis.scale(base.price)).max())
