"""Where a follower has no answer, and the limits that keep a method away from there.

Between a price that failed and the best one that was answered, first the prices that differ are halved until
one is left, and then its range. That price is limited to the side that was answered. All of it follows from
the rounds alone, so a resumed run finds the same limits.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from watchlearn.arrays import Vector

from ..data.observation import Observation
from ..game import Game
from ..game.allowed.limits import Limits
from ..words import number

_TRIES, _TRIES_AFTER_A_FLUKE = 2, 4  # failures at one price before it is believed to fail for good
_PRECISION = 1e-3  # of a limit, as a share of the price


@dataclass(frozen=True)
class Fence:
    name: str  # of a good, a link or a charge
    position: int
    limit: float
    upper: bool

    def __str__(self) -> str:
        return f"{self.name} {'above' if self.upper else 'below'} {number(self.limit, 4)}"


@dataclass(frozen=True, eq=False)
class Survey:
    fences: tuple[Fence, ...] = ()
    probe: Vector | None = None  # the price to post next, while a fence is still being looked for
    hopeless: bool = False  # no price at all was answered


class Failures:
    def __init__(self, game: Game) -> None:
        self.best: Observation | None = None  # of the answered rounds
        self._game = game
        self._counts: Counter[bytes] = Counter()
        self._failed: list[tuple[Vector, Observation | None]] = []  # each with the best round before it
        self._answered: dict[bytes, Observation] = {}  # since the first failure

    def add(self, seen: Observation) -> None:
        if seen.state == "failed":
            self._counts[key := _key(seen.price)] += 1
            if self._counts[key] == 1:
                self._failed.append((seen.price, self.best))
        elif seen.state == "answered":
            if self.best is None or not seen.payoff <= self.best.payoff:
                self.best = seen
            if self._failed:
                self._answered.setdefault(_key(seen.price), seen)

    def survey(self) -> Survey:
        fences: list[Fence] = []
        for price, before in self._failed:
            game = fenced(self._game, fences)
            if _key(price) in self._answered or not _within(game.limits, price):
                continue
            if not self._believed(price):
                return Survey(tuple(fences), price)
            before = before or next(iter(self._answered.values()), None)
            if before is None:
                untried = (other for other in self._elsewhere() if _key(other) not in self._counts)
                probe = next(untried, None)
                return Survey((), probe, hopeless=probe is None)
            found = self._edge(game, before.price, price)
            if isinstance(found, np.ndarray):
                return Survey(tuple(fences), found)
            fences += found
        return Survey(tuple(fences))

    def was_answered(self, price: Vector) -> bool:
        return _key(price) in self._answered

    def _believed(self, price: Vector) -> bool:
        fluke = any(key in self._answered for key in self._counts)
        return self._counts[_key(price)] >= (_TRIES_AFTER_A_FLUKE if fluke else _TRIES)

    def _edge(self, game: Game, good: Vector, bad: Vector) -> Vector | list[Fence]:
        """The next price to try between the two, or else the fence."""
        good = game.limits.nearest(good)
        reach = np.maximum(*(np.abs(_levels(game, price)) for price in (good, bad)))
        while (middle := _between(game, good, bad, reach)) is not None:
            if _key(middle) in self._answered:
                good = middle
            elif _key(middle) in self._counts:
                bad = middle
            else:
                return middle
        if not self._believed(bad):
            return bad
        inner, outer = _levels(game, good), _levels(game, bad)
        i = int(np.argmax(np.abs(outer - inner) / np.where(reach > 0, reach, 1)))
        names = game.scheme.names if game.scheme else game.goods
        return [Fence(names[i], i, float(inner[i]), bool(outer[i] > inner[i]))] * bool(inner[i] != outer[i])

    def _elsewhere(self) -> Iterator[Vector]:
        """Where the start itself has no answer: towards the lowest prices and the highest."""
        start, limits = self._game.start, self._game.limits
        width = np.where(start != 0, np.abs(start), 1.0)
        for share in (0.5, 1.0):
            for end, side in ((limits.lower, -1), (limits.upper, 1)):
                yield limits.nearest(start + share * np.where(np.isfinite(end), end - start, side * width))


def fenced(game: Game, fences: tuple[Fence, ...] | list[Fence]) -> Game:
    if not fences:
        return game
    limits = game.scheme.limits if game.scheme else game.limits
    lower, upper = limits.lower.copy(), limits.upper.copy()
    for fence in fences:
        (upper if fence.upper else lower)[fence.position] = fence.limit
    limits, scheme = replace(limits, lower=lower, upper=upper), game.scheme
    if scheme:
        scheme = replace(scheme, limits=limits, start=limits.nearest(scheme.start))
        limits = scheme.link_limits()
    return replace(game, limits=limits, scheme=scheme, start=limits.nearest(game.start))


def _between(game: Game, good: Vector, bad: Vector, reach: Vector) -> Vector | None:
    inner, outer = _levels(game, good), _levels(game, bad)
    differ = np.flatnonzero(np.abs(outer - inner) > _PRECISION * reach)
    if not differ.size:
        return None
    levels = inner.copy()
    if differ.size == 1:
        levels[differ] = (inner[differ] + outer[differ]) / 2
    else:
        levels[differ[::2]] = outer[differ[::2]]
    middle = game.limits.nearest(game.scheme.tolls(levels) if game.scheme else levels)
    nearer = max(np.linalg.norm(middle - good), np.linalg.norm(middle - bad)) < np.linalg.norm(good - bad)
    return middle if nearer else None  # a grid or a rule may leave nothing in between


def _levels(game: Game, price: Vector) -> Vector:
    return game.scheme.levels(price) if game.scheme else price


def _within(limits: Limits, price: Vector) -> bool:
    return bool(np.allclose(limits.project(price), price, rtol=1e-9, atol=0))


def _key(price: Vector) -> bytes:
    """The same for prices that differ only in their last digits."""
    return (price.astype(np.float32) + 0.0).tobytes()
