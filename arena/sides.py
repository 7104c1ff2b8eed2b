"""What runs in the leader's process and in the follower's. The referee calls each function from outside."""

import os
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import FollowerError, InputError, WatchlearnError
from watchlearn.follower.answers.own_adversary import AdversaryError
from watchlearn.follower.faults import FaultyResponder
from watchlearn.follower.model import Responder
from watchlearn.leader.data.observe import flaw, observe
from watchlearn.leader.game import Game
from watchlearn.leader.game.files.load import read_game
from watchlearn.leader.remote import Connection, connect
from watchlearn.leader.run.result import Result

from .run import Following, Leading

Respond: TypeAlias = Callable[[Sequence[Vector], str, int], Iterator[list[Answer]]]

_RUN_ID = "arena"
_BATCH = 1024
_REPORT_SECONDS = 0.05

_held = ExitStack()  # what the present run keeps open in this process
_reports: list[Iterator["Report"]] = []


@dataclass(frozen=True, eq=False)
class Ending:
    """What the leader says at the end."""

    status: str
    reason: str
    result: Result | None = None


@dataclass(eq=False)
class Report:
    """The rounds since the last report. A recommendation is None where it has not changed."""

    posted: list[Vector] = field(default_factory=list)
    recommended: list[Vector | None] = field(default_factory=list)
    waves: list[int] = field(default_factory=list)  # of each round: those of a wave are played at once
    seconds: float = 0.0  # the method's CPU time so far
    ending: Ending | None = None


def serve(following: Following, size: int) -> str:
    """In the follower's process: answer at the address that is returned, until the next run."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from watchlearn.follower.server.listener import Endpoint, Listener
    from watchlearn.follower.server.service import FollowerService
    from watchlearn.wire import Address

    _held.close()
    service = FollowerService(_Frank(following.responder(size)), following.faults, following.seed, None)
    listener = Listener(service, Endpoint(Address("127.0.0.1", 0), None, None))
    _held.callback(listener.drain)
    return str(listener.address)


def begin(leading: Leading, follower: str | Following, connection: Connection) -> None:
    """In the leader's process. It is given the follower herself only for a run in one process."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    _held.close()
    _reports[:] = [_held.enter_context(closing(reports(leading, follower, connection)))]


def report() -> Report:
    """In the leader's process: play on for a moment."""
    return next(_reports[0])


def reports(
    leading: Leading, follower: str | Following, connection: Connection
) -> Generator[Report, None, None]:
    """The whole run, a moment at a time."""
    watch, news, due = _Stopwatch(), Report(), time.monotonic() + _REPORT_SECONDS
    try:
        game = read_game(leading.game)
        with _reach(game, follower, "target" not in leading.flags, connection) as respond:
            driver, known, rounds, waves = watch(leading.driver, game), None, 0, 0
            width = leading.flags.get("parallel", 1)
            while prices := watch(driver.ask, width if width > 1 else _BATCH):
                waves += 1
                answers = (answer for chunk in respond(prices, _RUN_ID, rounds + 1) for answer in chunk)
                for price, answer in zip(prices, answers, strict=True):
                    rounds += 1
                    news.posted.append(price)
                    news.recommended.append(None)
                    news.waves.append(waves if width > 1 else rounds)
                    watch(driver.tell, observe(game, price, answer))
                    if (best := driver.task.recommendation) is not known:
                        known, news.recommended[-1] = best, game.start if best is None else best.price
                    if time.monotonic() >= due:
                        news.seconds = watch.seconds
                        yield news
                        news, due = Report(), time.monotonic() + _REPORT_SECONDS
            result = driver.result()
        news.ending = Ending(result.status, result.reason, result)
    except Exception as error:
        news.ending = Ending("failed", explain(error))
    news.seconds = watch.seconds
    yield news


def explain(error: Exception) -> str:
    ours = isinstance(error, WatchlearnError | AdversaryError)
    return str(error) if ours else f"{type(error).__name__}: {error}"


@contextmanager
def _reach(
    game: Game, follower: str | Following, needs_payoff: bool, connection: Connection
) -> Iterator[Respond]:
    if isinstance(follower, Following):
        responder = FaultyResponder(follower.responder(game.size), follower.faults, follower.seed)
        yield partial(_respond, game, responder, needs_payoff)
        return
    try:
        with connect(game, follower, needs_payoff=needs_payoff, connection=connection) as transport:
            yield transport.respond
    except FollowerError as error:  # the port differs from run to run, and means nothing afterwards
        raise FollowerError(str(error).replace(f" at {follower}", "")) from None


def _respond(
    game: Game, responder: Responder, needs_payoff: bool, prices: Sequence[Vector], run_id: str, first: int
) -> Iterator[list[Answer]]:
    for round, price in enumerate(prices, first):
        try:
            answer = responder.answer(price, run_id, round)
        except Exception as error:
            raise FollowerError(f"round {round}: the follower failed: {explain(error)}") from None
        if cause := flaw(game, answer, needs_payoff):
            raise FollowerError(f"round {round}: the follower gave no usable answer: {cause}")
        yield [answer]


class _Frank:
    """A responder that tells the leader why it failed, which a server otherwise keeps to its log."""

    def __init__(self, responder: Responder) -> None:
        self.size, self._responder = responder.size, responder

    def answer(self, price: Vector, run_id: str, round: int) -> Answer:
        try:
            return self._responder.answer(price, run_id, round)
        except Exception as error:
            raise InputError(explain(error)) from None


class _Stopwatch:
    """Sums the CPU time of the calls that are made through it."""

    seconds = 0.0

    def __call__(self, function: Callable[..., Any], *args: object) -> Any:
        began = time.process_time()
        try:
            return function(*args)
        finally:
            self.seconds += time.process_time() - began
