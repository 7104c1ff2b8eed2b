"""Where runs are played: against a follower in a process of its own, or in this one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from scripts.benchmark.case import Case
from tests.processes import serving
from watchlearn import Answer
from watchlearn.arrays import Vector
from watchlearn.follower import make_responder
from watchlearn.leader import Result
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.base import Steps
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.remote import connect
from watchlearn.leader.run.driver import Driver

from .games import Example

T = TypeVar("T")
Respond = Callable[[list[Vector], str, int], list[Answer]]  # from prices, a run's name and the first round

_MOST = 1024  # rounds of one run in a batch


class Stage:
    """One follower for many runs. Rounds are numbered across them, so each meets its own noise."""

    def __init__(self, case: Case, respond: Respond) -> None:
        self._game, self._respond = case.game, respond
        self._rounds = self._plays = 0

    def play(self, runs: Sequence[Settings], max_rounds: int | None = None) -> list[Result]:
        """Side by side in shared batches, so give an adversary with a memory one run at a time."""
        self._plays += 1
        drivers = [Driver(self._game, settings, max_rounds) for settings in runs]
        while asked := [(driver, price) for driver in drivers for price in driver.ask(_MOST)]:
            for (driver, _), seen in zip(asked, self.post([price for _, price in asked]), strict=True):
                driver.tell(seen)
        return [driver.result() for driver in drivers]

    def post(self, prices: list[Vector]) -> list[Observation]:
        """More rounds of the latest play."""
        answers = self._respond(prices, f"play {self._plays}", self._rounds + 1)
        self._rounds += len(prices)
        return [observe(self._game, price, answer) for price, answer in zip(prices, answers, strict=True)]


def in_process(case: Case, **mode: Any) -> Stage:
    """For schedules so long that a call for each round would take most of the time."""
    responder = make_responder(case.model, **mode)
    return Stage(
        case, lambda prices, run, first: [responder.answer(p, run, i) for i, p in enumerate(prices, first)]
    )


@contextmanager
def staged(example: Example, quick: bool, **mode: Any) -> Iterator[Stage]:
    """A follower process in an answer `mode`, which a `quick` study does without."""
    if quick:
        yield in_process(example, **mode)
        return
    flags = [part for name, value in mode.items() for part in (f"--{name}", value)]
    with (
        serving(example.follower_path, *flags) as address,
        connect(example.game, address, needs_payoff=True, connection=None) as transport,
    ):
        yield Stage(
            example, lambda *asked: [answer for batch in transport.respond(*asked) for answer in batch]
        )


def finish(steps: Steps[T], respond: Callable[[Vector], Vector]) -> T:
    """Run one part of a method to its end, in this process and without a driver."""
    try:
        prices = next(steps)
        while True:
            prices = steps.send([Observation(price, respond(price), 0.0) for price in prices])
    except StopIteration as end:
        result: T = end.value
        return result
