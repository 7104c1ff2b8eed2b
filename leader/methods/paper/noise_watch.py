"""Keeps one noisy draw from being reported as fact.

The paper's loops seldom post a price twice, so noise is found as answers that no maximiser gives: hers obey
sign·⟨p − p′, x − x′⟩ ≤ 0, or ≤ 2ζ where she may give up ζ. A run on the practical schedule may end too soon
for that, so it repeats its final price.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ...data.agreement import SLIGHT, SOLVER_ERROR, agree
from ...data.monotonicity import pair_products
from ...data.observation import Observation
from ...data.repeats import by_price
from ..base import Recommendation, Steps, Stop, Task

_WINDOW = 32  # rounds that are compared with each other
_CLOSING_REPEATS = 7  # two equally likely kinds of buyer pass for one less than once in 100 runs
_EPSILON_SHARE = 0.1  # an error that is slight beside the action still matters if it is this share of ε
_ROUNDING = 1e-7  # of ⟨p, x⟩: what a follower's own solver may leave
_DIFFER, _SUSPECT = "to one price differ", "look noisy"


class NoiseWatch:
    """Whether the answers are noisy, by the user's word or by the rounds."""

    def __init__(self, task: Task) -> None:
        self._task, self._zeta = task, task.game.constants.get("zeta", 0.0)
        self._recent: deque[Observation] = deque(maxlen=_WINDOW)
        self._count = self._compared = 0
        self.evidence = "are declared noisy" if task.settings.answers == "noisy" else ""

    def see(self, rounds: Sequence[Observation], last: bool) -> None:
        """Compares after each of the first rounds, and later once a window."""
        if self.evidence or self._task.settings.answers == "biased":
            return
        self._recent.extend(rounds)
        self._count += len(rounds)
        if self._count > 1 and (last or not _WINDOW < self._count < self._compared + _WINDOW):
            self._compared = self._count
            self.evidence = _DIFFER if self._repeats_differ() else _SUSPECT if self._contradict() else ""

    def confirm(self, found: Recommendation) -> Steps[None]:
        """Post the final price again, unless the user has declared what the answers are."""
        if self.evidence or self._task.settings.answers != "auto" or found.action is None:
            return
        first = Observation(found.price, found.action, math.nan if found.payoff is None else found.payoff)
        repeats = yield [found.price] * _CLOSING_REPEATS
        if not all(self._same(first, seen, SOLVER_ERROR) for seen in repeats):
            self.evidence = _DIFFER

    def _same(self, one: Observation, other: Observation, tolerance: float) -> bool:
        """Two answers that are ζ-best lie within 2√(2ζ/σ) of each other."""
        if not self._zeta:
            return agree(one, other, tolerance)
        sigma = self._task.game.constants.get("sigma", 0.0)
        return sigma * math.dist(one.action, other.action) ** 2 <= 8 * self._zeta

    def _repeats_differ(self) -> bool:
        groups = by_price(self._recent).values()
        return not all(self._same(first, seen, SLIGHT) for first, *rest in groups for seen in rest[-1:])

    def _contradict(self) -> bool:
        game, settings = self._task.game, self._task.settings
        if settings.answers == "exact":
            return False
        prices = np.array([seen.price for seen in self._recent])
        actions = np.array([seen.action for seen in self._recent])
        sizes = np.abs(actions).max(axis=0)
        weighted = prices * np.minimum(SLIGHT * sizes, _EPSILON_SHARE * (settings.epsilon or np.inf))
        worth = np.abs(prices) @ sizes
        worth += _ROUNDING * worth.max()  # at a price of zero, what the sums themselves leave
        allowed = np.sqrt(np.abs(pair_products(weighted, weighted)))
        allowed += _ROUNDING * (worth + worth[:, None]) + 2 * self._zeta
        return bool((game.sign * pair_products(prices, actions) > allowed).any())


def watched(steps: Steps[Stop], task: Task, caution: str | None) -> Steps[Stop]:
    """`steps`, which under noise shows only its price, and a `caution`. One that averages has none."""
    watch = NoiseWatch(task)
    if caution and task.settings.schedule != "paper":
        steps = _confirmed(steps, task, watch)
    rounds: list[Observation] | None = None
    stop: Stop | None = None
    warned = False
    while stop is None:
        try:
            batch = next(steps) if rounds is None else steps.send(rounds)
        except StopIteration as end:
            stop = end.value
        watch.see(rounds or (), last=stop is not None)
        own = task.recommendation
        if watch.evidence:
            task.answers = "noisy"
        if watch.evidence and caution:
            task.recommendation = own and Recommendation(own.price)
            if not warned:
                task.note("not-exact", _note(watch.evidence, caution))
            warned = True
        if stop is None:
            rounds = yield batch
            task.recommendation = own
    if warned and stop.status != "stalled":
        return Stop("finished", "the method ended; under noise its rounds don't show how good this price is")
    return stop


def _confirmed(steps: Steps[Stop], task: Task, watch: NoiseWatch) -> Steps[Stop]:
    stop = yield from steps
    if stop.status != "stalled" and task.recommendation is not None:
        yield from watch.confirm(task.recommendation)
    return stop


def _note(evidence: str, caution: str) -> str:
    note = f"The answers {evidence}, so the price is given without its effect. {caution}"
    if evidence == _SUSPECT:
        note += " If they are not noisy, declare them exact or biased."
    return note
