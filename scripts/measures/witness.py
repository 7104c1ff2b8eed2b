"""A noisy follower that logs each round before playing it, so that the log outlasts a kill.

Arguments: FOLLOWER_FILE HOST:PORT LOG. It ends when its standard input closes.
"""

import os
import sys
import zlib
from pathlib import Path
from typing import NamedTuple

from watchlearn import Answer
from watchlearn.arrays import Vector
from watchlearn.follower import Faults, load_model, make_responder
from watchlearn.follower.server.listener import Listener, read_endpoint
from watchlearn.follower.server.service import FollowerService
from watchlearn.wire import READY

_ROUND_SECONDS = 0.004  # so that many kills fall in the middle of a call


class Play(NamedTuple):
    process: str
    run_id: str
    round: str
    price: str


def read_plays(log: Path) -> list[Play]:
    return [Play(*line.split()) for line in log.read_text().split("\n")[:-1]]


class Witness:
    def __init__(self, file: str, log: str) -> None:
        self._responder = make_responder(load_model(file), "gaussian", sigma=0.05, relative=True)
        self._log = os.open(log, os.O_WRONLY | os.O_APPEND)
        self.size = self._responder.size

    def answer(self, price: Vector, run_id: str, round: int) -> Answer:
        os.write(self._log, f"{os.getpid()} {run_id} {round} {zlib.crc32(price.tobytes())}\n".encode())
        return self._responder.answer(price, run_id, round)


def main(file: str, address: str, log: str) -> None:
    service = FollowerService(Witness(file, log), Faults(delay=_ROUND_SECONDS), 0, None)
    listener = Listener(service, read_endpoint(address))
    print(f"{READY}{listener.address}", flush=True)
    sys.stdin.read()
    listener.drain()


if __name__ == "__main__":
    main(*sys.argv[1:])
