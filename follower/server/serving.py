"""`serve`: the calling program plays the rounds, and a child process of it speaks gRPC."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import FollowerError, WatchlearnError
from watchlearn.wire import DEFAULT_LISTEN, READY, FilePath
from watchlearn.worker import describe_exit

from ..faults import CRASH_EXIT_CODE, Faults
from ..memory import Remembering
from ..model import Model, Responder
from .hosted import read_round_limit
from .processes import LEAVING_SECONDS, Partner
from .signals import ABANDON, STOP, handling, in_forks
from .worker import Wrapping, answer_turn


class RoundAbandoned(BaseException):
    """Raised in a round that has hung. Like Ctrl-C, it passes through `except Exception`."""


class _Interruptible:
    def __init__(self, responder: Responder) -> None:
        self.size, self._responder, self._playing = responder.size, responder, False

    def answer(self, price: Vector, run_id: str, round: int) -> Answer:
        self._playing = True
        try:
            return self._responder.answer(price, run_id, round)
        finally:
            self._playing = False

    def abandon(self) -> None:
        if self._playing:
            raise RoundAbandoned


def serve(
    model: Model | Callable[[Vector], object],
    size: int | None = None,
    *,
    listen: str = DEFAULT_LISTEN,
    seed: int = 0,
    faults: Faults | None = None,
    round_limit: float | None = None,
    tls_cert: FilePath | None = None,
    tls_key: FilePath | None = None,
    tls_client_ca: FilePath | None = None,
    token_file: FilePath | None = None,
    insecure: bool = False,
    **mode: Any,
) -> None:
    """Answer rounds until SIGTERM or Ctrl-C, having printed `listening on HOST:PORT`.

    `model` is a `Model`, or a function of `size` prices that returns the action, an `Answer` or a tuple
    (action, payoff). It is called for one round at a time, on the thread that calls `serve`. `mode` is the
    answer mode, as `make_responder` takes it: `answers="gaussian", sigma=0.1`. The other keywords are flags
    of the `serve` command.
    """
    wrapping = Wrapping(size, seed, faults or Faults(), mode)
    responder = _Interruptible(wrapping.around(model))
    player = wrapping.player(responder)
    files = (file and os.fspath(file) for file in (tls_cert, tls_key, tls_client_ca, token_file))
    task = (listen, *files, insecure), player.size, seed, wrapping.faults, read_round_limit(round_limit)
    front = Partner("front", (*task, isinstance(model, Remembering)))
    grace = 0.0
    try:
        with suppress(EOFError):
            if isinstance(address := front.channel.receive(), WatchlearnError):
                raise address
            handlers: dict[int, Callable[[], None]] = dict.fromkeys(STOP, front.process.terminate)
            with handling(handlers | {ABANDON: responder.abandon}), in_forks(front.adopt_this_fork):
                print(f"{READY}{address}", flush=True)
                while True:
                    answer_turn(player, front.channel, front.channel.receive())
        grace = LEAVING_SECONDS
    finally:
        code = front.end(grace, whole_group=False)  # the program goes on, and its children are its own
    if code == CRASH_EXIT_CODE:
        os._exit(code)
    if code:
        raise FollowerError(f"the server's process ended ({describe_exit(code)}); serve again")
