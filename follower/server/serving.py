"""`serve`: a model or a function, in an answer mode and with faults, behind a gRPC server."""

import sys
import time
from collections.abc import Callable
from typing import Any

from watchlearn.arrays import Vector
from watchlearn.errors import InputError
from watchlearn.wire import DEFAULT_LISTEN, MAX_DIMENSION, READY, FilePath

from ..answers import make_responder
from ..faults import Faults
from ..function import FunctionModel
from ..model import Model
from .listener import Listener, read_endpoint, stop_signals
from .service import FollowerService


def serve(
    model: Model | Callable[[Vector], object],
    size: int | None = None,
    *,
    listen: str = DEFAULT_LISTEN,
    seed: int = 0,
    faults: Faults | None = None,
    tls_cert: FilePath | None = None,
    tls_key: FilePath | None = None,
    tls_client_ca: FilePath | None = None,
    token_file: FilePath | None = None,
    insecure: bool = False,
    **mode: Any,
) -> None:
    """Answer rounds until SIGTERM or Ctrl-C, having printed `listening on HOST:PORT`.

    `model` is a `Model`, or a function of `size` prices that returns the action, an `Answer` or a tuple
    (action, payoff). It is called for one round at a time. `mode` is the answer mode, as `make_responder`
    takes it: `answers="gaussian", sigma=0.1`. The other keywords are flags of the `serve` command.
    """
    endpoint = read_endpoint(listen, tls_cert, tls_key, tls_client_ca, token_file, insecure)
    responder = make_responder(_as_model(model, size), seed=seed, **mode)
    if responder.size > MAX_DIMENSION:
        raise InputError(f"size: is {responder.size}; a follower takes at most {MAX_DIMENSION} prices")
    service = FollowerService(responder, faults or Faults(), seed, endpoint.authorization)
    with stop_signals() as received:
        listener = Listener(service, endpoint)
        try:
            print(f"{READY}{listener.address}", flush=True)
            while not received:
                time.sleep(0.05)
        finally:
            listener.drain()
    print(f"stopped after playing {service.played} rounds", file=sys.stderr)


def _as_model(model: Model | Callable[[Vector], object], size: int | None) -> Model:
    if isinstance(model, Model):
        if size not in (None, model.size):
            raise InputError(f"size: is {size}, but the model takes {model.size} prices; leave it out")
        return model
    if not callable(model):
        raise InputError("model: is neither a Model nor a function; for a file, pass load_model(path)")
    if size is None:
        raise InputError("size: is missing; give the number of prices that the function takes")
    return FunctionModel(model, size)
