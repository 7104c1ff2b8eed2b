"""One interface to every kind of follower."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol, TypeAlias

from watchlearn.answer import Answer
from watchlearn.arrays import Vector
from watchlearn.errors import InputError

from ..game import Game
from .connection import Connection
from .local import CallableTransport
from .spawn import Spawn

Follower: TypeAlias = str | Sequence[str] | Spawn | Callable[[Vector], object]


class Transport(Protocol):
    notes: Sequence[str]  # for the user: what a spawned follower says of its own files

    def respond(self, prices: Sequence[Vector], run_id: str, first_round: int) -> Iterator[list[Answer]]:
        """Play consecutive rounds. Usable answers come in order, in chunks as they arrive.

        Raises `FollowerError` for the first round that gets none, after yielding all those before it.
        """


@contextmanager
def connect(
    game: Game,
    follower: Follower,
    *,
    needs_payoff: bool,
    connection: Connection | None = None,
    parallel: int = 1,
) -> Iterator[Transport]:
    """`follower` is HOST:PORT, several of those for replicas, a `Spawn` or a function of the price."""
    if callable(follower):
        yield CallableTransport(game, follower, needs_payoff, parallel)
        return
    if isinstance(follower, os.PathLike):
        follower = os.fspath(follower)
    listed = isinstance(follower, Sequence) and follower and all(isinstance(item, str) for item in follower)
    if not (listed or isinstance(follower, Spawn)):
        raise InputError(
            f"follower: is {follower!r}; give 'HOST:PORT', a list of those, a Spawn or a function"
        )
    # gRPC is loaded only now, so that commands without a follower start fast.
    from .client import RemoteTransport
    from .link import open_link

    with open_link(game, follower, connection) as link:
        yield RemoteTransport(game, link, needs_payoff, parallel)
