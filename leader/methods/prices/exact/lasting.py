"""Oracles that make the answer a function of the price again, for a follower whose past would show in it."""

from collections.abc import Iterable

from watchlearn.arrays import Vector

from ....data.agreement import SLIGHT, agree, discrepancy
from ....data.observation import Observation
from ...base import Steps, Task
from ...holding import NOISE, Doubt, Hold, Holder, last_hold
from .oracle import Oracle
from .tuning import Ascent


class HoldingOracle(Oracle):
    """For a memory that fades. It holds each price, and gives the answer that lasts."""

    steady = False

    def __init__(self, task: Task, holder: Holder, known: Iterable[Hold] = ()) -> None:
        self._holder, self._errors = holder, {hold.lasting: hold.error for hold in known}
        super().__init__(task, self._errors, task.tuned(Ascent).wide_probe)

    def error(self, seen: Observation) -> float:
        return self._errors[seen]

    def recheck(self, seen: Observation) -> Steps[Observation]:
        """By a long hold. How far that is from the first one counts as its error."""
        again = yield from self._hold(seen.price, self._holder.tuning.patience + self._holder.shortest)
        if not self._holder.same(seen, again, self.error(seen) + self.error(again)):
            raise Doubt("noisy", NOISE, seen)
        self._errors[again] += discrepancy(seen, again, self.axis.scale(seen.price))
        return again

    def _play(self, prices: list[Vector]) -> Steps[list[Observation]]:
        answers = []
        for price in prices:
            answers.append((yield from self._hold(price)))
        return answers

    def _hold(self, price: Vector, least: int = 0) -> Steps[Observation]:
        hold = yield from self._holder.settle(price, least, last_hold(self.task.seen, price))
        self._errors[hold.lasting] = hold.error
        return hold.lasting


class OneSidedOracle(Oracle):
    """For an answer that depends on the side from which its price came, and doesn't fade.

    As one does against the backlash of a gear, it comes to every price from the same far one.
    """

    steady = False

    def __init__(self, task: Task, side: Vector, bias: float) -> None:
        super().__init__(task, (), task.tuned(Ascent).wide_probe)
        self._side, self._bias = side, bias

    def bias(self, seen: Observation) -> float:
        return self._bias

    def recheck(self, seen: Observation) -> Steps[Observation]:
        (again,) = yield from self.ask([], again=[seen.price])
        if not agree(seen, again, SLIGHT):
            raise Doubt("noisy", NOISE, seen)
        return seen

    def _play(self, prices: list[Vector]) -> Steps[list[Observation]]:
        return (yield [posted for price in prices for posted in (self._side, price)])[1::2]
