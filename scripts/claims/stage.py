"""Where runs are played: against a follower in a process of its own, or a bare loop against a function."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from tests.processes import serving
from watchlearn.arrays import Vector
from watchlearn.leader import Result
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.data.observe import observe
from watchlearn.leader.methods.base import Steps
from watchlearn.leader.methods.settings import Settings
from watchlearn.leader.remote import connect
from watchlearn.leader.remote.transport import Transport
from watchlearn.leader.run.driver import Driver

from .games import Example

T = TypeVar("T")

_MOST = 1024  # rounds of one run in a batch


class Stage:
    """One follower process for many runs. Rounds are numbered across them, so each meets its own noise."""

    def __init__(self, example: Example, transport: Transport) -> None:
        self._game, self._transport = example.game, transport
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
        batches = self._transport.respond(prices, f"play {self._plays}", self._rounds + 1)
        answers = [answer for batch in batches for answer in batch]
        self._rounds += len(prices)
        return [observe(self._game, price, answer) for price, answer in zip(prices, answers, strict=True)]


@contextmanager
def staged(example: Example, *flags: object) -> Iterator[Stage]:
    """`flags` are those of `watchlearn-follower serve`."""
    with (
        serving(example.follower_path, *flags) as address,
        connect(example.game, address, needs_payoff=True, connection=None) as transport,
    ):
        yield Stage(example, transport)


def finish(steps: Steps[T], respond: Callable[[Vector], Vector]) -> T:
    """Run one part of a method to its end, in this process and without a driver."""
    try:
        prices = next(steps)
        while True:
            prices = steps.send([Observation(price, respond(price), 0.0) for price in prices])
    except StopIteration as end:
        result: T = end.value
        return result
