"""The socket and the loop."""

import secrets
import socket
from collections.abc import Callable
from pathlib import Path

import uvicorn

from watchlearn.errors import InputError
from watchlearn.wire import Address

from .guard import Guard
from .routes import application

_GRACE_SECONDS = 2


def serve(folder: Path, address: Address, ready: Callable[[str], None]) -> None:
    """Until a signal ends it. `ready` is given the link, once that can be opened."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        listener = socket.create_server(tuple(address), family=family)
    except OSError as error:
        raise InputError(
            f"--listen: {address} can't be used ({error.strerror}); name another, or port 0 for any free one"
        ) from None
    with listener:
        guard = Guard(
            application(folder), Address(address.host, listener.getsockname()[1]), secrets.token_urlsafe(24)
        )
        # Requests are not logged, since the first one holds the token.
        config = uvicorn.Config(
            guard,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        ready(guard.link)
        uvicorn.Server(config).run([listener])
