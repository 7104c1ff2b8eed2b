"""The process that speaks gRPC. It plays a built-in model itself, and never calls a user's code."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from watchlearn.errors import WatchlearnError

from .channel import POLL_SECONDS, Channel
from .hosted import CallerPlayer, HangLimit
from .listener import Endpoint, Listener, read_endpoint
from .service import FollowerService
from .signals import STOP, handling


def listen(service: FollowerService, endpoint: Endpoint, ready: Callable[[str], None]) -> None:
    """Tell `ready` the address, and answer calls until SIGTERM or Ctrl-C."""
    stopping: list[bool] = []  # a signal handler must take no lock, so this is no Event
    with handling(dict.fromkeys(STOP, lambda: stopping.append(True))):
        listener = Listener(service, endpoint)
        try:
            ready(str(listener.address))
            while not stopping:
                time.sleep(POLL_SECONDS)
        finally:
            listener.drain()
    print(f"stopped after playing {service.played} rounds", file=sys.stderr)


def main() -> None:
    """The server of a program that has called `serve`: it sends the address or its error, and then rounds."""
    channel = Channel.to_parent()
    with suppress(EOFError):
        network, size, seed, faults, round_limit, in_order = channel.receive()
        player = CallerPlayer(channel, size, HangLimit(round_limit, faults.delay))
        try:
            endpoint = read_endpoint(*network)
            service = FollowerService(player, faults, seed, endpoint.authorization, in_order=in_order)
            listen(service, endpoint, channel.send)
        except WatchlearnError as error:
            channel.send(error)
        player.close()
    os._exit(0)  # without waiting for that round's thread
