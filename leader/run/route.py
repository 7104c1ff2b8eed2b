"""The rounds ahead: the prices that a method wants, with rounds in between where the move limit asks."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from watchlearn.arrays import Vector

from ..game.allowed.limits import Limits

Wanted: TypeAlias = tuple[int | None, Vector]  # a price, after its place in the method's batch if it has one


class Step(NamedTuple):
    price: Vector
    kind: Literal["wanted", "on the way", "aside"]  # an aside round is one that no method asked for
    shelf: Vector | None = None  # from which the next round moves, where that is not `price`


class Route:
    def __init__(self, limits: Limits, shelf: Vector) -> None:
        self.shelf = shelf  # the regular prices of the last round that is over
        self.steps: deque[Step] = deque()  # as far as anyone has looked
        self.wanted: deque[Wanted] = deque()  # until their rounds are over
        self._limits = limits
        self._ahead: Iterator[tuple[Vector, bool]] = iter(())  # after `steps`; it may be endless

    @property
    def end(self) -> Vector:
        """The regular prices after the last step."""
        last = self.steps[-1] if self.steps else None
        return self.shelf if last is None else last.price if last.shelf is None else last.shelf

    def add(self, wanted: Iterable[Wanted]) -> None:
        self.wanted.extend(wanted)
        self._plan(len(self.steps))

    def look(self, count: int) -> list[Step]:
        further = islice(self._ahead, max(count - len(self.steps), 0))
        self.steps.extend(Step(price, "wanted" if wanted else "on the way") for price, wanted in further)
        return list(islice(self.steps, count))

    def set_aside(self, position: int, price: Vector, shelf: Vector | None = None) -> None:
        """Put in a round after so many others. The wanted prices that remain are reached from there."""
        self.steps = deque([*self.look(position), Step(price, "aside", shelf)])
        self._plan(len(self.steps))

    def abandon(self) -> None:
        """Want nothing more. Rounds that were set aside stay."""
        self.wanted.clear()
        self.steps = deque(step for step in self.steps if step.kind == "aside")
        self._plan(len(self.steps))

    def advance(self, shelf: Vector) -> Wanted | None:
        """The first round is over, and has left these regular prices. Returns what was wanted of it."""
        self.look(1)
        step, self.shelf = self.steps.popleft(), shelf
        wanted = self.wanted.popleft() if step.kind == "wanted" else None
        if shelf is not step.price and not np.array_equal(shelf, step.price):
            aside = [i for i, later in enumerate(self.steps, 1) if later.kind == "aside"]
            self._plan(max(aside, default=0))
        return wanted

    def _plan(self, kept: int) -> None:
        self.steps = deque(islice(self.steps, kept))
        reached = sum(step.kind == "wanted" for step in self.steps)
        self._ahead = self._limits.walk(self.end, [price for _, price in islice(self.wanted, reached, None)])
