"""Keeps one noisy draw from being reported as fact. It plays no round and changes no price.

The paper's loops seldom post a price twice, so noise is found as answers that no maximiser gives: hers obey
sign·⟨p − p′, x − x′⟩ ≤ 0, or ≤ 2ζ where she may give up ζ.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from watchlearn.arrays import Matrix

from ...data.observation import Observation
from ..base import Recommendation, Steps, Stop, Task

_WINDOW = 32  # rounds that are compared with each other
_SHARE = 1e-3  # of an action's size: errors below it don't matter,
_EPSILON_SHARE = 0.1  # unless they are this share of ε
_ROUNDING = 1e-7  # of ⟨p, x⟩: what a follower's own solver may leave
_DIFFER, _SUSPECT = "to one price differ", "look noisy"


class NoiseWatch:
    """Whether the answers are noisy, by the user's word or by the rounds."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._recent: deque[Observation] = deque(maxlen=_WINDOW)
        self._count = self._compared = 0
        self.evidence = "are declared noisy" if task.settings.answers == "noisy" else ""

    def see(self, rounds: Sequence[Observation], last: bool) -> None:
        """Compares after each of the first rounds, and later once a window."""
        if not self.evidence and self._task.answers == "noisy":
            self.evidence = _DIFFER
        if self.evidence or self._task.settings.answers == "biased":
            return
        self._recent.extend(rounds)
        self._count += len(rounds)
        if self._count > 1 and (last or not _WINDOW < self._count < self._compared + _WINDOW):
            self._compared, self.evidence = self._count, self._compare()

    def _compare(self) -> str:
        game, settings = self._task.game, self._task.settings
        zeta = game.constants.get("zeta", 0.0)
        prices = np.array([seen.price for seen in self._recent])
        actions = np.array([seen.action for seen in self._recent])
        sizes = np.abs(actions).max(axis=0)
        tolerance = np.minimum(_SHARE * sizes, _EPSILON_SHARE * (settings.epsilon or np.inf))
        first: dict[bytes, int] = {}
        twins = [first.setdefault(price.tobytes(), i) for i, price in enumerate(prices)]
        differ = np.abs(actions - actions[twins]) > np.maximum(tolerance, _SHARE * sizes.mean())
        if differ.any() and not zeta:
            return _DIFFER
        if settings.answers == "exact":
            return ""
        worth = np.abs(prices) @ sizes
        allowed = np.sqrt(np.abs(_pairs(prices * tolerance, prices * tolerance)))
        allowed += _ROUNDING * (worth + worth[:, None]) + 2 * zeta
        return _SUSPECT if (game.sign * _pairs(prices, actions) > allowed).any() else ""


def _pairs(a: Matrix, b: Matrix) -> Matrix:
    """⟨aᵢ − aⱼ, bᵢ − bⱼ⟩ for every two rows."""
    products = (a - a[-1]) @ (b - b[-1]).T
    own = np.diag(products)
    return np.asarray(own + own[:, None] - products - products.T)


def watched(steps: Steps[Stop], task: Task, caution: str | None) -> Steps[Stop]:
    """`steps`, which under noise shows only its price, and a `caution`. One that averages has none."""
    watch = NoiseWatch(task)
    rounds: list[Observation] | None = None
    stop: Stop | None = None
    while stop is None:
        try:
            batch = next(steps) if rounds is None else steps.send(rounds)
        except StopIteration as end:
            stop = end.value
        known = rounds is not None and bool(watch.evidence)
        watch.see(rounds or (), last=stop is not None)
        own = task.recommendation
        if watch.evidence:
            task.answers = "noisy"
        if watch.evidence and caution:
            task.recommendation = own and Recommendation(own.price)
            if not known:
                task.notes.append(_note(watch.evidence, caution))
        if stop is None:
            rounds = yield batch
            task.recommendation = own
    if watch.evidence and caution and stop.status != "stalled":
        return Stop("finished", "the method ended; under noise its rounds don't show how good this price is")
    return stop


def _note(evidence: str, caution: str) -> str:
    note = f"The answers {evidence}, so the price is given without its effect. {caution}"
    if evidence == _SUSPECT:
        note += " If they are not noisy, declare them exact or biased."
    return note
