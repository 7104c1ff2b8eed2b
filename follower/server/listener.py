"""The gRPC server around the service: where it listens, who may call, and how it stops."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import grpc

from watchlearn.errors import InputError
from watchlearn.wire import (
    MAX_MESSAGE_BYTES,
    Address,
    FilePath,
    parse_address,
    read_authorities,
    read_authorization,
    read_identity,
)

from .service import FollowerService
from .standard import health, reflection

MAX_CALLS = 128
_OPTIONS = (("grpc.so_reuseport", 0), ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES))
_LONGEST_DRAIN_SECONDS = 1e6
_LAST_REPLY_SECONDS = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Endpoint:
    address: Address
    credentials: grpc.ServerCredentials | None
    authorization: str | None


def read_endpoint(
    listen: str,
    tls_cert: FilePath | None = None,
    tls_key: FilePath | None = None,
    tls_client_ca: FilePath | None = None,
    token_file: FilePath | None = None,
    insecure: bool = False,
) -> Endpoint:
    address = parse_address(listen, "--listen")
    identity = read_identity(tls_cert, tls_key)
    credentials = None
    if identity:
        clients = None if tls_client_ca is None else read_authorities(tls_client_ca)
        credentials = grpc.ssl_server_credentials([identity], clients, require_client_auth=bool(clients))
    elif tls_client_ca is not None:
        raise InputError(
            "--tls-client-ca: needs the follower's own certificate; add --tls-cert and --tls-key"
        )
    elif not (address.is_loopback or insecure):
        raise InputError(
            f"--listen: {address} is not loopback, so others could read and play rounds; "
            "add --tls-cert and --tls-key, or --insecure on a network that you trust"
        )
    return Endpoint(address, credentials, read_authorization(token_file))


class Listener:
    """A running server. `address` has the port that was really taken."""

    def __init__(self, service: FollowerService, endpoint: Endpoint) -> None:
        self._service = service
        self._workers = ThreadPoolExecutor(MAX_CALLS)
        handlers = [service.handler(), health(service.draining), *reflection()]
        self._server = grpc.server(
            self._workers, handlers, options=_OPTIONS, maximum_concurrent_rpcs=MAX_CALLS
        )
        self.address = Address(endpoint.address.host, self._bind(endpoint))
        self._server.start()

    def _bind(self, endpoint: Endpoint) -> int:
        host, port = endpoint.address
        # For a name, gRPC is content with any one of its addresses, and would overlook a port in use.
        target = str(Address("127.0.0.1" if host == "localhost" else host, port))
        try:
            if endpoint.credentials is None:
                return self._server.add_insecure_port(target)
            return self._server.add_secure_port(target, endpoint.credentials)
        except RuntimeError:
            raise InputError(
                f"--listen: can't listen on {endpoint.address}: the port is in use, or the host is not this "
                "machine; choose another, or port 0 for a free one"
            ) from None

    def drain(self) -> None:
        """Refuse new calls, and return once those in flight are answered."""
        self._service.draining.set()
        stopped = self._server.stop(_LONGEST_DRAIN_SECONDS)
        # gRPC would also wait for a reflection stream that its caller leaves open.
        was_busy = True
        while not stopped.wait(_LAST_REPLY_SECONDS) and (was_busy or self._service.busy):
            was_busy = self._service.busy
        self._server.stop(0)
        self._workers.shutdown(wait=False)
