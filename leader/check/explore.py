"""The rounds from which the facts are judged."""

import math

import numpy as np

from watchlearn.arrays import Vector

from ..data.observation import Observation
from .caller import Caller
from .noise import Noise, measure_noise
from .region import Region

_REPEATS, _VISITS, _ATTEMPTS = 8, 4, 5
_FAR = 0.75  # of the usual action's length
_CALM = 0.1  # the most noise, as a share of the action, from which a wild answer stands out


class Explorer:
    """Plays rounds, and asks again after a surprise, so that a rare wild answer misleads no finding."""

    def __init__(self, caller: Caller, region: Region, rng: np.random.Generator) -> None:
        """Repeats in a row show noise, and returns from elsewhere show a follower with a memory."""
        self._caller, game = caller, caller.game
        for _ in range(_REPEATS - 1):
            caller.play(game.start)
        first = caller.seen()
        self._usual = np.median([seen.action for seen in first], axis=0)
        scatter = np.median([np.linalg.norm(seen.action - self._usual) for seen in first])
        length = float(np.linalg.norm(self._usual))
        self._scatter = float(scatter) / length if length else math.inf
        self.rounds = [seen for seen in first if not self._surprises(seen)]
        self.wild = len(first) - len(self.rounds)
        for _ in range(_VISITS):
            corner = region.at(rng.choice([-1.0, 1.0], game.size))
            for price in (corner, corner, game.start):
                self.play(price)

    @property
    def noise(self) -> Noise:
        return measure_noise(self.rounds, self.wild)

    def play(self, price: Vector) -> Observation:
        seen = self._caller.play(price)
        if self._surprises(seen):
            seen = self._confirmed(seen)
        self.rounds.append(seen)
        return seen

    def _confirmed(self, seen: Observation) -> Observation:
        """The first answer at this price that agrees with an earlier one."""
        leeway, earlier = min(1e-3 + 8 * self._scatter, _FAR), [seen.action]
        for _ in range(_ATTEMPTS):
            again = self._caller.play(seen.price)
            if not all(_far(again.action, action, leeway) for action in earlier):
                self.wild += sum(_far(action, again.action) for action in earlier)
                return again
            earlier.append(again.action)
        return seen

    def _surprises(self, seen: Observation) -> bool:
        return self._scatter < _CALM and _far(seen.action, self._usual)


def _far(action: Vector, usual: Vector, share: float = _FAR) -> bool:
    return bool(np.linalg.norm(action - usual) > share * np.linalg.norm(usual))
