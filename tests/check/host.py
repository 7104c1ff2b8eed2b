"""One process that serves many followers in turn: one for each line of JSON on its standard input."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc

from tests.check import rogues
from watchlearn.follower import Faults, load_model, make_responder
from watchlearn.follower.server.listener import Listener, read_endpoint
from watchlearn.follower.server.service import FollowerService
from watchlearn.v1.follower_pb2_grpc import add_FollowerServicer_to_server


def rogue(name):
    servicer = getattr(rogues, name)()
    servicer.server = grpc.server(ThreadPoolExecutor(2))
    add_FollowerServicer_to_server(servicer, servicer.server)
    port = servicer.server.add_insecure_port("127.0.0.1:0")
    servicer.server.start()
    return servicer.server, f"127.0.0.1:{port}"


def ours(file, faults=None, **mode):
    service = FollowerService(make_responder(load_model(file), **mode), Faults(**faults or {}), 0, None)
    listener = Listener(service, read_endpoint("127.0.0.1:0"))
    return listener, listener.address


if __name__ == "__main__":
    for line in sys.stdin:
        asked = json.loads(line)
        alive, address = rogue(asked) if isinstance(asked, str) else ours(**asked)
        print(f"listening on {address}", flush=True)
