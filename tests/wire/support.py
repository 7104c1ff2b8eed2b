"""Followers and calls that the wire tests share."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import grpc
import numpy as np
import pytest

from tests.processes import follower_process
from watchlearn.leader import pricing_game
from watchlearn.leader.remote import Connection, connect
from watchlearn.leader.remote.link import open_link
from watchlearn.v1.follower_pb2 import RespondRequest
from watchlearn.v1.follower_pb2_grpc import add_FollowerServicer_to_server

GAME = pricing_game(["tea", "coffee"], start=1.0)
COUNTING = "--function", f"{Path(__file__).with_name('counting.py')}:respond", "--size", 2
GAME_FILE = 'kind = "pricing"\ngoods = 2\n[price]\nstart = 3\nmin = 0.5\nmax = 20\n[cost]\nlinear = 1\n'
FOLLOWER_FILE = 'model = "ces"\nweights = [1.0, 2.0]\nrho = 0.5\nbeta = 1.0\n[action]\nmax = 1.0\n'


def counting(*flags, **options):
    """The counting follower's process and address."""
    return follower_process(*COUNTING, *flags, **options)


def write_files(folder):
    (folder / "game.toml").write_text(GAME_FILE)
    (folder / "follower.toml").write_text(FOLLOWER_FILE)
    return folder / "game.toml", folder / "follower.toml"


def prices(count):
    """The first price of round n is n."""
    return [np.array([n, 0.0]) for n in range(1, count + 1)]


def chunks(follower, posted, run_id="run", **connection):
    with connect(GAME, follower, needs_payoff=True, connection=Connection(**connection)) as transport:
        yield from transport.respond(posted, run_id, 1)


def play(follower, count, run_id="run", **connection):
    """The actions of rounds 1 to `count`."""
    answered = chunks(follower, prices(count), run_id, **connection)
    return [answer.action.tolist() for chunk in answered for answer in chunk]


def once_each(count):
    """What `play` gives where a fresh counting follower played each round once, in order."""
    return [[n, n] for n in range(1, count + 1)]


@contextmanager
def calling(address, **connection):
    with open_link(GAME, address, Connection(**connection)) as link:
        yield link


def request(price=(1.0, 0.0), run_id="", round=0):
    return RespondRequest(price=price, run_id=run_id, round=round)


def refusal(method, message, **options):
    with pytest.raises(grpc.RpcError) as caught:
        method(message, **{"timeout": 60, **options})
    return caught.value.code().name, caught.value.details()


@contextmanager
def foreign(servicer):
    """Someone else's follower, with gRPC's default settings."""
    with ThreadPoolExecutor(4) as workers:
        server = grpc.server(workers)
        add_FollowerServicer_to_server(servicer, server)
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            yield f"127.0.0.1:{port}"
        finally:
            server.stop(0).wait()


@contextmanager
def dead_end(listening=False):
    """A port of ours that refuses connections, or accepts them and stays silent."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        yield f"127.0.0.1:{held.getsockname()[1]}"
