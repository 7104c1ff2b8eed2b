"""The method for inexact answers: wide probes, a regression on all rounds, and a step to its optimum."""

from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Vector

from ...data.observation import Observation
from ...data.repeats import tame_rounds
from ...models.axis import Axis
from ...models.cost import Payoff
from ..base import Recommendation, Steps, Stop, Task
from ..evidence import appraise
from .inexact import NOISE, Runaway, rounded
from .outlook import Outlook, leap, look

_SHARE = 1e-4  # of the gain, that the doubt about the optimum may cost in a converged run
_STAGE, _LEAST = 8, 4  # the rounds of a usual stage, at least, and of the last one


def explain(payoff: Payoff, evidence: str) -> str:
    return f"{evidence}, so wide probes feed a regression; {payoff.source}"


def follow_surface(task: Task, payoff: Payoff, center: Vector) -> Steps[Stop]:
    return _Search(task, payoff, center).steps()


def _loses(found: Recommendation) -> bool:
    return (found.payoff or 0) < (found.start_payoff or 0)


class _Search:
    def __init__(self, task: Task, payoff: Payoff, center: Vector) -> None:
        self.task, self.game, self.payoff, self.center = task, task.game, payoff, center
        self.axis = Axis.of(task.game)
        # Whether an answer depends on its price alone, up to noise or rounding.
        self.noisy = task.answers == "noisy" or bool(task.seen and rounded(task.seen))
        self.widths = np.full(task.game.size, 0.15)  # of the probes, in levels
        self.measured: list[Observation] = []  # under bias, the rounds that follow a decoy
        self.stretch = np.full(task.game.size, 2.0)  # how many widths a step may go
        self.moved = np.zeros(task.game.size)  # the last step, in levels
        self.swing = 0.3  # the relative change of action that a probe aims for
        self.learned = 0  # rounds that the payoff has taken in

    def steps(self) -> Steps[Stop]:
        task, game = self.task, self.game
        first = yield from self._open()
        worth, calm = self.payoff.slopes(self.center, first[-1].action).margin, 0
        while True:
            outlook = yield from self._stage(worth)
            Runaway.check(game, self.center)
            worth, tolerance = outlook.slopes.margin, self._tolerance()
            calm = calm + 1 if outlook.promise <= max(outlook.doubt, tolerance) else 0
            if self.noisy and calm >= 3 and 3 * (outlook.promise + outlook.doubt) <= tolerance:
                yield from self._confirm(min(max(16, task.rounds // 8), task.rounds_left))
                return Stop("converged", f"the noise leaves an expected loss of only {outlook.doubt:.2g}")
            if not self.noisy and calm >= 6:
                yield from self._confirm(1)
                return Stop("stalled", "further gains are too small to tell from the error in the answers")
            if self._spare() < _LEAST:
                yield from self._confirm(task.rounds_left)

    def _open(self) -> Steps[list[Observation]]:
        """Measure the start, and take in the history. Returns the rounds at the start."""
        task, game = self.task, self.game
        if not self.noisy and task.settings.answers == "auto":
            self._look_for_noise((yield [self.center] * 6))
        yield [game.start] * max(1 + self.noisy - len(self._at_start()), 0)
        if self.noisy and len(first := self._at_start()) == 2:
            # A third round tells which of two very different ones is wild.
            one, other = (np.linalg.norm(seen.action) for seen in first)
            yield [game.start] * int(np.linalg.norm(first[0].action - first[1].action) > min(one, other) / 2)
        first = self._at_start()
        task.recommendation = appraise(first, first)
        if not self.noisy:
            # The start is compared with prices that follow a decoy, so it must follow one too.
            yield from self._measure([game.start])
        self.payoff.learn([*task.history_with_payoff, *tame_rounds(first)], retune=True)
        if task.history:
            self.center = leap(game, self.payoff, task.history)
        return first

    def _look_for_noise(self, repeats: Sequence[Observation]) -> None:
        """A few kinds of buyer, drawn at random, can repeat an answer by chance and so pass for a bias."""
        differ = any(not np.allclose(seen.action, repeats[0].action, rtol=1e-6, atol=0) for seen in repeats)
        if differ and self.task.answers == "biased" and self.task.settings.answers == "auto":
            self.noisy, self.task.answers = True, "noisy"
            self.task.why = explain(self.payoff, NOISE)

    def _stage(self, worth: Vector) -> Steps[Outlook]:
        """Measure the center and around it, then move it. Stages grow, and the last fills the budget."""
        task, game = self.task, self.game
        size = max(_STAGE + (0 if self.payoff.known else game.size), task.rounds // 5)
        size = size if self.noisy else 2 * max(_STAGE, size // 2)
        if _LEAST <= self._spare() < 1.5 * size:
            size = self._spare()
        repeats = max(2, size // 8) if self.noisy else 1
        repeats = 0 if self.noisy and len(self._at(self.center)) == task.rounds >= 2 else repeats
        along = self._along(worth)
        fresh = yield from self._measure([self.center] * repeats)
        self._look_for_noise(fresh)
        if fresh:
            yield from self._recommend(fresh)
        yield from self._measure(self._design(along, (size if self.noisy else size // 2) - repeats))

        self.payoff.learn(tame_rounds(task.seen[self.learned :]), retune=True)
        self.learned = len(task.seen)
        rounds = [*task.history, *(task.seen if self.noisy else self.measured)]
        reach = np.minimum(self.stretch * self.widths, np.maximum(2 * self.widths, 0.7))
        outlook = look(game, self.payoff, rounds, self.center, along, reach)
        # A price that surely goes most of its reach, and the same way as before, may go further next time.
        moved = self.axis.level(outlook.price) - self.axis.level(self.center)
        pressing = (np.abs(moved) > 0.7 * reach) & (moved * self.moved >= 0)
        pressing &= outlook.promise > 10 * outlook.doubt
        self.stretch = np.clip(self.stretch * np.where(pressing, 2.0, 0.7), 2, 16)
        self.center, self.moved = outlook.price, moved
        # Wider probes beat more noise, until the model's own error takes over. A bias may hide in the fit.
        self.swing = min(
            max(0.9 * outlook.surface.relative_noise ** (1 / 3), 0.08 if self.noisy else 0.25), 0.7
        )
        self.widths = np.clip(self.swing / outlook.surface.elasticity, 0.01, 0.7)
        return outlook

    def _recommend(self, fresh: list[Observation]) -> Steps[None]:
        """Recommend the center unless it did worse than the start, whose few rounds may have been lucky."""
        latest = self._appraise(fresh)
        if _loses(latest) and self.noisy and not self._tethered():
            yield [self.game.start] * max(len(fresh) - len(self._at_start()), 0)
            latest = self._appraise(fresh)
        if not _loses(latest):
            self.task.recommendation = latest

    def _measure(self, prices: list[Vector]) -> Steps[list[Observation]]:
        """Under bias, come to each price from afar and at random, so that lag or spite treats all alike."""
        if self.noisy:
            return (yield prices)
        decoys = [self._near(price, 2.5 * self._signs()) for price in prices]
        answered = yield [price for pair in zip(decoys, prices, strict=True) for price in pair]
        self.measured += answered[1::2]
        return answered[1::2]

    def _design(self, along: Vector, rounds: int) -> list[Vector]:
        """Opposite pairs of probes: along w for the gradient, of random signs for own effects and costs."""
        scatter, rounds = not self.payoff.known, max(rounds, 2)
        pairs = min(rounds // 2, max(6, self.game.size * scatter))
        prices = []
        for k in range(pairs):
            move = self._signs()
            if k % 3 == 0 or (k % 3 == 2 and not scatter):
                move = along * self.task.rng.uniform(0.8, 1.1) + 0.15 * move
            prices += [self._near(self.center, move), self._near(self.center, -move)]
        order = np.arange(rounds) % len(prices)
        # A random order keeps a drift or a rhythm in the answers from passing for an effect of price.
        return [prices[k] for k in (np.sort(order) if self._tethered() else self.task.rng.permutation(order))]

    def _confirm(self, rounds: int) -> Steps[None]:
        """Measure the center and the start on fresh rounds, so that the choice can't flatter the estimate."""
        task, game = self.task, self.game
        rounds -= int(np.max(np.abs(self.center - task.seen[-1].price) / game.limits.max_move))
        if rounds < 1 + self.noisy:
            return
        compared = self.noisy and not self._tethered()
        at_start = max((rounds - len(self._at_start())) // 2, 0) if compared else 0
        answered = yield [self.center] * (rounds - at_start) + [game.start] * at_start
        best = self._appraise(answered[: rounds - at_start])
        if best.gain_interval is not None and best.gain_interval[1] < 0:
            task.recommendation = self._appraise(self._at_start())
        elif self.noisy or not _loses(best):
            task.recommendation = best

    def _appraise(self, repeats: Sequence[Observation]) -> Recommendation:
        return appraise(repeats, self._at_start(), self.task.seen[-200:] if self.noisy else ())

    def _at_start(self) -> list[Observation]:
        start = self.game.start
        if self.measured and not self.noisy:
            return self.measured[:1]
        past = [seen for seen in self.task.history_with_payoff if (seen.price == start).all()]
        return [*past, *self._at(start)]

    def _spare(self) -> int:
        """The rounds left before those that are kept for the final estimate."""
        return self.task.rounds_left - (min(max(self.task.max_rounds // 8, 2), 1500) if self.noisy else 1)

    def _tolerance(self) -> float:
        best = self.task.recommendation
        assert best is not None and best.payoff is not None and best.start_payoff is not None
        shown = (best.gain_interval or (0.0,))[0] if self.noisy else best.payoff - best.start_payoff
        return self.task.settings.alpha or _SHARE * shown

    def _along(self, worth: Vector) -> Vector:
        """The margin w, in levels, at a length that keeps most prices within their widths.

        Substitutes that all move together respond less than each alone, so then it is longer.
        """
        limits = self.game.limits
        along = worth / self.axis.scale(self.center) * (limits.lower < limits.upper)
        relative = np.abs(along) / self.widths
        length = 1 / max(float(np.sqrt(np.mean(relative**2))), float(relative.max()) / 2, 1e-300)
        return along * min(max(self.swing, length), 2.5 * length)

    def _signs(self) -> Vector:
        size = self.game.size
        signs = self.task.rng.permutation(np.resize([1.0, -1.0], size + size % 2))[:size]
        least = np.arcsinh(self.game.limits.step / self.axis.scale(self.center))
        return np.asarray(signs * np.maximum(self.widths, least))

    def _near(self, price: Vector, move: Vector) -> Vector:
        most = self.game.limits.max_move
        return np.clip(self.axis.shifted(price, move), price - most, price + most)

    def _tethered(self) -> bool:
        return bool(np.isfinite(self.game.limits.max_move).any())

    def _at(self, price: Vector) -> Sequence[Observation]:
        key = price.tobytes()
        return [seen for seen in self.task.seen if seen.price.tobytes() == key]
