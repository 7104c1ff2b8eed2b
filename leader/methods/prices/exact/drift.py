"""Following an optimum that drifts: short climbs one after another, each measured against one fixed price."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ....data.agreement import discrepancy
from ....data.observation import Observation
from ....words import TERMS, postings
from ...base import Recommendation, Steps, Stop, Task, post
from ...holding import Doubt
from .oracle import Oracle
from .phases import climb
from .tuning import Ascent

_QUERIES = 12  # of one climb, and two more for each good where the cost is unknown


class _TimeUp(Exception):
    """The climb has used its rounds."""


class _BracketingOracle(Oracle):
    """It posts the `reference` after every price, and takes the change in its answer out of the others."""

    steady = False

    def __init__(self, task: Task, reference: Observation, rate: float, queries: int) -> None:
        super().__init__(task, [reference], task.tuned(Ascent).wide_probe)
        self._first = self._last = reference
        self._rate, self._queries = rate, queries
        self.best = reference.price

    def report(self, found: Recommendation) -> None:
        self.best = found.price

    def _play(self, prices: list[Vector]) -> Steps[list[Observation]]:
        answers, game = [], self.task.game
        for price in prices:
            if not self._queries:
                raise _TimeUp
            before, self._queries = self._last, self._queries - 1
            seen, self._last = yield [price, before.price]
            # Two rounds of drift lie between them. Far more than that is a memory, a shift or noise.
            if discrepancy(before, self._last) > 10 * self._rate:
                raise Doubt("noisy", "the answers drift, and not steadily")
            now = (before.action + self._last.action) / 2
            action = seen.action * np.divide(self._first.action, now, out=np.ones(game.size), where=now != 0)
            payoff = seen.payoff + self._first.payoff - (before.payoff + self._last.payoff) / 2
            payoff = game.payoff(seen.price, action) if game.knows_payoff else payoff
            answers.append(replace(seen, action=action, payoff=payoff))
        return answers


def follow_drift(task: Task, rate: float) -> Steps[Stop]:
    """Until the budget ends, since the optimum never comes to rest. `rate` is an answer's change a round."""
    game, unit = task.game, task.game.shop.round or "round"
    task.shifted = True
    task.caution(
        "drift",
        f"At the same {postings(game.kind)}, the {TERMS[game.kind][2]} changed by about {rate:.2%} a "
        f"{unit}, and never settled. The run follows that, so the result is for the latest {unit}s "
        "and will grow stale.",
    )
    here = yield from post(task.seen[-1].price)
    while True:
        queries = min(_QUERIES + 2 * game.size * (not game.knows_payoff), max(task.rounds_left - 3, 0) // 2)
        oracle = _BracketingOracle(task, here, rate, queries)
        with suppress(_TimeUp):
            yield from climb(oracle)
        here = yield from _claim(task, game.final_limits.nearest(oracle.best))


def _claim(task: Task, price: Vector) -> Steps[Observation]:
    """The start between two rounds at the price, so that a steady drift cancels out of the gain."""
    if 3 < task.rounds_left < 6:
        yield [price] * (task.rounds_left - 3)  # so that the claim is of the budget's last rounds
    before, start, after = yield [price, task.game.start, price]
    gain, change = (before.payoff + after.payoff) / 2 - start.payoff, abs(after.payoff - before.payoff)
    gain, change = (0.0, 0.0) if np.array_equal(price, start.price) else (gain, change)
    task.recommendation = replace(
        Recommendation.of(after),
        start_payoff=after.payoff - gain,
        gain_interval=(gain - change, gain + change),
    )
    return after
