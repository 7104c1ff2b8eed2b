"""The rounds from which the facts are judged."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from watchlearn.arrays import Vector

from ..data.agreement import GROSS, SLIGHT, agree, conditions, confirmed, discrepancy, measured
from ..data.gaps import Gaps
from ..data.noise import Noise, measure_noise
from ..data.observation import Observation
from ..data.repeats import Pool, by_conditions, by_price
from .caller import Caller
from .findings import BROKEN, UNKNOWN, Finding
from .holds import Holds
from .memory import Memory
from .region import region_around

_REPEATS = 8  # of the start
_ATTEMPTS = 5  # to confirm a surprise
_SURPRISE = 1.0  # the discrepancy of an answer that is twice or half the usual one
_CALM = 0.15  # the largest usual discrepancy between repeats, from which a surprise still stands out
_LEEWAY = 6.0  # times that usual discrepancy: two answers this close confirm each other

Play = Callable[[Vector], Observation]


class Explorer:
    """Plays rounds, and asks again after a surprise or a gap, so that neither misleads a finding."""

    def __init__(self, caller: Caller, spread: float, rng: np.random.Generator) -> None:
        """Repeats of the start show noise, and prices that are held show memory."""
        self._caller, game = caller, caller.game
        first = [caller.play(game.start) for _ in range(_REPEATS)]
        self._usual, self._scatter = _most_typical(first)
        measurable = np.any([measured(seen) for seen in first], axis=0)
        self._gaps = Gaps(game.size)
        self._gaps.may_close(first)
        self.rounds: list[Observation] = []
        self._outliers = 0
        self.region = region_around(game, self._usual, measurable, spread, rng)
        self._holds = Holds(caller, self.region, rng)
        self.memory: Memory | None = None
        self._examine()

    @property
    def settled_only(self) -> bool:
        """Whether answers can be compared only after a long hold, so that probes would mislead."""
        return self.memory is not None and (self.memory.kind == "passing" or self.memory.drifts)

    @property
    def noise(self) -> Noise:
        if self.settled_only:
            return self._holds.noise()
        noise = measure_noise(self.rounds)
        return replace(noise, outliers=noise.outliers + self._outliers)

    def changed_meanwhile(self) -> bool:
        """Whether she has changed since the holds. If so, the rounds before that are dropped."""
        if self.memory or self._holds.still_the_same():
            return False
        rounds, outliers = self.rounds, self._outliers
        self._examine()
        if self.memory is None:
            self.rounds, self._outliers = rounds, outliers
        return self.memory is not None

    def _examine(self) -> None:
        self.memory = self._holds.examine()
        steady = self._holds.steady
        typical = {price: _most_typical(repeats) for price, repeats in by_price(steady).items()}
        self._usual, self._scatter = typical.get(self._usual.price.tobytes(), (self._usual, self._scatter))
        self.rounds, self._outliers = [], 0
        for seen in steady:
            self._keep([seen], typical[seen.price.tobytes()][0])

    def play(self, price: Vector) -> Observation:
        """The answer to a price, with each gap filled from a repeat if one can fill it."""
        repeats = [self._confirmed(price)]
        while self._gaps.may_close(repeats):
            repeats.append(self._confirmed(price))
        return Pool.of(repeats).mean

    def probe(self, probing: Callable[[Play], Finding]) -> Finding:
        """A probe's finding. An assumption is broken only by rounds that were played in like conditions."""
        began = len(self.rounds)
        found = probing(self.play)
        if found.verdict == BROKEN and len(by_conditions(self.rounds[began:])) > 1:
            text = "The context, or the entries that are missing or sold out, changed too much to tell."
            return Finding(found.name, UNKNOWN, text)
        return found

    def _confirmed(self, price: Vector) -> Observation:
        """The first answer, unless that is a surprise; then the first that a later one agrees with."""
        repeats, trusted = [self._caller.play(price)], None
        if self._scatter < _CALM and self._differs(repeats[0], self._usual, _SURPRISE):
            while trusted is None and len(repeats) <= _ATTEMPTS:
                repeats.append(self._caller.play(price))
                trusted = confirmed(repeats, SLIGHT + _LEEWAY * self._scatter)
        self._keep(repeats, trusted or repeats[0])
        return trusted or repeats[0]

    def _keep(self, repeats: list[Observation], trusted: Observation) -> None:
        limit = max(GROSS, _LEEWAY * self._scatter) if self._scatter < _CALM else np.inf
        kept = [seen for seen in repeats if not self._differs(seen, trusted, limit)]
        self.rounds += kept
        self._outliers += len(repeats) - len(kept)

    @staticmethod
    def _differs(seen: Observation, usual: Observation, limit: float) -> bool:
        """By more than `limit`, and with no difference in conditions that could explain it."""
        return conditions(seen) == conditions(usual) and not agree(seen, usual, limit)


def _most_typical(repeats: Sequence[Observation]) -> tuple[Observation, float]:
    """The answer nearest to the others, and its usual discrepancy from them."""
    scatters = [np.median([discrepancy(one, other) for other in repeats]) for one in repeats]
    return repeats[int(np.argmin(scatters))], float(min(scatters))
